//! Who leads, as far as this node can tell. Raft's own opinion lasts until it hears better; this one expires.

use std::sync::Arc;
use std::time::{Duration, Instant};

use openraft::rt::WatchReceiver;
use openraft::{Instant as _, ServerState};
use serde::{Deserialize, Serialize};

use crate::format::Ballot;
use crate::running::Running;
use crate::timing::{LEASE, MAJORITY_TIMEOUT};
use crate::types::{Membership, Metrics, NodeId};
use crate::{Unavailable, lock};

const TICK: Duration = Duration::from_millis(50);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct View {
    pub ballot: Ballot,
    /// This node, or another that was heard within the lease.
    pub leader: Option<NodeId>,
    /// The term, if this node may work out changes: it leads, and its machine shows all that earlier leaders wrote.
    pub leading: Option<u64>,
    /// Whether Raft would take an entry from this node now.
    pub has_lease: bool,
    /// False once it has been too long for an election to explain.
    pub has_majority: bool,
    pub has_ended: bool,
    /// How many leaders this process has seen elected.
    pub elections: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Leader,
    Follower,
    /// It gets a vote once it has caught up.
    Learner,
    ReadReplica,
}

impl Role {
    pub const ALL: [Self; 4] = [Self::Leader, Self::Follower, Self::Learner, Self::ReadReplica];

    pub fn name(self) -> &'static str {
        match self {
            Self::Leader => "leader",
            Self::Follower => "follower",
            Self::Learner => "learner",
            Self::ReadReplica => "read-replica",
        }
    }

    pub(crate) fn of(node: NodeId, membership: &Membership, leader: Option<NodeId>) -> Self {
        match membership.get_node(&node) {
            _ if leader == Some(node) => Self::Leader,
            _ if membership.voter_ids().any(|voter| voter == node) => Self::Follower,
            Some(member) if member.is_read_replica => Self::ReadReplica,
            _ => Self::Learner,
        }
    }
}

impl View {
    pub const AT_START: Self = Self {
        ballot: Ballot { term: 0, candidate: 0, is_elected: false },
        leader: None,
        leading: None,
        has_lease: false,
        has_majority: true,
        has_ended: false,
        elections: 0,
    };

    pub fn check_leading(&self, term: u64) -> Result<(), Unavailable> {
        if self.leading == Some(term) { Ok(()) } else { Err(self.hindrance()) }
    }

    /// Why a write finds no leader here.
    pub fn hindrance(&self) -> Unavailable {
        match self {
            Self { has_ended: true, .. } => Unavailable::Stopped,
            Self { has_majority: false, .. } => Unavailable::NoMajority,
            _ => Unavailable::NotLeader,
        }
    }

    /// The leader, if it is likely to get a write committed.
    pub fn working_leader(&self) -> Option<NodeId> {
        self.leader.filter(|_| self.has_majority)
    }
}

pub async fn keep_current(node: Arc<Running>) {
    let mut metrics = node.raft.metrics();
    let (mut last_contact, mut membership) = (Instant::now(), None);
    loop {
        let old = node.view();
        let new = {
            let metrics = metrics.borrow_and_update();
            if let Err(fatal) = &metrics.running_state {
                node.fail(&format!("this node has dropped out of the cluster, until it is restarted: {fatal}"));
            }
            if membership.as_ref().is_none_or(|known| !Arc::ptr_eq(known, &metrics.membership_config)) {
                node.peers.follow(metrics.membership_config.membership());
                membership = Some(Arc::clone(&metrics.membership_config));
            }
            derive(&node, &metrics, &old, &mut last_contact)
        };
        if new != old {
            publish(&node, new);
            log_change(&node, &old, &new);
        }
        if new.has_ended {
            return;
        }
        if let Ok(Err(_closed)) = tokio::time::timeout(TICK, metrics.changed()).await {
            node.fail("this node has dropped out of the cluster: Raft has stopped");
        }
    }
}

pub fn publish(node: &Running, view: View) {
    node.view.send_replace(view);
    node.leading.send_if_modified(|leading| std::mem::replace(leading, view.leading) != view.leading);
}

pub fn ended(old: &View) -> View {
    View { leader: None, leading: None, has_lease: false, has_majority: false, has_ended: true, ..*old }
}

fn derive(node: &Running, metrics: &Metrics, old: &View, last_contact: &mut Instant) -> View {
    if node.end.borrow().is_some() {
        return ended(old);
    }
    let ballot = Ballot::from(metrics.vote);
    let is_leader = metrics.state == ServerState::Leader;
    let silence = match is_leader {
        true if metrics.membership_config.voter_ids().eq([node.id]) => Some(Duration::ZERO),
        true => metrics.last_quorum_acked.as_ref().map(|acked| acked.elapsed()),
        false => lock(&node.heard).at.map(|at| at.elapsed()),
    };
    if let Some(contact) = silence.and_then(|silence| Instant::now().checked_sub(silence)) {
        *last_contact = contact.max(*last_contact);
    }
    let is_fresh = silence.is_some_and(|silence| silence < LEASE);
    let has_majority = last_contact.elapsed() < MAJORITY_TIMEOUT;
    // After a break, too, the whole log must be applied first: what was proposed before it may still take effect.
    let is_up_to_date = old.leading == Some(ballot.term)
        || metrics.last_applied.is_some_and(|applied| {
            applied.leader_id == metrics.vote.leader_id && Some(applied.index) == metrics.last_log_index
        });
    let may_lead = is_leader && has_majority && is_up_to_date && node.progress.fault().is_none();
    View {
        ballot,
        leader: Some(ballot.candidate)
            .filter(|leader| is_leader || (ballot.is_elected && is_fresh && *leader != node.id)),
        leading: may_lead.then_some(ballot.term),
        has_lease: is_leader && is_fresh,
        has_majority,
        has_ended: false,
        elections: old.elections + u64::from(ballot.is_elected && ballot != old.ballot && *old != View::AT_START),
    }
}

fn log_change(node: &Running, old: &View, new: &View) {
    let term = new.ballot.term;
    match new.working_leader() {
        _ if new.has_ended => {}
        None if old.has_majority && !new.has_majority && node.applied() > 0 => {
            tracing::warn!("cluster: no majority can be reached; searches and binds go on, and writes are refused");
        }
        None => {}
        leader if leader == old.working_leader() && term == old.ballot.term => {}
        Some(leader) if leader == node.id => tracing::info!("cluster: this node leads in term {term}"),
        Some(leader) => {
            let leader = node.address_of(leader).unwrap_or_else(|| crate::types::name(leader));
            tracing::info!("cluster: {leader} leads in term {term}");
        }
    }
}
