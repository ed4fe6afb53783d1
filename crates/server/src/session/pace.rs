//! Long searches give way to short requests, so that a dump of the directory does not delay logins.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// The server is busy if this many requests start between two slices of a search.
const BUSY_FROM: u64 = 4;
/// A search of fewer slices never rests.
const SLICES_BEFORE_RESTING: u32 = 8;
/// Yielding is not enough: it leaves the processor as busy, and the system then makes short requests wait for it.
const REST: Duration = Duration::from_millis(1);

static REQUESTS: AtomicU64 = AtomicU64::new(0);

#[derive(Default)]
pub struct Pace {
    requests_seen: u64,
    slices: u32,
}

impl Pace {
    pub fn start_request(&mut self) {
        self.requests_seen = REQUESTS.fetch_add(1, Ordering::Relaxed);
        self.slices = 0;
    }

    pub async fn before_next_slice(&mut self) {
        let earlier = std::mem::replace(&mut self.requests_seen, REQUESTS.load(Ordering::Relaxed));
        self.slices = self.slices.saturating_add(1);
        if self.slices >= SLICES_BEFORE_RESTING && self.requests_seen - earlier >= BUSY_FROM {
            tokio::time::sleep(REST).await;
        } else {
            tokio::task::yield_now().await;
        }
    }
}
