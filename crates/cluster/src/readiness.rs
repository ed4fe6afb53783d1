//! Whether a node's copy is fit to be read. One that has lost the majority stays fit: if the nodes of a split cluster
//! all withdrew from their load balancer, nobody could log in.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::running::Running;
use crate::timing::UPKEEP;

/// A node that needs longer than this to apply what it knows to be committed is behind.
const TOLERANCE: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub struct Pace {
    is_in_step: AtomicBool,
}

pub fn check(node: &Running) -> Result<(), String> {
    let fault = node.end.borrow().clone().or_else(|| node.progress.fault()).or_else(|| node.spool_fault.get());
    match fault {
        Some(fault) => Err(fault),
        None if node.applied() == 0 => Err("waiting for the cluster's copy of the directory".into()),
        None if !node.pace.is_in_step.load(Ordering::SeqCst) => Err("catching up with the cluster".into()),
        None => Ok(()),
    }
}

/// Under steady writes a follower is always a little behind, so it is measured against what was committed earlier.
pub async fn keep_measuring(node: Arc<Running>) {
    let _ = node.view.subscribe().wait_for(|view| view.leader.is_some() || !view.has_majority).await;
    let mut applied = node.progress.applied.subscribe();
    loop {
        let (goal, since) = (node.committed().max(1), Instant::now());
        while tokio::time::timeout(UPKEEP, applied.wait_for(|applied| *applied >= goal)).await.is_err() {
            let is_alone = !node.view().has_majority;
            if is_alone || since.elapsed() > TOLERANCE {
                node.pace.is_in_step.store(is_alone, Ordering::SeqCst);
            }
        }
        if since.elapsed() <= TOLERANCE {
            node.pace.is_in_step.store(true, Ordering::SeqCst);
            tokio::time::sleep(UPKEEP).await;
        }
    }
}
