//! Who a request is from. A password takes the path of an LDAP bind, with its lockout and its hashing pool.

use std::sync::Arc;
use std::time::Instant;

use alder_directory::api::Ticket;
use alder_directory::{AuthMethod, Binding, Login, Requester};
use alder_model::{LdapError, PasswordFault, ResultCode};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use tokio::sync::oneshot;

use super::{Refusal, Site, sessions};
use crate::admission::{Place, Work};
use crate::monitor::http::note_identity;

impl Site {
    /// By Basic authentication, or else by a session's cookie.
    pub(super) async fn authenticate(
        &self,
        peer: Requester,
        place: Arc<Place>,
        headers: &HeaderMap,
    ) -> Result<Requester, Refusal> {
        let ticket = match (headers.get(header::AUTHORIZATION), sessions::token_in(headers)) {
            (Some(credentials), _) => {
                let (name, password) =
                    read_basic(credentials).ok_or_else(|| unauthorized("use Basic authentication"))?;
                self.log_in(&peer, place, &name, password).await?
            }
            (None, Some(token)) => {
                self.require_safe_transport(&peer)?;
                self.resume(token).ok_or_else(|| unauthorized("the session has ended; log in again"))?
            }
            (None, None) => return Err(unauthorized("the request needs a name and a password, or a session")),
        };
        note_identity(&ticket.identity);
        Ok(Requester { identity: ticket.identity, method: AuthMethod::Simple, ..peer })
    }

    /// `name` is a DN, or the name of a user.
    pub(super) async fn log_in(
        &self,
        peer: &Requester,
        place: Arc<Place>,
        name: &str,
        password: Vec<u8>,
    ) -> Result<Ticket, Refusal> {
        self.require_safe_transport(peer)?;
        if password.is_empty() {
            return Err(unauthorized("the password is empty"));
        }
        let login = self.bind(name, password, Some(place)).await.map_err(|cause| match cause.code {
            ResultCode::Other => Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, cause),
            _ => cause.into(),
        })?;
        note_identity(&login.identity);
        Ok(self.directory.snapshot().state().ticket(login.identity)?)
    }

    /// The password must not be empty. With a `place`, a slow hash waits for a turn of that address.
    pub(super) async fn bind(
        &self,
        name: &str,
        password: Vec<u8>,
        place: Option<Arc<Place>>,
    ) -> Result<Login, LdapError> {
        let dn = self.directory.snapshot().state().login_name(name);
        match self.directory.bind(dn, password) {
            Binding::Done(outcome) => outcome,
            Binding::Slow(slow) => {
                let turn = match place {
                    Some(place) => Some(place.turn(Work::Bind).await),
                    None => None,
                };
                let (sender, outcome) = oneshot::channel();
                self.directory.finish_bind(slow, move |finish| {
                    // Nobody waits for the bind of a client that has gone.
                    if !sender.is_closed() {
                        let _ = sender.send(finish());
                    }
                    drop(turn);
                });
                outcome.await.map_err(|_| LdapError::new(ResultCode::Other, "the login failed"))?
            }
        }
    }

    pub(super) fn resume(&self, token: &str) -> Option<Ticket> {
        let snapshot = self.directory.snapshot();
        self.sessions.resume(token, Instant::now(), |ticket| snapshot.state().honours(ticket))
    }

    /// It comes before a secret is looked at, so that the answer says nothing about it.
    pub(super) fn require_safe_transport(&self, peer: &Requester) -> Result<(), Refusal> {
        let snapshot = self.directory.snapshot();
        let security = &snapshot.settings().security;
        let message = if peer.ssf < security.min_ssf {
            format!("the connection's strength is {}, and must be {}; use https", peer.ssf, security.min_ssf)
        } else if !may_carry_secrets(peer, security.requires_secure_binds) {
            "passwords and sessions need https".to_owned()
        } else {
            return Ok(());
        };
        Err(Refusal::new(StatusCode::FORBIDDEN, message))
    }
}

fn may_carry_secrets(peer: &Requester, requires_tls: bool) -> bool {
    peer.ssf > 0 || (!requires_tls && peer.address.is_some_and(|address| address.is_loopback()))
}

/// RFC 7617.
fn read_basic(value: &HeaderValue) -> Option<(String, Vec<u8>)> {
    let (_, encoded) =
        value.to_str().ok()?.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"))?;
    let decoded = BASE64_STANDARD.decode(encoded.trim()).ok()?;
    let mut parts = decoded.splitn(2, |byte| *byte == b':');
    Some((str::from_utf8(parts.next()?).ok()?.to_owned(), parts.next()?.to_vec()))
}

fn unauthorized(message: &str) -> Refusal {
    Refusal::new(StatusCode::UNAUTHORIZED, message)
}

/// For the refusals of a bind.
impl From<LdapError> for Refusal {
    fn from(cause: LdapError) -> Self {
        let reason = match (cause.password_fault, cause.code) {
            (_, ResultCode::Busy | ResultCode::Unavailable) => {
                return Self::new(StatusCode::SERVICE_UNAVAILABLE, cause);
            }
            (Some(PasswordFault::Expired | PasswordFault::ChangeAfterReset), _) => "password-expired",
            (Some(PasswordFault::AccountLocked), _) => "user-locked",
            (_, ResultCode::InvalidCredentials) => "invalid-password",
            _ => "denied",
        };
        Self { reason: Some(reason), ..unauthorized(&cause.message) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_carries_secrets_only_from_loopback() {
        let peer = |address: &str, ssf| Requester { address: address.parse().ok(), ssf, ..Requester::default() };
        assert!(may_carry_secrets(&peer("127.0.0.1", 0), false) && may_carry_secrets(&peer("::1", 0), false));
        assert!(!may_carry_secrets(&peer("192.0.2.1", 0), false) && !may_carry_secrets(&peer("127.0.0.1", 0), true));
        assert!(may_carry_secrets(&peer("192.0.2.1", 128), true));
    }
}
