//! The clocks of a cluster, which depend on each other.

use std::time::Duration;

/// Also the longest round trip with which heartbeats count.
pub const HEARTBEAT: Duration = Duration::from_millis(300);
/// For this long after a word from its leader, a node votes for nobody else.
pub const LEASE: Duration = Duration::from_millis(1200);
/// A node stands for election between this and another [`LEASE`] after the lease has run out.
pub const CAMPAIGN_DELAY: Duration = Duration::from_millis(700);
/// Writes wait this long for a majority. It outlasts an election, so that clients see only a pause.
pub const MAJORITY_TIMEOUT: Duration = Duration::from_secs(4);
/// A leader that has just been replaced often still learns or tells how its last writes ended.
pub const LAST_WORD: Duration = Duration::from_secs(1);

/// An idle connection carries an empty frame this often.
pub const KEEP_ALIVE: Duration = Duration::from_secs(1);
/// A connection that is silent for this long is dead.
pub const SILENCE: Duration = Duration::from_secs(5);
pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// How often a node looks after its log and the membership.
pub const UPKEEP: Duration = Duration::from_millis(250);
/// How soon a write that the disk refused is tried again.
pub const DISK_RETRY: Duration = Duration::from_secs(1);
/// The limit on a change of the membership, and on waiting for a position in the log.
pub const PATIENCE: Duration = Duration::from_secs(10);
