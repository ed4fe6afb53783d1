//! The queues for costly work. An address has only a few places in each, so its flood waits behind itself.

use std::sync::{Arc, LazyLock};
use std::thread::available_parallelism;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::block_in_place;

/// Enough that one address can keep the hashing pool busy.
const HASHES_PER_CORE: usize = 4;

static CORES: LazyLock<usize> = LazyLock::new(|| available_parallelism().map_or(1, usize::from));

/// Those of one address.
pub struct Turns {
    long_steps: Semaphore,
    hashes: Arc<Semaphore>,
}

impl Default for Turns {
    fn default() -> Self {
        Self { long_steps: Semaphore::new(*CORES), hashes: Arc::new(Semaphore::new(*CORES * HASHES_PER_CORE)) }
    }
}

impl Turns {
    /// Does work that cannot be cut into slices, while another thread serves the other connections.
    pub async fn aside<T>(self: Arc<Self>, work: impl FnOnce() -> T) -> T {
        static OF_ALL: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(*CORES));
        let _turns = (self.long_steps.acquire().await, OF_ALL.acquire().await);
        block_in_place(work)
    }

    /// Calls `queue` once the address may put another bind before the hashing pool. Its turn lasts as long as the permit.
    pub fn for_hash(&self, queue: impl FnOnce(OwnedSemaphorePermit) + Send + 'static) {
        match Arc::clone(&self.hashes).try_acquire_owned() {
            Ok(turn) => queue(turn),
            Err(_) => {
                let turn = Arc::clone(&self.hashes).acquire_owned();
                tokio::spawn(async { turn.await.map(queue) });
            }
        }
    }
}
