//! What the tasks of a running node share.

use std::sync::{Arc, Mutex, Weak};
use std::time::Instant;

use openraft::rt::WatchReceiver;
use tokio::sync::watch;

use crate::format::{Ballot, Member, Position};
use crate::log::Log;
use crate::net::message::{Request, Response};
use crate::net::{AskError, Lane, Peers};
use crate::progress::{Fault, Progress};
use crate::readiness::Pace;
use crate::repeats::{OpenCalls, Repeats};
use crate::types::{Metrics, NodeId, Raft, StoredMembership};
use crate::view::View;
use crate::{Machine, Settings, lock};

pub struct Running {
    pub id: NodeId,
    pub own: Member,
    pub settings: Settings,
    pub raft: Raft,
    pub log: Log,
    /// Weak, since the machine holds the node.
    pub machine: Weak<dyn Machine>,
    pub progress: Arc<Progress>,
    pub peers: Arc<Peers>,
    pub view: watch::Sender<View>,
    /// `view.leading` alone, for the machine.
    pub leading: watch::Sender<Option<u64>>,
    /// Why the node no longer takes part.
    pub end: watch::Sender<Option<String>>,
    pub heard: Mutex<Heard>,
    pub open_calls: OpenCalls,
    pub repeats: Repeats,
    /// Held during a change of the membership.
    pub changing: tokio::sync::Mutex<()>,
    pub spool_fault: Fault,
    pub pace: Pace,
}

/// The last word from another node that leads.
#[derive(Debug, Clone, Copy, Default)]
pub struct Heard {
    pub at: Option<Instant>,
    pub committed: u64,
}

impl Running {
    pub fn view(&self) -> View {
        *self.view.borrow()
    }

    pub fn metrics<T>(&self, read: impl FnOnce(&Metrics) -> T) -> T {
        read(&self.raft.metrics().borrow_watched())
    }

    pub fn membership(&self) -> Arc<StoredMembership> {
        self.metrics(|metrics| Arc::clone(&metrics.membership_config))
    }

    pub fn applied(&self) -> u64 {
        *self.progress.applied.borrow()
    }

    /// The most that this node knows to be committed.
    pub fn committed(&self) -> u64 {
        let own = self.metrics(|metrics| metrics.local_committed.map_or(0, |committed| committed.index));
        own.max(lock(&self.heard).committed)
    }

    pub fn hear_leader(&self, ballot: Ballot, committed: Option<Position>) {
        if ballot.term >= self.view().ballot.term {
            let mut heard = lock(&self.heard);
            heard.at = Some(Instant::now());
            heard.committed = heard.committed.max(committed.map_or(0, |committed| committed.index));
        }
    }

    /// Only the first reason counts, and for it this is true.
    pub fn end_with(&self, reason: &str) -> bool {
        self.end.send_if_modified(|end| end.is_none() && end.replace(reason.into()).is_none())
    }

    pub fn fail(&self, reason: &str) {
        // The failure of a node that has no state yet is the error of its start.
        if self.end_with(reason) && self.applied() > 0 {
            tracing::error!("cluster: {reason}");
        }
    }

    pub fn address_of(&self, node: NodeId) -> Option<String> {
        self.membership().get_node(&node).map(|member| member.address.clone())
    }

    pub async fn ask(&self, node: NodeId, lane: Lane, request: &Request) -> Result<Response, AskError> {
        let address = self.address_of(node).ok_or_else(|| AskError::NotSent("it is no member".into()))?;
        self.peers.get(node, &address).ask(lane, request).await
    }
}
