use std::sync::Arc;

use alder_directory::{AuthMethod, Identity};
use alder_model::{LdapError, ResultCode};
use alder_protocol::{BindRequest, Credentials, MessageId, ResponseKind};

use super::{Peer, Session, paging};

const EXTERNAL: &str = "EXTERNAL";
pub const SASL_MECHANISMS: [&str; 1] = [EXTERNAL];

impl Session {
    /// The connection is anonymous from the start of a bind until it succeeds.
    pub(super) fn bind(&mut self, id: MessageId, request: BindRequest) -> Result<(), LdapError> {
        self.become_anonymous();
        if request.version != 3 {
            return Err(LdapError::new(ResultCode::ProtocolError, "only LDAP version 3 is supported"));
        }
        match request.credentials {
            Credentials::Simple(password) => self.simple_bind(id, &request.name, password),
            Credentials::Sasl { mechanism, credentials } if mechanism.eq_ignore_ascii_case(EXTERNAL) => {
                let outcome = self.identify_peer(&credentials.unwrap_or_default());
                self.finish_bind(id, AuthMethod::PeerCredentials, outcome);
                Ok(())
            }
            _ => Err(LdapError::new(ResultCode::AuthMethodNotSupported, "this kind of bind is not supported")),
        }
    }

    pub(super) fn become_anonymous(&mut self) {
        let requester = Arc::make_mut(&mut self.requester);
        (requester.identity, requester.method) = (Identity::Anonymous, AuthMethod::None);
        self.paged_searches = paging::PagedSearches::default();
    }

    fn simple_bind(&mut self, id: MessageId, name: &str, password: Vec<u8>) -> Result<(), LdapError> {
        let authentication = self.server.directory.snapshot().authenticate(name, password)?;
        if !authentication.is_slow() {
            self.finish_bind(id, AuthMethod::Simple, authentication.verify());
            return Ok(());
        }
        self.hash(id, ResponseKind::Bind, move |sender| {
            // Nobody waits for the bind of a client that has gone.
            if !sender.is_closed() {
                let outcome = authentication.verify();
                let _ = sender.send(Box::new(move |session| session.finish_bind(id, AuthMethod::Simple, outcome)));
            }
        })
    }

    /// The users who could edit the data directory anyway are the root DN.
    fn identify_peer(&self, authorization_id: &[u8]) -> Result<Identity, LdapError> {
        let refuse = |code, message| Err(LdapError::new(code, message));
        match self.peer {
            Peer::Tcp(_) => {
                refuse(ResultCode::InappropriateAuthentication, "SASL EXTERNAL needs an ldapi:// connection")
            }
            Peer::Unix { user } if user != 0 && user != rustix::process::geteuid().as_raw() => refuse(
                ResultCode::InvalidCredentials,
                "only root and the server's own user can bind with SASL EXTERNAL",
            ),
            Peer::Unix { .. } if !authorization_id.is_empty() => {
                refuse(ResultCode::InvalidCredentials, "SASL EXTERNAL takes no authorization identity")
            }
            Peer::Unix { .. } => Ok(Identity::Root(self.server.directory.snapshot().settings().root_dn.clone())),
        }
    }

    fn finish_bind(&mut self, id: MessageId, method: AuthMethod, outcome: Result<Identity, LdapError>) {
        let outcome = outcome.map(|identity| {
            if identity != Identity::Anonymous {
                let requester = Arc::make_mut(&mut self.requester);
                (requester.identity, requester.method) = (identity, method);
            }
            ResultCode::Success
        });
        self.answer(id, ResponseKind::Bind, outcome, &[]);
    }
}
