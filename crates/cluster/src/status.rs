//! The state of every member, and the proof that their copies are alike.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use crate::applier::Contents;
use crate::format::Member;
use crate::net::Lane;
use crate::net::message::{Proof, Request, Response};
use crate::running::Running;
use crate::types::{Command, NodeId, name};
use crate::{Image, Role, blocking, lock, readiness};

/// How long each step waits for the log before it makes do without.
const WAIT: Duration = Duration::from_secs(3);

/// As one member sees it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Status {
    pub cluster: String,
    pub term: u64,
    /// In the order of their addresses.
    pub members: Vec<MemberStatus>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct MemberStatus {
    pub id: String,
    pub address: String,
    pub role: Role,
    /// What the member says of itself, or why it says nothing.
    pub report: Result<Report, String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Report {
    pub version: String,
    /// The index of the last entry of the log that it has applied.
    pub applied: u64,
    pub digest: Option<Digest>,
    /// Why it is not fit to be read.
    pub problem: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest {
    pub commit: u64,
    pub value: [u8; 32],
}

impl Status {
    pub fn leader(&self) -> Option<&MemberStatus> {
        self.members.iter().find(|member| member.role == Role::Leader)
    }

    /// By how many entries a report trails the one that is furthest.
    pub fn lag(&self, report: &Report) -> u64 {
        self.reports().map(|other| other.applied.saturating_sub(report.applied)).max().unwrap_or(0)
    }

    /// Whether the members that answered are alike. `None` if some gave no digest, or one of another commit.
    pub fn digests_agree(&self) -> Option<bool> {
        let mut by_commit = HashMap::new();
        let mut digests = self.reports().filter_map(|report| report.digest);
        if digests.any(|digest| *by_commit.entry(digest.commit).or_insert(digest.value) != digest.value) {
            return Some(false);
        }
        (by_commit.len() == 1 && self.reports().all(|report| report.digest.is_some())).then_some(true)
    }

    fn reports(&self) -> impl Iterator<Item = &Report> {
        self.members.iter().filter_map(|member| member.report.as_ref().ok())
    }
}

pub async fn gather(node: &Running, with_digests: bool) -> Status {
    let proof = match with_digests {
        true => checkpoint(node).await.map_or(Proof::Present, Proof::Checkpoint),
        false => Proof::None,
    };
    let (view, stored) = (node.view(), node.membership());
    let membership = stored.membership();
    let describe = async |(id, member): (NodeId, Member)| MemberStatus {
        id: name(id),
        role: Role::of(id, membership, view.working_leader()),
        address: member.address,
        report: report_of(node, id, proof).await,
    };
    let members: Vec<(NodeId, Member)> = membership.nodes().map(|(id, member)| (*id, member.clone())).collect();
    let mut members = join_all(members.into_iter().map(describe)).await;
    members.sort_by(|left, right| left.address.cmp(&right.address));
    let cluster = node.peers.dialer.cluster.get().map(|id| format!("{id:016x}")).unwrap_or_default();
    Status { cluster, term: view.ballot.term, members }
}

async fn report_of(node: &Running, id: NodeId, proof: Proof) -> Result<Report, String> {
    if id == node.id {
        return Ok(report(node, proof).await);
    }
    match node.ask(id, Lane::Control, &Request::Report(proof)).await.map_err(|cause| cause.to_string())? {
        Response::Report(report) => Ok(report),
        other => Err(format!("it answered {other:?}")),
    }
}

async fn checkpoint(node: &Running) -> Option<u64> {
    match node.view().working_leader()? {
        leader if leader == node.id => place_checkpoint(node).await,
        leader => match node.ask(leader, Lane::Control, &Request::Checkpoint).await {
            Ok(Response::Checkpoint(index)) => index,
            _ => None,
        },
    }
}

pub async fn place_checkpoint(node: &Running) -> Option<u64> {
    node.view().leading?;
    Some(timeout(WAIT, node.raft.client_write(Command::Checkpoint)).await.ok()?.ok()?.log_id.index)
}

pub async fn report(node: &Running, proof: Proof) -> Report {
    let image = image_for(node, proof).await;
    let (applied, problem) = (node.applied(), readiness::check(node).err());
    let digest = match image {
        Some(image) => blocking(move || Ok(Digest { commit: image.commit(), value: image.digest() })).await.ok(),
        None => None,
    };
    Report { version: env!("CARGO_PKG_VERSION").into(), applied, digest, problem }
}

async fn image_for(node: &Running, proof: Proof) -> Option<Arc<dyn Image>> {
    match proof {
        Proof::None => return None,
        Proof::Present => {}
        Proof::Checkpoint(index) => {
            let _ = timeout(WAIT, node.progress.applied.subscribe().wait_for(|applied| *applied >= index)).await;
            if let Some(checkpoint) = lock(&node.progress.checkpoints).remove(&index) {
                return Some(checkpoint.image);
            }
        }
    }
    match timeout(WAIT, node.raft.get_snapshot()).await.ok()?.ok()??.snapshot {
        Contents::Own(image) => Some(image),
        Contents::Received(_) | Contents::Nothing => None,
    }
}
