//! The leader's part in changes of the membership.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use openraft::ChangeMembers;
use openraft::errors::{ClientWriteError, RaftError};
use tokio::time::{sleep, timeout};

use crate::format::Member;
use crate::net::Lane;
use crate::net::message::{Order, Refusal, Request, Response};
use crate::running::Running;
use crate::timing::{MAJORITY_TIMEOUT, PATIENCE, UPKEEP};
use crate::types::{Membership, NodeId, name};
use crate::{check_address, handover};

/// Has the leader carry out an order, and waits out an election for that.
pub async fn order(node: &Running, order: Order) -> Result<String, Refusal> {
    let began = Instant::now();
    loop {
        let request = Request::Order { order: order.clone(), is_passed_on: true };
        let done = match node.view().leader {
            Some(leader) if leader == node.id => carry_out(node, order.clone()).await,
            Some(leader) => match node.ask(leader, Lane::Control, &request).await {
                Ok(Response::Done(done)) => done,
                _ => Err(Refusal::NoLeader),
            },
            None => Err(Refusal::NoLeader),
        };
        if done != Err(Refusal::NoLeader) || !node.view().has_majority || began.elapsed() > MAJORITY_TIMEOUT {
            return done;
        }
        sleep(Duration::from_millis(50)).await;
    }
}

pub async fn carry_out(node: &Running, order: Order) -> Result<String, Refusal> {
    let _alone = node.changing.lock().await;
    // A deposed leader must not tell a member that it was removed.
    let term = node.view().leading.ok_or(Refusal::NoLeader)?;
    crate::proposals::confirm(node, term).await.map_err(|_| Refusal::NoLeader)?;
    let stored = node.membership();
    let membership = stored.membership();
    match order {
        Order::Admit { node: id, member, is_new } => admit(node, membership, id, member, is_new).await,
        Order::Remove { name } => remove(node, membership, find(membership, &name)?).await,
        Order::Transfer { name } => {
            handover::transfer(node, name.map(|name| find(membership, &name)).transpose()?).await
        }
    }
}

async fn admit(
    node: &Running,
    membership: &Membership,
    id: NodeId,
    member: Member,
    is_new: bool,
) -> Result<String, Refusal> {
    let done = Ok(format!("{} is a member", member.address));
    let known = membership.get_node(&id);
    let is_settled = node.metrics(|metrics| metrics.committed_membership_config.get_node(&id) == Some(&member));
    match known {
        Some(known) if *known == member && is_settled => return done,
        None if !is_new => return Err(Refusal::Removed),
        _ => {}
    }
    // This also proves that whoever had the address before has gone from it.
    let reached = node.peers.dialer.dial(&member.address, Some(id)).await;
    let (_, here) =
        reached.map_err(|cause| Refusal::Other(format!("the leader {cause}; check `cluster-advertise`")))?;
    if let Some(known) = known
        && let Ok((_, there)) = node.peers.dialer.dial(&known.address, Some(id)).await
        && there.process != here.process
    {
        return Err(Refusal::Twin(known.address.clone()));
    }
    for (former, _) in membership.nodes().filter(|(other, known)| **other != id && known.address == member.address) {
        // A member that has only moved may find its address taken by another that moved too.
        if is_new {
            change(node, leave(membership, *former)).await?;
            tracing::info!("cluster: removed node {}, whose address has a new node", name(*former));
        }
    }
    tracing::info!("cluster: admitting node {} at {}", name(id), member.address);
    change(node, ChangeMembers::SetNodes([(id, member)].into())).await.and(done)
}

async fn remove(node: &Running, membership: &Membership, id: NodeId) -> Result<String, Refusal> {
    let address = node.address_of(id).unwrap_or_default();
    if membership.voter_ids().any(|voter| voter == id) {
        check_rest_can_go_on(node, membership, id)?;
    }
    change(node, leave(membership, id)).await?;
    tracing::info!("cluster: removed node {} at {address}", name(id));
    Ok(format!("removed {address}"))
}

