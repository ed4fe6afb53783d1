//! Long work gives way to short requests, so that neither a dump of the directory nor a costly filter delays logins.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio::task::yield_now;

/// The server is busy if this many requests start between two slices of a search.
const BUSY_FROM: u64 = 4;
/// A search of fewer slices never rests.
const SLICES_BEFORE_RESTING: u32 = 8;
/// Yielding is not enough: it leaves the processor as busy, and the system then makes short requests wait for it.
const REST: Duration = Duration::from_millis(1);
/// How many requests start before other connections get a turn.
const REQUESTS_PER_TURN: usize = 32;
/// A longer request counts as several.
const BYTES_PER_REQUEST: usize = 512;

static REQUESTS: AtomicU64 = AtomicU64::new(0);

#[derive(Default)]
pub struct Pace {
    requests_seen: u64,
    slices: u32,
    /// Since the session last let go of its thread.
    requests_in_turn: usize,
}

impl Pace {
    pub fn start_request(&mut self, length: usize) {
        self.requests_seen = REQUESTS.fetch_add(1, Ordering::Relaxed);
        self.slices = 0;
        self.requests_in_turn += 1 + length / BYTES_PER_REQUEST;
    }

    pub fn is_turn_over(&self) -> bool {
        self.requests_in_turn >= REQUESTS_PER_TURN
    }

    pub fn end_turn(&mut self) {
        self.requests_in_turn = REQUESTS_PER_TURN;
    }

    /// For when the session lets go of its thread.
    pub fn begin_turn(&mut self) {
        self.requests_in_turn = 0;
    }

    pub async fn before_next_slice(&mut self) {
        let earlier = std::mem::replace(&mut self.requests_seen, REQUESTS.load(Ordering::Relaxed));
        self.slices = self.slices.saturating_add(1);
        if self.slices >= SLICES_BEFORE_RESTING && self.requests_seen - earlier >= BUSY_FROM {
            tokio::time::sleep(REST).await;
        } else {
            yield_now().await;
        }
        self.begin_turn();
    }
}
