//! A leader passes on the lead without waiting for anybody to miss it.

use std::collections::BTreeMap;

use openraft::Instant as _;
use tokio::time::timeout;

use crate::net::message::Refusal;
use crate::running::Running;
use crate::timing::{LEASE, MAJORITY_TIMEOUT};
use crate::types::NodeId;

/// On a leader: the other members that have answered lately, each with the index up to which it holds the log.
pub fn answering(node: &Running) -> BTreeMap<NodeId, u64> {
    node.metrics(|metrics| {
        let held = |id: &NodeId| Some(metrics.replication.as_ref()?.get(id)?.as_ref()?.index);
        let heard = metrics.heartbeat.iter().flatten().filter(|(id, _)| **id != node.id);
        let lately = heard.filter(|(_, at)| at.as_ref().is_some_and(|at| at.elapsed() < LEASE));
        lately.map(|(id, _)| (*id, held(id).unwrap_or(0))).collect()
    })
}

/// Without a `target`, the voter with the longest log is taken.
pub async fn transfer(node: &Running, target: Option<NodeId>) -> Result<String, Refusal> {
    let address = |id| node.address_of(id).unwrap_or_default();
    let refuse = |id, why| Err(Refusal::Other(format!("{} {why}", address(id))));
    let is_voter = |id: NodeId| node.membership().voter_ids().any(|voter| voter == id);
    let answering = answering(node);
    let best = answering.iter().filter(|(id, _)| is_voter(**id)).max_by_key(|(_, held)| **held).map(|(id, _)| *id);
    let target = match target.or(best) {
        None => return Err(Refusal::Other("no other voter can be reached".into())),
        Some(id) if id == node.id => return Ok(format!("{} leads", address(id))),
        Some(id) if !is_voter(id) => return refuse(id, "has no vote, so it cannot lead"),
        // A leader that has offered the lead takes no writes until there is a new one.
        Some(id) if !answering.contains_key(&id) => return refuse(id, "cannot be reached"),
        Some(id) => id,
    };
    node.raft.trigger().transfer_leader(target).await.map_err(|_| Refusal::NoLeader)?;
    let mut views = node.view.subscribe();
    let term = node.view().ballot.term;
    let replaced =
        views.wait_for(|view| view.leader.is_some_and(|leader| leader != node.id || view.ballot.term > term));
    match timeout(MAJORITY_TIMEOUT, replaced).await.ok().and_then(Result::ok).and_then(|view| view.leader) {
        Some(leader) if leader == target => Ok(format!("{} leads", address(target))),
        _ => refuse(target, "did not take over"),
    }
}