fn leave(membership: &Membership, id: NodeId) -> ChangeMembers<NodeId, Member> {
    match membership.voter_ids().any(|voter| voter == id) {
        true => ChangeMembers::RemoveVoters([id].into()),
        false => ChangeMembers::RemoveNodes([id].into()),
    }
}

fn check_rest_can_go_on(node: &Running, membership: &Membership, leaving: NodeId) -> Result<(), Refusal> {
    let rest: BTreeSet<NodeId> = membership.voter_ids().filter(|voter| *voter != leaving).collect();
    let answering = handover::answering(node).keys().filter(|other| rest.contains(other)).count();
    match (rest.len(), answering + usize::from(rest.contains(&node.id))) {
        (0, _) => Err(Refusal::Other("that is the cluster's only voter".into())),
        (all, up) if up <= all / 2 => Err(Refusal::Other(format!(
            "of the {all} voters that would remain only {up} can be reached, which is no majority: \
             first remove those that are down"
        ))),
        _ => Ok(()),
    }
}

/// By address or by id.
fn find(membership: &Membership, wanted: &str) -> Result<NodeId, Refusal> {
    let wanted = check_address(wanted).unwrap_or_else(|_| wanted.trim().to_ascii_lowercase());
    let found = membership.nodes().find(|(id, member)| member.address == wanted || name(**id) == wanted);
    found.map(|(id, _)| *id).ok_or_else(|| {
        let addresses: Vec<&str> = membership.nodes().map(|(_, member)| member.address.as_str()).collect();
        Refusal::Other(format!("no member has the address or id {wanted:?}; the members are {}", addresses.join(", ")))
    })
}

async fn change(node: &Running, change: ChangeMembers<NodeId, Member>) -> Result<(), Refusal> {
    change_retaining(node, change, false).await
}

/// With `retain`, a voter that is taken out stays as a member.
async fn change_retaining(node: &Running, change: ChangeMembers<NodeId, Member>, retain: bool) -> Result<(), Refusal> {
    match timeout(PATIENCE, node.raft.change_membership(change, retain)).await {
        Ok(Ok(_)) => Ok(()),
        Ok(Err(RaftError::APIError(ClientWriteError::ForwardToLeader(_)))) => Err(Refusal::NoLeader),
        Ok(Err(cause)) => Err(Refusal::Other(cause.to_string())),
        Err(_) => Err(Refusal::Other("no majority has confirmed the change; it may yet take effect".into())),
    }
}

/// Gives votes to learners that have caught up, takes them from read replicas, and finishes what a former leader began.
pub async fn keep_voters_right(node: Arc<Running>) {
    loop {
        let committed_earlier = node.committed();
        sleep(UPKEEP).await;
        let _alone = node.changing.lock().await;
        if node.view().leader == Some(node.id) && node.progress.machine_fault.get().is_some() {
            let _ = handover::transfer(&node, None).await;
        }
        if node.view().leading.is_none() {
            continue;
        }
        let stored = node.membership();
        let membership = stored.membership();
        let is_replica = |id: &NodeId| membership.get_node(id).is_some_and(|member| member.is_read_replica);
        let answering = handover::answering(&node);
        let is_due = |id: &NodeId| !is_replica(id) && answering.get(id).is_some_and(|has| *has >= committed_earlier);
        let may_step_back = |id: &NodeId| is_replica(id) && check_rest_can_go_on(&node, membership, *id).is_ok();
        let (due, stepping_back) = (membership.learner_ids().find(is_due), membership.voter_ids().find(may_step_back));

        if let [_, last] = membership.get_joint_config().as_slice() {
            let retain = membership.voter_ids().filter(|id| !last.contains(id)).all(|id| is_replica(&id));
            let _ = change_retaining(&node, ChangeMembers::ReplaceAllVoters(last.clone()), retain).await;
        } else if let Some(id) = due {
            if change(&node, ChangeMembers::AddVoterIds([id].into())).await.is_ok() {
                tracing::info!("cluster: {} has caught up, and now votes", node.address_of(id).unwrap_or_default());
            }
        } else if let Some(id) = stepping_back {
            let _ = change_retaining(&node, ChangeMembers::RemoveVoters([id].into()), true).await;
        }
    }
}
