//! openraft, with this crate's types filled in.

use std::fmt;
use std::time::Duration;

use openraft::type_config::alias;
use openraft::{Config, SnapshotPolicy};
use serde::{Deserialize, Serialize};

use crate::applier::{Applier, Contents};
use crate::format::{Bytes, Member};
use crate::timing::{CAMPAIGN_DELAY, HEARTBEAT, LEASE};

openraft::declare_raft_types!(pub Types: D = Command, R = bool, Node = Member);

pub type NodeId = u64;
pub type Raft = openraft::Raft<Types, Applier>;
pub type Metrics = openraft::RaftMetrics<Types>;
pub type Membership = openraft::Membership<NodeId, Member>;
pub type Entry = alias::EntryOf<Types>;
pub type LeaderId = alias::LeaderIdOf<Types>;
pub type LogId = alias::LogIdOf<Types>;
pub type Snapshot = alias::SnapshotOf<Types, Contents>;
pub type SnapshotMeta = alias::SnapshotMetaOf<Types>;
pub type StoredMembership = alias::StoredMembershipOf<Types>;
pub type Vote = alias::VoteOf<Types>;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Command {
    Batch(Bytes),
    /// Each node keeps its image here for a while, so that their digests can be compared while writes go on.
    Checkpoint,
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// A node's id as people see it.
pub fn name(node: NodeId) -> String {
    format!("{node:08x}")
}

pub fn config() -> Config {
    let millis = |time: Duration| time.as_millis() as u64;
    Config {
        cluster_name: "alder".into(),
        heartbeat_interval: millis(HEARTBEAT),
        election_timeout_min: millis(CAMPAIGN_DELAY),
        election_timeout_max: millis(LEASE),
        // A node that was cut off or paused must not unseat a working leader when it returns.
        enable_pre_vote: Some(true),
        // What a leader remembers of forwarded calls lasts for one term, and not across a restart.
        enable_leader_restore: Some(false),
        // Otherwise one follower that was rolled back to an old disk image would stop the leader.
        allow_log_reversion: Some(true),
        // `trimming` decides, by bytes.
        snapshot_policy: SnapshotPolicy::Never,
        max_in_snapshot_log_to_keep: u64::MAX,
        backoff: "50ms 100ms 200ms ...500ms".into(),
        ..Config::default()
    }
}
