//! One client's connection: who it is bound as, and its operations under way.

mod administration;
mod api;
mod bind;
mod cancel;
mod connection;
mod controls;
mod dispatch;
mod extended;
mod feed;
mod gate;
mod host_name;
mod inquiry;
mod pace;
mod paging;
mod search;
mod status;
mod transaction;
mod watching;
mod wire;
mod write;

use std::collections::VecDeque;
use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use alder_directory::{AccountLimits, Capabilities, Requester};
use alder_model::{LdapError, ResultCode};
use alder_protocol::{Control, MessageId, ResponseKind, control, encode_result, oid};
pub use connection::serve;
pub use host_name::host_name_of;
use tokio::sync::oneshot;
pub use wire::Stream;

use crate::monitor::Watch;
use crate::server::Server;

/// What the root DSE advertises.
pub fn capabilities() -> Capabilities {
    Capabilities {
        controls: controls::supported().collect(),
        extensions: extended::SUPPORTED.into_iter().chain(inquiry::INQUIRIES.iter().map(|known| known.oid)).collect(),
        sasl_mechanisms: bind::SASL_MECHANISMS.to_vec(),
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Peer {
    Tcp(SocketAddr),
    Unix { user: u32, group: u32 },
}

struct Session {
    server: Arc<Server>,
    peer: Peer,
    /// The strength of TLS, once it has started.
    tls_ssf: Option<u32>,
    /// That of a client certificate that the handshake has verified.
    certificate_subject: Option<String>,
    requester: Arc<Requester>,
    /// As they were at the bind.
    limits: AccountLimits,
    must_change_password: bool,
    has_sought_host_name: bool,
    input: wire::Input,
    output: wire::Output,
    /// A request that has been read, and must wait for those before it.
    held: Option<dispatch::Incoming>,
    /// They take turns.
    searches: VecDeque<search::Running>,
    pace: pace::Pace,
    /// They hold up no other request.
    feeds: Vec<feed::Running>,
    /// Oldest first.
    pending: VecDeque<Pending>,
    paged_searches: paging::PagedSearches,
    export: Option<administration::Pieces>,
    transactions: transaction::Transactions,
    watch: Watch,
}

/// An operation that another thread is working on.
struct Pending {
    id: MessageId,
    kind: ResponseKind,
    /// Whether nothing else may start until it ends.
    is_exclusive: bool,
    outcome: oneshot::Receiver<Completion>,
}

/// The last step of a pending operation, which answers it.
type Completion = Box<dyn FnOnce(&mut Session) + Send>;

/// Why a session stops taking requests on its present stream.
enum Turn {
    StartTls,
    Close,
    /// The client is told the cause in a Notice of Disconnection.
    Disconnect(LdapError),
}

impl Session {
    fn new(server: Arc<Server>, peer: Peer) -> Self {
        let requester = match peer {
            Peer::Tcp(address) => Requester { address: Some(address.ip().to_canonical()), ..Requester::default() },
            Peer::Unix { .. } => Requester::default(),
        };
        let limits = server.directory.snapshot().state().anonymous_limits();
        Self {
            server,
            peer,
            tls_ssf: None,
            certificate_subject: None,
            requester: Arc::new(requester),
            limits,
            must_change_password: false,
            has_sought_host_name: false,
            input: wire::Input::default(),
            output: wire::Output::default(),
            held: None,
            searches: VecDeque::new(),
            pace: pace::Pace::default(),
            feeds: Vec::new(),
            pending: VecDeque::new(),
            paged_searches: paging::PagedSearches::default(),
            export: None,
            transactions: transaction::Transactions::default(),
            watch: Watch::new(peer),
        }
    }

    /// Whose rights an operation with these controls runs with.
    fn requester_for(&self, controls: &controls::Controls) -> Result<Arc<Requester>, LdapError> {
        let Some(proxy) = controls.get(oid::PROXIED_AUTHORIZATION) else { return Ok(Arc::clone(&self.requester)) };
        let snapshot = self.server.directory.snapshot();
        snapshot.state().proxied(&self.requester, &control::proxied_authorization(proxy)?).map(Arc::new)
    }

    fn answer(
        &mut self,
        id: MessageId,
        kind: ResponseKind,
        outcome: Result<ResultCode, LdapError>,
        controls: &[Control],
    ) {
        if let Err(refusal) = &outcome
            && matches!(
                refusal.code,
                ResultCode::ProtocolError | ResultCode::InvalidDnSyntax | ResultCode::AdminLimitExceeded
            )
        {
            tracing::warn!("refused a request from {}: {}", self.peer, refusal.message.escape_debug());
        }
        encode_result(&mut self.output.buffer, id, kind, outcome.as_ref().copied(), controls);
    }

    /// Returns where another thread is to send the operation's last step.
    fn expect(&mut self, id: MessageId, kind: ResponseKind, is_exclusive: bool) -> oneshot::Sender<Completion> {
        let (sender, outcome) = oneshot::channel();
        self.pending.push_back(Pending { id, kind, is_exclusive, outcome });
        sender
    }

    fn is_idle(&self) -> bool {
        self.searches.is_empty() && self.pending.is_empty()
    }

    fn is_blocked(&self) -> bool {
        self.pending.back().is_some_and(|pending| pending.is_exclusive)
    }
}

impl Peer {
    /// Root and the server's own user could edit the data directory anyway.
    fn owns_the_server(self) -> bool {
        matches!(self, Self::Unix { user, .. } if user == 0 || user == rustix::process::geteuid().as_raw())
    }
}

impl fmt::Display for Peer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(address) => SocketAddr::new(address.ip().to_canonical(), address.port()).fmt(formatter),
            Self::Unix { user, .. } => write!(formatter, "local user {user}"),
        }
    }
}
