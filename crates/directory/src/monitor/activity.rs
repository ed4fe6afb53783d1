//! Counting. Every operation pays for it, so it takes no lock, allocates nothing and looks nothing up.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Duration;

use alder_model::ResultCode;
use jiff::Timestamp;

use super::figures::{BOUNDS, Figures, OperationFigures};

/// That of this process.
pub static ACTIVITY: Activity = Activity::new();

/// Threads count apart, so that they do not fight over cache lines.
const SHARDS: usize = 8;
/// A result below this, an HTTP status too, is its own position. The others follow.
const SMALL_RESULTS: usize = 600;
const OTHER_RESULTS: [Option<u16>; 3] =
    [None, Some(ResultCode::SyncRefreshRequired as u16), Some(ResultCode::NoOperation as u16)];
const RESULTS: usize = SMALL_RESULTS + OTHER_RESULTS.len();

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Bind,
    Search,
    Compare,
    Add,
    Modify,
    Rename,
    Delete,
    Extended,
    /// A search that may stay open for days, and would spoil the times of the others.
    Feed,
    Abandon,
    Unbind,
    Http,
}

pub struct Activity {
    commit_failures: AtomicU64,
    shards: [Shard; SHARDS],
}

#[repr(align(128))]
struct Shard {
    opened: AtomicU64,
    closed: AtomicU64,
    begun: AtomicU64,
    entries: AtomicU64,
    bytes: AtomicU64,
    operations: [Tally; Operation::ALL.len()],
}

struct Tally {
    nanoseconds: AtomicU64,
    buckets: [AtomicU64; BOUNDS.len() + 1],
    results: [AtomicU64; RESULTS],
}

impl Activity {
    const fn new() -> Self {
        Self { commit_failures: AtomicU64::new(0), shards: [const { Shard::new() }; SHARDS] }
    }

    /// The time of the first call.
    pub fn start(&self) -> Timestamp {
        static STARTED: OnceLock<Timestamp> = OnceLock::new();
        *STARTED.get_or_init(Timestamp::now)
    }

    /// An LDAP connection.
    pub fn opened(&self) {
        self.shard().opened.fetch_add(1, Relaxed);
    }

    pub fn closed(&self) {
        self.shard().closed.fetch_add(1, Relaxed);
    }

    pub fn begun(&self) {
        self.shard().begun.fetch_add(1, Relaxed);
    }

    pub fn sent(&self, entries: u64, bytes: u64) {
        let shard = self.shard();
        shard.entries.fetch_add(entries, Relaxed);
        shard.bytes.fetch_add(bytes, Relaxed);
    }

    /// `result` is a result code or an HTTP status, and `None` for an operation that got no answer.
    pub fn ended(&self, operation: Operation, result: Option<u16>, took: Duration) {
        let tally = &self.shard().operations[operation as usize];
        let position = match result.map(usize::from) {
            Some(small @ ..SMALL_RESULTS) => small,
            _ => SMALL_RESULTS + OTHER_RESULTS.iter().position(|other| *other == result).unwrap_or(0),
        };
        tally.results[position].fetch_add(1, Relaxed);
        tally.buckets[BOUNDS.iter().take_while(|bound| took > **bound).count()].fetch_add(1, Relaxed);
        tally.nanoseconds.fetch_add(took.as_nanos() as u64, Relaxed);
    }

    pub(crate) fn commit_failed(&self) {
        self.commit_failures.fetch_add(1, Relaxed);
    }

    pub fn figures(&self) -> Figures {
        let closed = self.sum(|shard| &shard.closed);
        let total_connections = self.sum(|shard| &shard.opened);
        Figures {
            started: self.start(),
            connections: total_connections.saturating_sub(closed),
            total_connections,
            operations: Operation::ALL.map(|operation| self.figures_of(operation)).into(),
            begun: self.sum(|shard| &shard.begun),
            entries_sent: self.sum(|shard| &shard.entries),
            bytes_sent: self.sum(|shard| &shard.bytes),
            commit_failures: self.commit_failures.load(Relaxed),
        }
    }

    fn figures_of(&self, operation: Operation) -> OperationFigures {
        let own = operation as usize;
        let results = (0..SMALL_RESULTS as u16).map(Some).chain(OTHER_RESULTS).enumerate();
        let results = results.map(|(at, result)| (result, self.sum(|shard| &shard.operations[own].results[at])));
        OperationFigures {
            operation,
            results: results.filter(|(_, count)| *count > 0).collect(),
            time: Duration::from_nanos(self.sum(|shard| &shard.operations[own].nanoseconds)),
            buckets: std::array::from_fn(|at| self.sum(|shard| &shard.operations[own].buckets[at])),
        }
    }

    fn sum(&self, counter: impl Fn(&Shard) -> &AtomicU64) -> u64 {
        self.shards.iter().fold(0, |sum, shard| sum.wrapping_add(counter(shard).load(Relaxed)))
    }

    fn shard(&self) -> &Shard {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static OWN: usize = THREADS.fetch_add(1, Relaxed));
        &self.shards[OWN.with(|own| *own) % SHARDS]
    }
}

impl Shard {
    const fn new() -> Self {
        const fn zero() -> AtomicU64 {
            AtomicU64::new(0)
        }
        let operations =
            [const { Tally { nanoseconds: zero(), buckets: [const { zero() }; _], results: [const { zero() }; _] } };
                _];
        Self { opened: zero(), closed: zero(), begun: zero(), entries: zero(), bytes: zero(), operations }
    }
}

impl Operation {
    const ALL: [Self; 12] = {
        use Operation::*;
        [Bind, Search, Compare, Add, Modify, Rename, Delete, Extended, Feed, Abandon, Unbind, Http]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Bind => "bind",
            Self::Search => "search",
            Self::Compare => "compare",
            Self::Add => "add",
            Self::Modify => "modify",
            Self::Rename => "rename",
            Self::Delete => "delete",
            Self::Extended => "extended",
            Self::Feed => "feed",
            Self::Abandon => "abandon",
            Self::Unbind => "unbind",
            Self::Http => "http",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_of_all_threads_add_up() {
        static OWN: Activity = Activity::new();
        let results = [Some(0), Some(49), None, Some(16654)];
        let count = || results.map(|result| OWN.ended(Operation::Bind, result, Duration::from_micros(700)));
        std::thread::scope(|scope| (0..20).for_each(|_| drop(scope.spawn(count))));

        let binds = &OWN.figures().operations[0];
        assert_eq!(binds.results, results.map(|result| (result, 20)));
        assert_eq!((binds.count(), binds.failures(), binds.time), (80, 20, Duration::from_millis(56)));
        assert_eq!(binds.quantile(0.5), Some(Duration::from_micros(750)));
        assert_eq!(OWN.figures().operations[1].quantile(0.5), None);
    }
}
