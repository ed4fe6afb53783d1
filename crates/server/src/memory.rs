//! The allocator. Left alone it keeps what a load or a compaction has freed until something else needs it.

use std::time::Duration;

use mimalloc::sys::mi_option_purge_delay;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const TRIM_PERIOD: Duration = Duration::from_secs(10);

/// Loading more than this [`frugally`] takes a tenth longer, and saves nothing that counts beside the entries.
pub const WORTH_FRUGALITY: u64 = 4 << 20;

/// Returns free pages to the system. Each thread has pages of its own, and those that load the data then lie idle.
pub fn trim() {
    rayon::spawn_broadcast(|_| mimalloc::collect(true));
    mimalloc::collect(true);
}

/// Has pages that `work` frees returned at once. Threads that start meanwhile would be given them otherwise, and keep a
/// whole page resident for their first few bytes.
pub fn frugally<T>(work: impl FnOnce() -> T) -> T {
    let delay = mimalloc::option_get(mi_option_purge_delay);
    mimalloc::option_set(mi_option_purge_delay, 0);
    let outcome = work();
    mimalloc::option_set(mi_option_purge_delay, delay);
    outcome
}

pub async fn keep_trimming() {
    loop {
        tokio::time::sleep(TRIM_PERIOD).await;
        trim();
    }
}
