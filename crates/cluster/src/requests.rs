//! What a node does with each request from another.

use std::error::Error;
use std::fs::File;
use std::sync::Arc;

use openraft::raft::{AppendEntriesRequest, AppendEntriesResponse, TransferLeaderRequest, VoteRequest};

use crate::applier::Contents;
use crate::net::message::{Request, Response};
use crate::running::Running;
use crate::types::Snapshot;
use crate::{calls, membership, status};

/// `image` is what came before an `ImageEnd`.
pub async fn respond(
    node: &Arc<Running>,
    request: Request,
    image: Option<File>,
) -> Result<Response, Box<dyn Error + Send + Sync>> {
    Ok(match request {
        Request::Append { ballot, previous, items, committed } => {
            node.hear_leader(ballot, committed);
            // Raft is waiting for room on the disk, and requests would only pile up before it.
            if let Some(fault) = node.progress.log_fault.get() {
                return Err(fault.into());
            }
            let request = AppendEntriesRequest {
                vote: ballot.into(),
                prev_log_id: previous.map(Into::into),
                entries: items.into_iter().map(Into::into).collect(),
                leader_commit: committed.map(Into::into),
            };
            match node.raft.append_entries(request).await? {
                AppendEntriesResponse::Success => Response::Appended,
                AppendEntriesResponse::Conflict => Response::Conflict,
                AppendEntriesResponse::HigherVote(vote) => Response::Holds(vote.into()),
                AppendEntriesResponse::PartialSuccess(_) => return Err("only some entries were appended".into()),
            }
        }
        Request::Vote { ballot, last, is_trial, is_handover } => {
            let request = VoteRequest {
                vote: ballot.into(),
                last_log_id: last.map(Into::into),
                leadership_transfer: is_handover,
            };
            let voted = if is_trial { node.raft.pre_vote(request).await } else { node.raft.vote(request).await }?;
            let last = voted.last_log_id.map(Into::into);
            Response::Voted { ballot: voted.vote.into(), last, is_granted: voted.vote_granted }
        }
        Request::Handover { ballot, to, last } => {
            let request = TransferLeaderRequest::new(ballot.into(), to, last.map(Into::into));
            node.raft.handle_transfer_leader(request).await??;
            Response::Noted
        }
        Request::ImagePart(_) => Response::Noted,
        Request::ImageEnd { ballot, applied } => {
            tracing::info!("cluster: installing the leader's copy of the directory");
            let snapshot = Snapshot { meta: applied.into(), snapshot: Contents::Received(image.ok_or("no image")?) };
            Response::Holds(node.raft.install_full_snapshot(ballot.into(), snapshot).await?.vote.into())
        }
        Request::Call(call) => Response::Answer(calls::answer_once(node, call).await),
        Request::Order { order, is_passed_on: true } => Response::Done(membership::carry_out(node, order).await),
        Request::Order { order, is_passed_on: false } => Response::Done(membership::order(node, order).await),
        Request::Checkpoint => Response::Checkpoint(status::place_checkpoint(node).await),
        Request::Report(proof) => Response::Report(status::report(node, proof).await),
        Request::Status { with_digests } => Response::Status(status::gather(node, with_digests).await),
    })
}
