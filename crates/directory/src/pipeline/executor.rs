use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use crossbeam_channel::{Receiver, Sender};
use jiff::Timestamp;

use super::{Executed, Job, Shared};
use crate::Write;

pub(super) fn run(shared: &Shared, jobs: Receiver<Job>, executed: &Sender<Executed>) {
    let (mut epoch, mut ahead) = (0, shared.published.load_full());
    while let Ok(Job::Work(mut origin, work)) = jobs.recv() {
        let failures = shared.failures.load(Ordering::SeqCst);
        if failures != epoch {
            (epoch, ahead) = (failures, shared.published.load_full());
        }
        // Taken here, so that times follow the order of commits.
        origin.time = Timestamp::now().as_microsecond();
        let mut write = Write::begin(&ahead, origin);
        // The write is private, so a fault in one operation need not end all others.
        let Ok((stands, answer)) = catch_unwind(AssertUnwindSafe(|| work(&mut write))) else { continue };
        let (snapshot, commit) = stands.then(|| write.finish()).unzip();
        let snapshot = snapshot.map(Arc::new);
        if let Some(next) = &snapshot {
            ahead = Arc::clone(next);
        }
        if executed.send(Executed { epoch, snapshot, commit: commit.flatten(), answer }).is_err() {
            return;
        }
    }
}
