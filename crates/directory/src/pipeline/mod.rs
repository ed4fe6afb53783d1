//! The one writer, in two stages. The executor runs ahead on a private snapshot; the committer takes all that has
//! queued up, makes it durable with one sync, publishes it, and only then answers. In a cluster the
//! committer's place is taken by `member`.

mod committer;
mod executor;
mod ledger;
mod member;
mod shared;
mod subscribers;

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use alder_model::{LdapError, ResultCode};
use alder_storage::commit::{Commit, Origin};
use alder_storage::disk::{DiskError, Store};
use crossbeam_channel::{Receiver, Sender};
pub(crate) use ledger::{BindReport, Judgement};
pub use member::{Answered, Cluster, ClusterError, Image, Replica, ReplicaError};
use serde::{Deserialize, Serialize};
use shared::Shared;
pub(crate) use subscribers::Subscription;

use crate::{Snapshot, Write};

/// How many writes the executor may be ahead of the disk.
const RUN_AHEAD: usize = 256;

/// The outcome of a write that is durable.
#[derive(Debug, Serialize, Deserialize)]
pub struct Written<T> {
    pub value: T,
    /// What the requester should know all the same.
    pub warnings: Vec<String>,
}

/// Called once the state that the work saw is durable, or with the reason why it never will be.
type Answer = Box<dyn FnOnce(Option<&LdapError>) + Send>;

/// Is given a write, or the reason why there is none. Returns whether its changes stand.
type Work = Box<dyn FnOnce(Result<&mut Write, LdapError>) -> (bool, Answer) + Send>;

type Callback<T> = Box<dyn FnOnce(Result<T, LdapError>) + Send>;

enum Job {
    Work(Origin, Work),
    /// What the executor made, back for it to free. On another thread that would take its memory out of its cache.
    Free(Vec<(Option<Arc<Snapshot>>, Option<Commit>)>),
    Stop,
}

struct Executed {
    /// [`Shared::epoch`] when it ran.
    epoch: u64,
    /// The term in which this node led its cluster, or 0.
    term: u64,
    /// The last commit that it saw.
    base: u64,
    /// `None` for a refusal.
    snapshot: Option<Arc<Snapshot>>,
    commit: Option<Commit>,
    answer: Answer,
}

/// Asks the committer for a piece of the log.
#[derive(Debug)]
struct LogRequest {
    from: u64,
    reply: Sender<Result<LogPiece, DiskError>>,
}

/// Encoded commits, with their numbers.
type LogPiece = Vec<(u64, Vec<u8>)>;

#[derive(Debug, Clone)]
pub(crate) struct Pipeline {
    shared: Arc<Shared>,
    jobs: Sender<Job>,
    log_requests: Sender<LogRequest>,
}

/// Ends with the store closed.
pub(crate) type Running = JoinHandle<Result<(), DiskError>>;

impl Pipeline {
    /// `task_bell` is rung when a change to a task has been published, and dropped when the writer ends.
    pub fn start(snapshot: Snapshot, store: Store, task_bell: Sender<()>) -> io::Result<(Self, Running)> {
        let shared = Shared::new(snapshot, store.history_id(), task_bell, None);
        Self::start_with(shared, move |shared, executed, log_requests, jobs| {
            committer::run(shared, executed, log_requests, jobs, store)
        })
    }

    fn start_with(
        shared: Shared,
        commit: impl FnOnce(&Shared, &Receiver<Executed>, &Receiver<LogRequest>, &Sender<Job>) -> Result<(), DiskError>
        + Send
        + 'static,
    ) -> io::Result<(Self, Running)> {
        let shared = Arc::new(shared);
        let (log_requests, to_read) = crossbeam_channel::bounded(0);
        // Each connection has a bounded number of writes in flight, which is what bounds this queue.
        let (jobs, waiting) = crossbeam_channel::unbounded();
        let (executed, to_commit) = crossbeam_channel::bounded(RUN_AHEAD);
        let (for_executor, for_committer) = (Arc::clone(&shared), Arc::clone(&shared));
        thread::Builder::new()
            .name("executor".into())
            .spawn(move || executor::run(&for_executor, waiting, &executed))?;
        let to_executor = jobs.clone();
        let running = thread::Builder::new().name("committer".into()).spawn(move || {
            let outcome = commit(&for_committer, &to_commit, &to_read, &to_executor);
            lock(&for_committer.task_bell).take();
            outcome
        })?;
        Ok((Self { shared, jobs, log_requests }, running))
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.shared.ledger.visible.load_full()
    }

