//! Simple binds, and SASL EXTERNAL and PLAIN.

use std::sync::Arc;

use alder_directory::config::AnonymousAccess;
use alder_directory::{AuthMethod, Binding, Identity, Login, State};
use alder_model::{Dn, LdapError, PasswordFault, ResultCode};
use alder_protocol::password::{PlainMessage, encode_empty_challenge, expiry_control, policy_control};
use alder_protocol::{BindRequest, Control, Credentials, MessageId, ResponseKind, oid};

use super::controls::Controls;
use super::gate::no_anonymous_access;
use super::{Peer, Session, paging};
use crate::admission::Work;

const EXTERNAL: &str = "EXTERNAL";
const PLAIN: &str = "PLAIN";
pub const SASL_MECHANISMS: [&str; 2] = [EXTERNAL, PLAIN];

/// A bind that is yet to be answered.
#[derive(Clone, Copy)]
struct Asked {
    id: MessageId,
    method: AuthMethod,
    wants_policy: bool,
}

impl Session {
    /// The connection is anonymous from the start of a bind until it succeeds.
    pub(super) fn bind(&mut self, id: MessageId, request: BindRequest, controls: &Controls) -> Result<(), LdapError> {
        self.become_anonymous();
        if request.version != 3 {
            return Err(LdapError::new(ResultCode::ProtocolError, "only LDAP version 3 is supported"));
        }
        let asked = |method| Asked { id, method, wants_policy: controls.get(oid::PASSWORD_POLICY).is_some() };
        let snapshot = self.server.directory.snapshot();
        let state = snapshot.state();
        match request.credentials {
            Credentials::Simple(password) if password.is_empty() => {
                self.finish_bind(asked(AuthMethod::None), Ok(bind_anonymously(&request.name, state)?));
                Ok(())
            }
            Credentials::Simple(password) => {
                self.bind_with_password(asked(AuthMethod::Simple), state.parse_dn(&request.name).ok(), password, state)
            }
            Credentials::Sasl { mechanism, credentials } if mechanism.eq_ignore_ascii_case(EXTERNAL) => {
                let (method, outcome) = self.bind_externally(&credentials.unwrap_or_default(), state)?;
                self.finish_bind(asked(method), outcome);
                Ok(())
            }
            Credentials::Sasl { mechanism, credentials } if mechanism.eq_ignore_ascii_case(PLAIN) => {
                let Some(message) = credentials else {
                    self.require_secure_bind(state)?;
                    encode_empty_challenge(&mut self.output.buffer, id);
                    return Ok(());
                };
                let PlainMessage { authorization_id, user, password } = PlainMessage::parse(&message)?;
                let name = state.sasl_name(user).filter(|name| is_oneself(authorization_id, name, state));
                self.bind_with_password(asked(AuthMethod::Plain), name, password.to_vec(), state)
            }
            _ => Err(LdapError::new(ResultCode::AuthMethodNotSupported, "this kind of bind is not supported")),
        }
    }

    pub(super) fn become_anonymous(&mut self) {
        self.take_on(self.server.directory.snapshot().state().anonymous_login(), AuthMethod::None);
        self.paged_searches = paging::PagedSearches::default();
        self.export = None;
        self.end_feeds();
        self.transactions.abort();
    }

    fn take_on(&mut self, Login { identity, notice, limits }: Login, method: AuthMethod) {
        let requester = Arc::make_mut(&mut self.requester);
        (requester.identity, requester.method) = (identity, method);
        (self.limits, self.must_change_password) = (limits, notice.must_change_password);
    }

    fn require_secure_bind(&self, state: State) -> Result<(), LdapError> {
        if state.settings().security.requires_secure_binds && !self.is_protected() {
            return Err(LdapError::new(ResultCode::ConfidentialityRequired, "a bind with a password needs TLS"));
        }
        Ok(())
    }

