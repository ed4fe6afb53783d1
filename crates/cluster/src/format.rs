//! Raft's values as they are stored and sent, so that neither depends on the version of openraft.
//!
//! They are encoded by postcard, so fields and variants can never be reordered.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::{fmt, io};

use openraft::EntryPayload;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::types::{Command, Entry, LeaderId, LogId, Membership, NodeId, SnapshotMeta, StoredMembership, Vote};

const MARKER_VERSION: u8 = 1;

/// A place in the log, and the leader that filled it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub term: u64,
    pub leader: NodeId,
    pub index: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ballot {
    pub term: u64,
    pub candidate: NodeId,
    pub is_elected: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub address: String,
    /// It is never to get a vote.
    pub is_read_replica: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Roster {
    /// Two sets while the voters change.
    pub voters: Vec<BTreeSet<NodeId>>,
    pub members: BTreeMap<NodeId, Member>,
}

/// An entry of the log.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Item {
    pub position: Position,
    pub content: Content,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Content {
    Blank,
    Batch(Bytes),
    Roster(Roster),
    Checkpoint,
}

/// How far a machine has come.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Applied {
    pub last: Option<Position>,
    pub roster_position: Option<Position>,
    pub roster: Roster,
}

/// What a machine keeps for this crate.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Marker {
    /// Ties the machine's files to this node's log.
    pub node: NodeId,
    pub applied: Applied,
}

impl Marker {
    pub fn encode(&self) -> io::Result<Vec<u8>> {
        postcard::to_extend(self, vec![MARKER_VERSION]).map_err(io::Error::other)
    }

    pub fn decode(bytes: &[u8]) -> io::Result<Self> {
        let marker = bytes.strip_prefix(&[MARKER_VERSION]).and_then(|rest| postcard::from_bytes(rest).ok());
        marker.ok_or_else(|| io::Error::other("the store's place in the cluster's log was written by a newer Alder"))
    }
}

/// Copied whole by serde, and never shown: a batch holds password hashes.
#[derive(Clone, PartialEq, Eq)]
pub struct Bytes(pub Arc<[u8]>);

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(deserializer).map(|bytes| Self(bytes.into()))
    }
}

impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}

impl From<LogId> for Position {
    fn from(id: LogId) -> Self {
        Self { term: id.leader_id.term, leader: id.leader_id.node_id, index: id.index }
    }
}

impl From<Position> for LogId {
    fn from(position: Position) -> Self {
        Self::new(LeaderId { term: position.term, node_id: position.leader }, position.index)
    }
}

impl From<Vote> for Ballot {
    fn from(vote: Vote) -> Self {
        Self { term: vote.leader_id.term, candidate: vote.leader_id.node_id, is_elected: vote.committed }
    }
}

impl From<Ballot> for Vote {
    fn from(ballot: Ballot) -> Self {
        Self { leader_id: LeaderId { term: ballot.term, node_id: ballot.candidate }, committed: ballot.is_elected }
    }
}

impl From<&Membership> for Roster {
    fn from(membership: &Membership) -> Self {
        let members = membership.nodes().map(|(id, member)| (*id, member.clone())).collect();
        Self { voters: membership.get_joint_config().clone(), members }
    }
}

impl From<Roster> for Membership {
    fn from(roster: Roster) -> Self {
        // Only the empty roster of a new node can fail: every other was made from a valid membership.
        Self::new(roster.voters, roster.members).unwrap_or_default()
    }
}

impl From<Entry> for Item {
    fn from(entry: Entry) -> Self {
        let content = match entry.payload {
            EntryPayload::Blank => Content::Blank,
            EntryPayload::Normal(Command::Batch(bytes)) => Content::Batch(bytes),
            EntryPayload::Normal(Command::Checkpoint) => Content::Checkpoint,
            EntryPayload::Membership(membership) => Content::Roster((&membership).into()),
        };
        Self { position: entry.log_id.into(), content }
    }
}

impl From<Item> for Entry {
    fn from(item: Item) -> Self {
        let payload = match item.content {
            Content::Blank => EntryPayload::Blank,
            Content::Batch(bytes) => EntryPayload::Normal(Command::Batch(bytes)),
            Content::Checkpoint => EntryPayload::Normal(Command::Checkpoint),
            Content::Roster(roster) => EntryPayload::Membership(roster.into()),
        };
        Self { log_id: item.position.into(), payload }
    }
}

impl From<&SnapshotMeta> for Applied {
    fn from(meta: &SnapshotMeta) -> Self {
        Self {
            last: meta.last_log_id.map(Into::into),
            roster_position: meta.last_membership.log_id().map(Into::into),
            roster: meta.last_membership.membership().into(),
        }
    }
}

impl From<Applied> for SnapshotMeta {
    fn from(applied: Applied) -> Self {
        let last_membership = StoredMembership::new(applied.roster_position.map(Into::into), applied.roster.into());
        Self { last_log_id: applied.last.map(Into::into), last_membership }
    }
}