    pub fn glance(&self) -> arc_swap::Guard<Arc<Snapshot>> {
        self.shared.ledger.visible.load()
    }

    /// The snapshot of the last commit, without what binds have left since.
    pub fn durable(&self) -> Arc<Snapshot> {
        self.shared.published.load_full()
    }

    /// It gets every commit that [`Self::durable`] does not yet show, and maybe some that it does.
    pub fn subscribe(&self) -> Subscription {
        self.shared.subscribers.add()
    }

    pub fn add_witness(&self, witness: subscribers::Witness) {
        self.shared.subscribers.add_witness(witness);
    }

    pub fn history_id(&self) -> u128 {
        *lock(&self.shared.history_id)
    }

    /// Waits for some commits, starting with `from` or the oldest that is kept. `None` if the log cannot be read.
    pub fn read_log(&self, from: u64) -> Option<Vec<Commit>> {
        let (reply, piece) = crossbeam_channel::bounded(1);
        self.log_requests.send(LogRequest { from, reply }).ok()?;
        let piece = piece.recv().ok()?.inspect_err(|cause| tracing::error!("{cause}")).ok()?;
        let commits = piece.iter().map(|(_, record)| Commit::decode(record)).collect::<Result<_, _>>();
        commits.inspect_err(|cause| tracing::error!("{cause}")).ok()
    }

    pub fn submit<T: Send + 'static>(
        &self,
        origin: Origin,
        work: impl FnOnce(&mut Write) -> Result<T, LdapError> + Send + 'static,
        reply: impl FnOnce(Result<Written<T>, LdapError>) + Send + 'static,
    ) {
        let mut reply = Reply(Some(Box::new(reply)));
        let job = move |write: Result<&mut Write, LdapError>| {
            let outcome = write.and_then(|write| {
                let value = work(write)?;
                write.refuse_rehearsal().map(|()| Written { value, warnings: write.take_warnings() })
            });
            let stands = outcome.is_ok();
            let answer = move |failure: Option<&LdapError>| reply.send(failure.cloned().map_or(outcome, Err));
            (stands, Box::new(answer) as Answer)
        };
        // If the writer has stopped, the job is dropped here and its reply says so.
        let _ = self.jobs.send(Job::Work(origin, Box::new(job)));
    }

    /// Submits work and waits for its outcome.
    pub fn write<T: Send + 'static>(
        &self,
        origin: Origin,
        work: impl FnOnce(&mut Write) -> Result<T, LdapError> + Send + 'static,
    ) -> Result<Written<T>, LdapError> {
        wait_for(|reply| self.submit(origin, work, reply))
    }

    /// What has been submitted is still done.
    pub fn stop(&self) {
        self.flush_ledger_at_the_end();
        let _ = self.jobs.send(Job::Stop);
    }
}

/// Starts something that calls back, and waits for that.
pub(crate) fn wait_for<T: Send + 'static>(start: impl FnOnce(Callback<T>)) -> Result<T, LdapError> {
    let (sender, outcome) = crossbeam_channel::bounded(1);
    start(Box::new(move |outcome| drop(sender.send(outcome))));
    outcome.recv().unwrap_or_else(|_| Err(not_done()))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sees to it that every write is answered, also one that is dropped.
struct Reply<T>(Option<Callback<T>>);

impl<T> Reply<T> {
    fn send(&mut self, outcome: Result<T, LdapError>) {
        if let Some(reply) = self.0.take() {
            reply(outcome);
        }
    }
}

impl<T> Drop for Reply<T> {
    fn drop(&mut self) {
        if self.0.is_some() {
            self.send(Err(not_done()));
        }
    }
}

fn not_done() -> LdapError {
    LdapError::new(
        ResultCode::Unavailable,
        "the server could not finish the write: it is stopping, or its log has the cause",
    )
}
