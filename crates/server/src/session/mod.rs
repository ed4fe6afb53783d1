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
mod feed_messages;
mod gate;
mod host_name;
mod inquiry;
mod memory;
mod pace;
mod paging;
mod patience;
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

use crate::admission::{Booking, Place};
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
    booking: Arc<Booking>,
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
    /// Of the request that was read last: its length on the wire, and about the memory that it takes.
    request_length: usize,
    request_bytes: usize,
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
    bytes: usize,
    outcome: oneshot::Receiver<Completion>,
}

/// Where another thread sends the last step of a pending operation.
struct Reply {
    sender: oneshot::Sender<Completion>,
    /// A client that hangs up keeps its place until its work is done, or it could queue work without end.
    _booking: Arc<Booking>,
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
    fn new(server: Arc<Server>, place: Arc<Place>) -> Self {
        let peer = place.peer;
        let requester = match peer {
            Peer::Tcp(address) => Requester { address: Some(address.ip().to_canonical()), ..Requester::default() },
            Peer::Unix { .. } => Requester::default(),
        };
        let limits = server.directory.snapshot().state().anonymous_limits();
        Self {
            server,
            peer,
            booking: Arc::new(Booking::new(place)),
            tls_ssf: None,
            certificate_subject: None,
            requester: Arc::new(requester),
            limits,
            must_change_password: false,
            has_sought_host_name: false,
            input: wire::Input::default(),
            output: wire::Output::default(),
            held: None,
            request_length: 0,
            request_bytes: 0,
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

    fn expect(&mut self, id: MessageId, kind: ResponseKind, is_exclusive: bool) -> Reply {
        let (sender, outcome) = oneshot::channel();
        self.pending.push_back(Pending { id, kind, is_exclusive, bytes: self.request_bytes, outcome });
        Reply { sender, _booking: Arc::clone(&self.booking) }
    }

    fn is_idle(&self) -> bool {
        self.searches.is_empty() && self.pending.is_empty()
    }

    fn is_blocked(&self) -> bool {
        self.pending.back().is_some_and(|pending| pending.is_exclusive)
    }

    /// Requests that are already here come first, so that a client cannot make the buffer grow by sending more.
    fn takes_input(&self) -> bool {
        self.held.is_none() && !self.is_blocked() && !self.input.has_ended
    }
}

impl Reply {
    fn send(self, completion: Completion) {
        let _ = self.sender.send(completion);
    }

    /// Whether the client has gone.
    fn is_closed(&self) -> bool {
        self.sender.is_closed()
    }
}

impl Peer {
    /// Root and the server's own user could edit the data directory anyway.
    pub fn owns_the_server(self) -> bool {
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
