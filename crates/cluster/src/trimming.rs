//! Keeps the log, and the images of checkpoints, within bounds.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use crate::format::Marker;
use crate::running::Running;
use crate::timing::UPKEEP;
use crate::{blocking, handover, lock};

/// For a node that is catching up the log may grow to this many times its size. Otherwise, under steady writes, one
/// that needs long for an image would find the entries after it gone, again and again.
const STRETCH: u64 = 16;
const CHECKPOINT_LIFE: Duration = Duration::from_secs(15);

pub async fn keep_trimming(node: Arc<Running>) {
    loop {
        tokio::time::sleep(UPKEEP).await;
        lock(&node.progress.checkpoints).retain(|_, checkpoint| checkpoint.taken.elapsed() < CHECKPOINT_LIFE);
        if let Some(last) = last_spare(&node).await {
            // openraft trims only what a snapshot covers. That happens in the background, so a later round may finish.
            let _ = node.raft.trigger().snapshot().await;
            let _ = node.raft.trigger().purge_log(last).await;
        }
    }
}

async fn last_spare(node: &Running) -> Option<u64> {
    let size = node.settings.log_size;
    // In steps, since each costs a sync.
    node.log.last_before(size.saturating_add(size / 8))?;
    let needed_by_others = needed_by_others(node).max(node.log.last_before(size.saturating_mul(STRETCH)).unwrap_or(0));
    let machine = node.machine.upgrade()?;
    let marker = blocking(move || machine.durable_marker()).await.ok()??;
    let durable = Marker::decode(&marker).ok()?.applied.last?.index;
    Some(node.log.last_before(size)?.min(needed_by_others).min(durable))
}

/// The index after which a member that is up still needs the log.
fn needed_by_others(node: &Running) -> u64 {
    let membership = node.membership();
    let mut peers = membership.nodes().map(|(id, member)| node.peers.get(*id, &member.address));
    if peers.any(|peer| peer.images_under_way.load(Ordering::SeqCst) > 0) {
        return 0;
    }
    handover::answering(node).into_values().min().unwrap_or(u64::MAX)
}
