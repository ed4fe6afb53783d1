//! Who is told of each commit. The committer never waits for a subscriber: one that falls behind is cut off.

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Waker};

use alder_storage::commit::Commit;

use super::lock;
use super::shared::Step;
use crate::Snapshot;

const MAX_WAITING_COMMITS: usize = 4096;
/// Of the entries and values that the waiting commits keep alive.
const MAX_WAITING_BYTES: usize = 64 << 20;
/// Moving a subtree or changing the schema copies entries of which the commit says nothing.
const BYTES_PER_COPIED_ENTRY: usize = 1024;

#[derive(Default)]
pub(super) struct Subscribers {
    queues: Mutex<Vec<Weak<Mutex<Queue>>>>,
    witnesses: Mutex<Vec<Witness>>,
}

/// Called with each commit, between the snapshots before and after it, on the committer's thread.
pub(crate) type Witness = Box<dyn Fn(&Snapshot, &Commit, &Snapshot) + Send>;

/// The snapshots that commits led to, oldest first. Dropping it unsubscribes.
pub(crate) struct Subscription(Arc<Mutex<Queue>>);

#[derive(Default)]
struct Queue {
    waiting: VecDeque<(Arc<Snapshot>, usize)>,
    bytes: usize,
    is_cut_off: bool,
    waker: Option<Waker>,
}

impl Subscribers {
    pub fn add(&self) -> Subscription {
        let (queue, mut queues) = (Arc::default(), lock(&self.queues));
        queues.retain(|queue| queue.strong_count() > 0);
        queues.push(Arc::downgrade(&queue));
        Subscription(queue)
    }

    pub fn add_witness(&self, witness: Witness) {
        lock(&self.witnesses).push(witness);
    }

    pub fn tell<'a>(&self, before: &Snapshot, commits: impl Iterator<Item = Step<'a>>) {
        let mut before = before;
        let (mut queues, witnesses, mut news) = (lock(&self.queues), lock(&self.witnesses), Vec::new());
        for (snapshot, commit) in commits {
            witnesses.iter().for_each(|witness| witness(before, commit, snapshot));
            if !queues.is_empty() {
                let mut bytes = bytes_in(commit);
                before.data.diff(&snapshot.data, |_, _| bytes += BYTES_PER_COPIED_ENTRY);
                news.push((Arc::clone(snapshot), bytes));
            }
            before = snapshot;
        }
        queues.retain(|queue| queue.upgrade().is_some_and(|queue| lock(&queue).extend(&news)));
    }

    /// For when the directory has changed by other means than commits.
    pub fn cut_all_off(&self) {
        for queue in lock(&self.queues).drain(..).filter_map(|queue| queue.upgrade()) {
            let mut queue = lock(&queue);
            queue.is_cut_off = true;
            queue.waker.take().into_iter().for_each(Waker::wake);
        }
    }
}

impl fmt::Debug for Subscribers {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Subscribers").finish_non_exhaustive()
    }
}

impl Subscription {
    /// Ready with `None` once the subscriber has been cut off.
    pub fn poll_next(&self, context: &mut Context) -> Poll<Option<Arc<Snapshot>>> {
        let mut queue = lock(&self.0);
        match queue.waiting.pop_front() {
            Some((snapshot, bytes)) => {
                queue.bytes -= bytes;
                Poll::Ready(Some(snapshot))
            }
            None if queue.is_cut_off => Poll::Ready(None),
            None => {
                queue.waker = Some(context.waker().clone());
                Poll::Pending
            }
        }
    }
}

impl Queue {
    /// Returns whether the subscriber is still there. One that has kept up takes a batch of any size.
    fn extend(&mut self, news: &[(Arc<Snapshot>, usize)]) -> bool {
        self.is_cut_off = self.waiting.len() >= MAX_WAITING_COMMITS || self.bytes >= MAX_WAITING_BYTES;
        if self.is_cut_off {
            self.waiting = VecDeque::new();
        } else {
            self.waiting.extend(news.iter().cloned());
            self.bytes += news.iter().map(|(_, bytes)| bytes).sum::<usize>();
        }
        self.waker.take().into_iter().for_each(Waker::wake);
        !self.is_cut_off
    }
}

fn bytes_in(commit: &Commit) -> usize {
    let attributes = commit.changes.iter().flat_map(|change| &change.attributes);
    attributes.flat_map(|attribute| attribute.added.iter().chain(&attribute.removed)).map(Vec::len).sum()
}
