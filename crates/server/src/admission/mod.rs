//! What clients may hold of the machine: connections, memory and turns. Each address gets only a part of each, so that one
//! client cannot shut the others out.

mod capacity;
mod ledger;
mod refusal;
mod turns;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use alder_directory::config::ClientLimits;
use capacity::Capacity;
pub use capacity::allow_all_open_files;
pub use ledger::Kind;
use ledger::{Ledger, Source};
pub use refusal::Refusal;
use turns::Queues;
pub use turns::{Turn, Work};

use crate::monitor::Metrics;
use crate::session::Peer;

/// Memory is booked in steps, so that most changes in what a client holds take no lock.
const STEP_BYTES: usize = 16 << 10;

/// One connection's place, which is free again once this is dropped.
pub struct Place {
    pub peer: Peer,
    kind: Kind,
    /// Those of its address.
    queues: Arc<Queues>,
}

/// Memory that a connection holds, until this is dropped. It keeps the connection's place too.
pub struct Booking {
    place: Arc<Place>,
    bytes: AtomicUsize,
}

/// A refusal is logged and counted.
pub fn admit(peer: Peer, kind: Kind, limits: &ClientLimits) -> Result<Arc<Place>, Refusal> {
    let capacity = Capacity::of(kind, limits);
    let opened = ledger().open(Source::of(peer), kind, capacity);
    match opened {
        Ok(queues) => Ok(Arc::new(Place { peer, kind, queues })),
        Err(_) if peer.owns_the_server() && kind != Kind::Spare => admit(peer, Kind::Spare, limits),
        Err(refusal) => Err(refusal.report(peer)),
    }
}

pub fn measure(metrics: &mut Metrics) -> std::fmt::Result {
    let bytes = ledger().bytes();
    metrics.gauge("client_memory_bytes", "What counts against alderClientMemory.", bytes)?;
    let refusals = refusal::counts().map(|(limit, count)| ([("limit", limit)], count));
    metrics.counters("refusals", "Connections and requests that met a limit on clients.", refusals)
}

fn ledger() -> MutexGuard<'static, Ledger> {
    static LEDGER: LazyLock<Mutex<Ledger>> = LazyLock::new(Mutex::default);
    LEDGER.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Booking {
    pub fn new(place: Arc<Place>) -> Self {
        Self { place, bytes: AtomicUsize::new(0) }
    }

    pub fn place(&self) -> Arc<Place> {
        Arc::clone(&self.place)
    }

    /// Another one for the same connection.
    pub fn another(&self) -> Self {
        Self::new(self.place())
    }

    /// Changes it to this many bytes, if there is room. Less always fits.
    pub fn try_hold(&self, bytes: usize, limit: impl FnOnce() -> Option<usize>) -> bool {
        let (old, new) = (self.bytes.load(Ordering::Relaxed), bytes.next_multiple_of(STEP_BYTES));
        if old == new {
            return true;
        }
        let limit = limit();
        let fits = ledger().rebook(Source::of(self.place.peer), old, new, limit);
        if fits {
            self.bytes.store(new, Ordering::Relaxed);
        }
        fits
    }

    /// As [`Self::try_hold`], and a refusal is logged and counted.
    pub fn hold(&self, bytes: usize, limit: impl FnOnce() -> Option<usize>) -> Result<(), Refusal> {
        if self.try_hold(bytes, limit) { Ok(()) } else { Err(Refusal::Memory.report(self.place.peer)) }
    }
}

impl Drop for Booking {
    fn drop(&mut self) {
        self.try_hold(0, || None);
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        ledger().close(Source::of(self.peer), self.kind);
    }
}
