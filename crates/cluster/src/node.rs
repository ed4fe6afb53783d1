use std::sync::{Arc, Mutex};

use tokio::sync::watch;

use crate::proposals::{self, Proposal};
use crate::start::{self, Life, Started};
use crate::timing::PATIENCE;
use crate::{
    CallError, MAX_BATCH, Machine, Outcome, Pending, Reply, Role, Settings, StartError, Status, Unavailable, calls,
    lock, readiness, status,
};

/// This process's member of a cluster. Its methods work from any thread and any runtime.
#[derive(Clone)]
pub struct Node {
    started: Arc<Started>,
    life: Arc<Mutex<Option<Life>>>,
}

#[derive(Debug, Clone, Copy)]
pub struct Figures {
    pub role: Role,
    pub term: u64,
    /// Whether a write would find a leader now.
    pub has_leader: bool,
    /// How many leaders this process has seen elected.
    pub elections: u64,
    /// The index of the last entry of the log that is applied here.
    pub applied: u64,
    /// How many entries this node knows to be committed and has not applied.
    pub lag: u64,
    pub members: u64,
    pub voters: u64,
}

impl Node {
    /// Resumes a member; else joins a cluster, for which the machine must be empty; else founds one on the machine's
    /// present state. It blocks, and may apply entries before it returns.
    pub fn start(settings: Settings, machine: Arc<dyn Machine>) -> Result<Self, StartError> {
        let (started, life) = start::start(settings, machine)?;
        Ok(Self { started: Arc::new(started), life: Arc::new(Mutex::new(Some(life))) })
    }

    /// Ends once the machine has a state: at once, but for a node that is joining.
    pub async fn joined(&self) -> Result<(), StartError> {
        let mut applied = self.started.running.progress.applied.subscribe();
        tokio::select! {
            biased;
            () = async { drop(applied.wait_for(|applied| *applied > 0).await) } => Ok(()),
            reason = self.failed() => Err(StartError::Join(reason)),
        }
    }

    /// Ends, with the reason, when this node no longer takes part: its disk has failed, it was removed, or stopped.
    pub async fn failed(&self) -> String {
        let mut end = self.started.running.end.subscribe();
        end.wait_for(Option::is_some).await.ok().and_then(|reason| reason.clone()).unwrap_or_default()
    }

    /// Hands over the lead, and blocks until the machine is let go.
    pub fn stop(&self) {
        let mut life = lock(&self.life);
        if let Some((stop, thread)) = life.take() {
            drop(stop);
            let _ = thread.join();
        }
    }

    /// The address that other nodes dial.
    pub fn address(&self) -> &str {
        &self.started.running.own.address
    }

    /// The term, while this node leads and hears from a majority. Whenever it becomes `Some`, also after a break within
    /// one term, the machine has applied the whole log.
    pub fn leading(&self) -> Option<u64> {
        *self.started.running.leading.borrow()
    }

    pub fn leadership(&self) -> watch::Receiver<Option<u64>> {
        self.started.running.leading.subscribe()
    }

    /// Batches enter the log in the order of the calls, and only while this node leads in `term`.
    pub fn propose(&self, term: u64, batch: Vec<u8>) -> Pending<Outcome> {
        let (outcome, pending) = Pending::new(Outcome::Unknown);
        if batch.len() > MAX_BATCH {
            let _ = outcome.send(Outcome::NotWritten(Unavailable::TooLarge));
        } else if let Err(refused) = self.started.proposals.send(Proposal { term, batch, outcome }) {
            let _ = refused.0.outcome.send(Outcome::NotWritten(Unavailable::Stopped));
        }
        pending
    }

    /// Succeeds if a majority still followed this node in `term` after the call. It writes nothing.
    pub fn confirm(&self, term: u64) -> Pending<Result<(), Unavailable>> {
        let node = Arc::clone(&self.started.running);
        self.spawn(Err(Unavailable::Stopped), async move { proposals::confirm(&node, term).await })
    }

    /// Has the leader's machine answer `request`, at most once. It waits out an election, but not a lost majority.
    pub async fn call_leader(&self, request: Vec<u8>) -> Result<Reply, CallError> {
        let node = Arc::clone(&self.started.running);
        if request.len() > MAX_BATCH {
            return Err(CallError::NotDone(Unavailable::TooLarge));
        }
        if node.view().has_ended {
            return Err(CallError::NotDone(Unavailable::Stopped));
        }
        self.spawn(Err(CallError::Unknown), calls::call_leader(node, request)).await
    }

    /// Waits until the machine shows [`Reply::position`]. False after ten seconds.
    pub async fn wait_applied(&self, position: u64) -> bool {
        let mut applied = self.started.running.progress.applied.subscribe();
        if *applied.borrow() >= position {
            return true;
        }
        let wait = async move {
            let reached = tokio::time::timeout(PATIENCE, applied.wait_for(|applied| *applied >= position)).await;
            matches!(reached, Ok(Ok(_)))
        };
        self.spawn(false, wait).await
    }

    pub fn figures(&self) -> Figures {
        let node = &self.started.running;
        let (view, stored, applied) = (node.view(), node.membership(), node.applied());
        Figures {
            role: Role::of(node.id, stored.membership(), view.working_leader()),
            term: view.ballot.term,
            has_leader: view.working_leader().is_some(),
            elections: view.elections,
            applied,
            lag: node.committed().saturating_sub(applied),
            members: stored.nodes().count() as u64,
            voters: stored.voter_ids().count() as u64,
        }
    }

    /// Asks every member how it is. `None` if this node has stopped.
    pub fn status(&self) -> Pending<Option<Status>> {
        let node = Arc::clone(&self.started.running);
        self.spawn(None, async move { Some(status::gather(&node, false).await) })
    }

    /// Whether the machine's copy is fit to be read, or why not.
    pub fn readiness(&self) -> Result<(), String> {
        readiness::check(&self.started.running)
    }

    fn spawn<T: Send + 'static>(&self, if_stopped: T, work: impl Future<Output = T> + Send + 'static) -> Pending<T> {
        let (result, pending) = Pending::new(if_stopped);
        self.started.runtime.spawn(async move { drop(result.send(work.await)) });
        pending
    }
}
