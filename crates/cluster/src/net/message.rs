//! What follows the greeting. Encoded by postcard: any change but a new last variant needs a new protocol version.

use serde::{Deserialize, Serialize};

use crate::format::{Applied, Ballot, Bytes, Item, Member, Position};
use crate::types::NodeId;
use crate::{Report, Status, Unavailable};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Request {
    Append {
        ballot: Ballot,
        previous: Option<Position>,
        items: Vec<Item>,
        committed: Option<Position>,
    },
    Vote {
        ballot: Ballot,
        last: Option<Position>,
        is_trial: bool,
        is_handover: bool,
    },
    Handover {
        ballot: Ballot,
        to: NodeId,
        last: Option<Position>,
    },
    /// Gets no response. The parts of an image have a connection to themselves.
    ImagePart(Bytes),
    ImageEnd {
        ballot: Ballot,
        applied: Applied,
    },
    Call(Call),
    /// Any node takes an order, and passes it on to the leader once.
    Order {
        order: Order,
        is_passed_on: bool,
    },
    Checkpoint,
    Report(Proof),
    Status {
        with_digests: bool,
    },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Response {
    Appended,
    Conflict,
    /// The ballot that the node holds, in answer to a lower one or to an image.
    Holds(Ballot),
    Voted {
        ballot: Ballot,
        last: Option<Position>,
        is_granted: bool,
    },
    Noted,
    Answer(Answer),
    /// What was done, in words.
    Done(Result<String, Refusal>),
    Checkpoint(Option<u64>),
    Report(Report),
    Status(Status),
    Failed(String),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Call {
    /// The term of the leader that it is meant for.
    pub term: u64,
    /// Random, and new at each start of the caller.
    pub caller: u64,
    pub number: u64,
    /// The caller will never again send a call with a lower number.
    pub oldest_open: u64,
    pub request: Bytes,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    Given { bytes: Bytes, position: u64 },
    Declined(Unavailable),
    Lost,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Order {
    /// Also brings what the cluster knows of a member up to date.
    Admit {
        node: NodeId,
        member: Member,
        is_new: bool,
    },
    Remove {
        name: String,
    },
    Transfer {
        name: Option<String>,
    },
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    #[error("the cluster has no leader that a majority follows")]
    NoLeader,
    #[error("this node was removed from the cluster, and its entries are no longer kept up to date")]
    Removed,
    #[error("{0}")]
    Other(String),
    #[error("this data directory is a copy of the one that {0} runs on: empty it, and join as a new node")]
    Twin(String),
}

/// Which state a node is to digest.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Proof {
    None,
    Present,
    Checkpoint(u64),
}
