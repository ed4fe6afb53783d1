//! What the writer's threads and its readers have in common.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use alder_model::LdapError;
use alder_storage::commit::Commit;
use arc_swap::ArcSwap;
use crossbeam_channel::{Receiver, Sender};

use super::ledger::Ledger;
use super::member::Member;
use super::subscribers::Subscribers;
use super::{Executed, RUN_AHEAD, lock};
use crate::Snapshot;

#[derive(Debug)]
pub(super) struct Shared {
    pub published: ArcSwap<Snapshot>,
    pub ledger: Ledger,
    pub subscribers: Subscribers,
    pub history_id: Mutex<u128>,
    /// Counts the times that the executor's state was lost: to a failure, or to commits that were made elsewhere.
    pub epoch: AtomicU64,
    /// `None` once the writer has ended.
    pub task_bell: Mutex<Option<Sender<()>>>,
    /// `None` on a single node.
    pub member: Option<Member>,
}

/// A commit, and the snapshot that it led to.
pub(super) type Step<'a> = (&'a Arc<Snapshot>, &'a Commit);

impl Shared {
    pub fn new(snapshot: Snapshot, history_id: u128, task_bell: Sender<()>, member: Option<Member>) -> Self {
        let snapshot = Arc::new(snapshot);
        Self {
            ledger: Ledger::new(Arc::clone(&snapshot), member.is_some()),
            published: ArcSwap::new(snapshot),
            subscribers: Subscribers::default(),
            history_id: Mutex::new(history_id),
            epoch: AtomicU64::new(0),
            task_bell: Mutex::new(Some(task_bell)),
            member,
        }
    }

    /// Shows readers a state that is durable.
    pub fn publish<'a>(&self, newest: &Arc<Snapshot>, steps: impl Iterator<Item = Step<'a>>) {
        let before = self.published.swap(Arc::clone(newest));
        self.ledger.publish(Arc::clone(newest));
        self.subscribers.tell(before.as_ref(), steps);
        if before.rules.task_changes != newest.rules.task_changes {
            self.wake_tasks();
        }
    }

    pub fn has_ended(&self) -> bool {
        lock(&self.task_bell).is_none()
    }

    pub fn wake_tasks(&self) {
        lock(&self.task_bell).iter().for_each(|bell| _ = bell.try_send(()));
    }

    /// Has all work dropped that has run ahead.
    pub fn begin_epoch(&self) {
        self.epoch.fetch_add(1, Ordering::SeqCst);
    }

    /// Takes what has queued up behind `first`. Work that stood on a state that was lost is answered with `refusal`.
    pub fn gather(&self, first: Executed, rest: &Receiver<Executed>, refusal: fn() -> LdapError) -> Vec<Executed> {
        let batch: Vec<_> = std::iter::once(first).chain(rest.try_iter().take(RUN_AHEAD)).collect();
        let epoch = self.epoch.load(Ordering::SeqCst);
        let (batch, stale): (Vec<_>, Vec<_>) = batch.into_iter().partition(|executed| executed.epoch == epoch);
        stale.into_iter().for_each(|executed| (executed.answer)(Some(&refusal())));
        batch
    }
}
