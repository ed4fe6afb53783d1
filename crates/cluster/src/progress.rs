//! What the parts that openraft drives tell the rest of the node.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use tokio::sync::watch;

use crate::{Image, lock};

#[derive(Default)]
pub struct Progress {
    /// The index of the last entry that the machine shows. Zero while it has no state at all.
    pub applied: watch::Sender<u64>,
    /// The index that `applied` is about to have: the machine may show it already.
    pub applying: AtomicU64,
    pub checkpoints: Mutex<BTreeMap<u64, Checkpoint>>,
    pub log_fault: Fault,
    pub machine_fault: Fault,
}

pub struct Checkpoint {
    pub image: Arc<dyn Image>,
    pub taken: Instant,
}

impl Progress {
    pub fn fault(&self) -> Option<String> {
        self.log_fault.get().or_else(|| self.machine_fault.get())
    }
}

/// A failure that may last, and is logged once.
#[derive(Debug, Default)]
pub struct Fault(Mutex<Option<String>>);

impl Fault {
    pub fn note<T>(&self, result: &Result<T, impl Display>) {
        let fault = result.as_ref().err().map(ToString::to_string);
        let earlier = std::mem::replace(&mut *lock(&self.0), fault.clone());
        match (earlier, fault) {
            (earlier, Some(fault)) if earlier.as_ref() != Some(&fault) => tracing::warn!("cluster: {fault}"),
            (Some(earlier), None) => tracing::info!("cluster: resolved: {earlier}"),
            _ => {}
        }
    }

    pub fn get(&self) -> Option<String> {
        lock(&self.0).clone()
    }
}