    fn bind_with_password(
        &mut self,
        asked: Asked,
        name: Option<Dn>,
        password: Vec<u8>,
        state: State,
    ) -> Result<(), LdapError> {
        self.require_secure_bind(state)?;
        let slow = match self.server.directory.bind(name, password) {
            Binding::Slow(slow) => slow,
            Binding::Done(outcome) => {
                self.finish_bind(asked, outcome);
                return Ok(());
            }
        };
        let (sender, directory) = (self.expect(asked.id, ResponseKind::Bind, true), Arc::clone(&self.server.directory));
        self.booking.place().in_turn(Work::Bind, move |turn| {
            directory.finish_bind(slow, move |finish| {
                // Nobody waits for the bind of a client that has gone.
                if !sender.is_closed() {
                    let outcome = finish();
                    sender.send(Box::new(move |session| session.finish_bind(asked, outcome)));
                }
                drop(turn);
            })
        });
        Ok(())
    }

    /// A certificate comes before the user at the other end of a Unix socket, since the client chose to show it.
    fn bind_externally(
        &self,
        authorization_id: &[u8],
        state: State,
    ) -> Result<(AuthMethod, Result<Login, LdapError>), LdapError> {
        let refusal = |message: &str| LdapError::new(ResultCode::InvalidCredentials, message);
        let (method, name) = match (&self.certificate_subject, self.peer) {
            (Some(subject), _) => {
                let unknown = || refusal("the subject of the client certificate is no one account's");
                (AuthMethod::Certificate, state.certificate_holder(subject).ok_or_else(unknown)?)
            }
            (None, Peer::Unix { .. }) if self.peer.owns_the_server() => {
                (AuthMethod::PeerCredentials, state.settings().root_dn.clone())
            }
            (None, Peer::Unix { user, group }) => {
                let unknown = || refusal("the local user is not root, the server's own user or any one account");
                (AuthMethod::PeerCredentials, state.local_user(user, group).ok_or_else(unknown)?)
            }
            (None, Peer::Tcp(_)) => {
                let message = "SASL EXTERNAL needs a client certificate or an ldapi:// connection";
                return Err(LdapError::new(ResultCode::InappropriateAuthentication, message));
            }
        };
        if !str::from_utf8(authorization_id).is_ok_and(|asked| is_oneself(asked, &name, state)) {
            return Err(refusal("a bind cannot take another's authorization identity"));
        }
        let is_root = method == AuthMethod::PeerCredentials && self.peer.owns_the_server();
        Ok((method, if is_root { Ok(state.root_login()) } else { self.server.directory.bind_vouched(&name) }))
    }

    fn finish_bind(&mut self, asked: Asked, outcome: Result<Login, LdapError>) {
        let (warning, fault) = match &outcome {
            Ok(Login { notice, .. }) => {
                (notice.warning, notice.must_change_password.then_some(PasswordFault::ChangeAfterReset))
            }
            Err(refusal) => (None, refusal.password_fault),
        };
        let policy = asked.wants_policy.then(|| policy_control(warning, fault));
        let controls: Vec<Control> = policy.into_iter().chain(expiry_control(warning, fault)).collect();
        let outcome = outcome.map(|login| {
            let method = if login.identity == Identity::Anonymous { AuthMethod::None } else { asked.method };
            self.take_on(login, method);
            ResultCode::Success
        });
        self.answer(asked.id, ResponseKind::Bind, outcome, &controls);
    }
}

fn bind_anonymously(name: &str, state: State) -> Result<Login, LdapError> {
    let security = &state.settings().security;
    match (name.is_empty(), security.anonymous_access) {
        (_, AnonymousAccess::Off) | (false, AnonymousAccess::RootDse) => Err(no_anonymous_access()),
        (false, AnonymousAccess::On) if !security.allows_unauthenticated_binds => {
            Err(LdapError::new(ResultCode::UnwillingToPerform, "a bind with a name needs a password"))
        }
        _ => Ok(state.anonymous_login()),
    }
}

fn is_oneself(authorization_id: &str, name: &Dn, state: State) -> bool {
    authorization_id.is_empty() || state.sasl_name(authorization_id).as_ref() == Some(name)
}
