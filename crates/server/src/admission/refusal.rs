//! Why a client is turned away. Each refusal is counted, and a flood of them takes few lines of the log.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use alder_model::{LdapError, ResultCode};

use super::Kind;
use crate::session::Peer;

const TIME_BETWEEN_LINES: Duration = Duration::from_secs(10);
const ADVICE_IN_ALL: &str =
    "; see `nsslapd-conntablesize`, `nsslapd-maxdescriptors` and the system's limit on open files";
const ADVICE_PER_ADDRESS: &str =
    "; an address gets `alderConnectionsPerAddress`, and at most seven eighths of all places unless that is -1";
/// As the metric names them.
const LIMITS: [&str; 5] =
    ["connections", "connections_per_address", "http_connections", "http_connections_per_address", "memory"];

#[derive(Debug, Clone, Copy, thiserror::Error)]
pub enum Refusal {
    #[error("the server has {1} {kind} connections open, which is its limit", kind = protocol(*.0))]
    Connections(Kind, usize),
    #[error("this address has {1} {kind} connections open, which is its limit", kind = protocol(*.0))]
    ConnectionsPerAddress(Kind, usize),
    #[error("this address has used up its share of `alderClientMemory`")]
    Memory,
}

#[derive(Clone, Copy)]
struct Tally {
    count: u64,
    logged_at: Option<Instant>,
}

impl Refusal {
    pub(super) fn report(self, peer: Peer) -> Self {
        let (position, setting) = match self {
            Self::Connections(Kind::Http, _) => (2, ""),
            Self::Connections(..) => (0, ADVICE_IN_ALL),
            Self::ConnectionsPerAddress(Kind::Http, _) => (3, ADVICE_PER_ADDRESS),
            Self::ConnectionsPerAddress(..) => (1, ADVICE_PER_ADDRESS),
            Self::Memory => (4, ""),
        };
        let tally = &mut tallies()[position];
        tally.count += 1;
        if tally.logged_at.is_none_or(|at| at.elapsed() >= TIME_BETWEEN_LINES) {
            tally.logged_at = Some(Instant::now());
            tracing::warn!("turned {peer} away ({} such since the start): {self}{setting}", tally.count);
        }
        self
    }
}

impl From<Refusal> for LdapError {
    fn from(cause: Refusal) -> Self {
        Self::new(ResultCode::Busy, cause)
    }
}

pub fn counts() -> impl Iterator<Item = (&'static str, u64)> {
    LIMITS.into_iter().zip(tallies().map(|tally| tally.count))
}

fn tallies() -> MutexGuard<'static, [Tally; LIMITS.len()]> {
    static TALLIES: Mutex<[Tally; LIMITS.len()]> = Mutex::new([Tally { count: 0, logged_at: None }; _]);
    TALLIES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn protocol(kind: Kind) -> &'static str {
    match kind {
        Kind::Ldap => "LDAP",
        Kind::Http => "HTTP",
        Kind::Spare => "spare",
    }
}
