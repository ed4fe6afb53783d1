//! Logins that a cookie stands for. They are held in memory, and end with the server.

use std::collections::{HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use alder_console::Notice;
use alder_directory::Snapshot;
use alder_directory::api::Ticket;
use alder_storage::commit::{Change, Commit};
use axum::http::{HeaderMap, StatusCode, header};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use super::Refusal;

const COOKIE: &str = "ipa_session";
const IDLE_TIME: Duration = Duration::from_secs(20 * 60);
const LIFETIME: Duration = Duration::from_secs(12 * 3600);
const MAX_SESSIONS: usize = 10_000;
/// So that no account can use them all up.
const MAX_SESSIONS_PER_ACCOUNT: usize = 32;
/// Those by which an account is locked, itself or through a role, or loses its password.
const SHUTTING_ATTRIBUTES: [&str; 3] = ["nsAccountLock", "nsRoleDN", "userPassword"];

/// By token.
#[derive(Default)]
pub struct Sessions(Mutex<HashMap<String, Session>>);

struct Session {
    ticket: Ticket,
    began: Instant,
    last_used: Instant,
    /// For the console's next page.
    notices: Vec<Notice>,
    /// One that the console could not take when it was sent.
    form: String,
}

impl Sessions {
    /// Returns the token. An account that has its fill loses the session that it has not used for longest.
    pub fn begin(&self, ticket: Ticket, now: Instant) -> Result<String, Refusal> {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map_err(|cause| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, cause))?;
        let mut sessions = self.lock();
        sessions.retain(|_, session| session.is_live(now));
        let own = || sessions.iter().filter(|(_, session)| session.ticket.identity == ticket.identity);
        let stalest = own().min_by_key(|(_, session)| session.last_used).map(|(token, _)| token.clone());
        if let Some(token) = stalest.filter(|_| own().count() >= MAX_SESSIONS_PER_ACCOUNT) {
            sessions.remove(&token);
        }
        if sessions.len() >= MAX_SESSIONS {
            let message = format_args!("there are {MAX_SESSIONS} sessions already; use Basic authentication");
            return Err(Refusal::new(StatusCode::SERVICE_UNAVAILABLE, message));
        }
        let token = BASE64_URL_SAFE_NO_PAD.encode(secret);
        let session = Session { ticket, began: now, last_used: now, notices: Vec::new(), form: String::new() };
        sessions.insert(token.clone(), session);
        Ok(token)
    }

    /// A session whose ticket is not honoured ends for good.
    pub fn resume(&self, token: &str, now: Instant, is_honoured: impl FnOnce(&Ticket) -> bool) -> Option<Ticket> {
        let mut sessions = self.lock();
        let session = sessions.remove(token).filter(|session| session.is_live(now) && is_honoured(&session.ticket))?;
        let ticket = session.ticket.clone();
        sessions.insert(token.to_owned(), Session { last_used: now, ..session });
        Some(ticket)
    }

    pub fn swap_notices(&self, token: &str, notices: Vec<Notice>) -> Vec<Notice> {
        self.lock().get_mut(token).map(|session| std::mem::replace(&mut session.notices, notices)).unwrap_or_default()
    }

    pub fn keep_form(&self, token: &str, form: String) {
        if let Some(session) = self.lock().get_mut(token) {
            session.form = form;
        }
    }

    pub fn kept_form(&self, token: &str) -> String {
        self.lock().get(token).map(|session| session.form.clone()).unwrap_or_default()
    }

    pub fn end(&self, token: &str) {
        self.lock().remove(token);
    }

    /// Ends those of the accounts that a commit shuts, so that they do not come back if one is opened again.
    pub fn end_shut(&self, commit: &Commit, after: &Snapshot) {
        let shut: HashSet<_> = commit.changes.iter().filter(|change| may_shut(change)).map(|it| it.entry).collect();
        if !shut.is_empty() {
            let is_touched = |ticket: &Ticket| ticket.entry().is_some_and(|id| shut.contains(&id.0.into()));
            self.lock().retain(|_, session| !is_touched(&session.ticket) || after.state().honours(&session.ticket));
        }
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, Session>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn may_shut(change: &Change) -> bool {
    let shuts = |name: &str| SHUTTING_ATTRIBUTES.iter().any(|known| known.eq_ignore_ascii_case(name));
    change.attributes.iter().any(|attribute| shuts(&attribute.name))
}

impl Session {
    fn is_live(&self, now: Instant) -> bool {
        now < self.last_used + IDLE_TIME && now < self.began + LIFETIME
    }
}

/// The value of `Set-Cookie`. Without a token it removes the cookie.
pub fn cookie(token: Option<&str>, is_tls: bool) -> String {
    let (seconds, secure) = (token.map_or(0, |_| LIFETIME.as_secs()), if is_tls { "; Secure" } else { "" });
    format!("{COOKIE}={}; Path=/ipa; Max-Age={seconds}; HttpOnly; SameSite=Strict{secure}", token.unwrap_or_default())
}

pub fn token_in(headers: &HeaderMap) -> Option<&str> {
    let lines = headers.get_all(header::COOKIE).into_iter().filter_map(|value| value.to_str().ok());
    lines.flat_map(|line| line.split(';')).find_map(|pair| pair.trim().strip_prefix(COOKIE)?.strip_prefix('='))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_session_ends_when_it_is_idle_or_old() {
        let snapshot = Snapshot::initial(crate::session::capabilities()).unwrap();
        let ticket = snapshot.state().ticket(snapshot.state().root_login().identity).unwrap();
        let (sessions, start) = (Sessions::default(), Instant::now());
        let [idle, busy] = [(); 2].map(|()| sessions.begin(ticket.clone(), start).unwrap());
        let lives = |token: &str, age| sessions.resume(token, start + age, |_| true).is_some();

        assert!(!lives(&idle, IDLE_TIME));
        let mut ages = (1..).map(|step| IDLE_TIME / 2 * step);
        assert_eq!(ages.find(|age| !lives(&busy, *age)), Some(LIFETIME));
    }
}
