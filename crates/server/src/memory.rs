//! The allocator. Left alone it keeps what a load or a compaction has freed until something else needs it.

use std::time::Duration;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const TRIM_PERIOD: Duration = Duration::from_secs(10);

/// Returns free pages to the system. Each thread has pages of its own, and those that load the data then lie idle.
pub fn trim() {
    rayon::spawn_broadcast(|_| mimalloc::collect(true));
    mimalloc::collect(true);
}

pub async fn keep_trimming() {
    loop {
        tokio::time::sleep(TRIM_PERIOD).await;
        trim();
    }
}
