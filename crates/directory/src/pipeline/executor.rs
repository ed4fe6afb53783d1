use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use jiff::Timestamp;

use super::member::Member;
use super::{Executed, Job, Shared};
use crate::Write;

/// How often the idle executor of a follower lets go of a snapshot that the cluster has left behind.
const REFRESH_PERIOD: Duration = Duration::from_secs(1);

pub(super) fn run(shared: &Shared, jobs: Receiver<Job>, executed: &Sender<Executed>) {
    let (mut epoch, mut ahead) = (0, shared.published.load_full());
    let patience = if shared.member.is_some() { REFRESH_PERIOD } else { Duration::MAX };
    loop {
        let job = jobs.recv_timeout(patience);
        // Before the epoch: a node that leads has applied all that its predecessors committed.
        let term = shared.member.as_ref().map_or(Ok(0), Member::term);
        let latest = shared.epoch.load(Ordering::SeqCst);
        if latest != epoch {
            (epoch, ahead) = (latest, shared.published.load_full());
        }
        let (mut origin, work) = match job {
            Ok(Job::Work(origin, work)) => (origin, work),
            Ok(Job::Free(spent)) => {
                drop(spent);
                continue;
            }
            Err(RecvTimeoutError::Timeout) => continue,
            Ok(Job::Stop) | Err(RecvTimeoutError::Disconnected) => return,
        };
        let term = match term {
            Ok(term) => term,
            Err(refusal) => {
                let (_, answer) = work(Err(refusal));
                answer(None);
                continue;
            }
        };
        // Taken here, so that times follow the order of commits.
        origin.time = Timestamp::now().as_microsecond();
        let (base, mut write) = (ahead.data.head().commit, Write::begin(&ahead, origin));
        // The write is private, so a fault in one operation need not end all others.
        let Ok((stands, answer)) = catch_unwind(AssertUnwindSafe(|| work(Ok(&mut write)))) else { continue };
        let (snapshot, commit) = stands.then(|| write.finish()).unzip();
        let snapshot = snapshot.map(Arc::new);
        if let Some(next) = &snapshot {
            ahead = Arc::clone(next);
        }
        if executed.send(Executed { epoch, term, base, snapshot, commit: commit.flatten(), answer }).is_err() {
            return;
        }
    }
}
