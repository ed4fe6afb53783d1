//! The way of a batch into the log, and the truth about how it ended.

use std::sync::Arc;

use openraft::errors::ClientWriteError;
use openraft::impls::ProgressResponder;
use openraft::{LinearizerOption, ReadPolicy};
use tokio::sync::{mpsc, oneshot};

use crate::format::Bytes;
use crate::running::Running;
use crate::timing::{LAST_WORD, MAJORITY_TIMEOUT};
use crate::types::{Command, LeaderId};
use crate::{Outcome, Unavailable};

pub struct Proposal {
    pub term: u64,
    pub batch: Vec<u8>,
    pub outcome: oneshot::Sender<Outcome>,
}

/// One task submits them all, so they keep their order.
pub async fn submit_all(node: Arc<Running>, mut proposals: mpsc::UnboundedReceiver<Proposal>) {
    let mut views = node.view.subscribe();
    while let Some(Proposal { term, batch, outcome }) = proposals.recv().await {
        // Raft refuses entries as soon as its lease runs out. A short stall should only delay them.
        let _ = views.wait_for(|view| view.has_lease || view.leading != Some(term)).await;
        if let Err(why) = node.view().check_leading(term) {
            let _ = outcome.send(Outcome::NotWritten(why));
            continue;
        }
        let (responder, result) = ProgressResponder::complete_only();
        let write = node.raft.write(Command::Batch(Bytes(batch.into())));
        if write.with_leader(LeaderId { term, node_id: node.id }).responder(responder).await.is_err() {
            let _ = outcome.send(Outcome::NotWritten(Unavailable::Stopped));
            continue;
        }
        let mut views = views.clone();
        tokio::spawn(async move {
            let deposed = async {
                let _ = views.wait_for(|view| view.leading != Some(term)).await;
                tokio::time::sleep(LAST_WORD).await;
            };
            let _ = outcome.send(tokio::select! {
                biased;
                result = result => match result {
                    Ok(Ok(applied)) if applied.data => Outcome::Applied,
                    Ok(Ok(_)) => Outcome::NotWritten(Unavailable::Skipped),
                    Ok(Err(ClientWriteError::ForwardToLeader(_))) => Outcome::NotWritten(Unavailable::NotLeader),
                    Ok(Err(_)) | Err(_) => Outcome::Unknown,
                },
                () = deposed => Outcome::Unknown,
            });
        });
    }
}

/// Asks a majority afresh, so it does not rest on any clock.
pub async fn confirm(node: &Running, term: u64) -> Result<(), Unavailable> {
    node.view().check_leading(term)?;
    let afresh = LinearizerOption::from(ReadPolicy::ReadIndex).with_wait_timeout(MAJORITY_TIMEOUT);
    let mut views = node.view.subscribe();
    let deposed = async { drop(views.wait_for(|view| view.leading != Some(term)).await) };
    let is_confirmed = tokio::select! {
        confirmed = node.raft.get_read_linearizer(afresh) => {
            confirmed.is_ok_and(|confirmed| confirmed.read_log_id().committed_leader_id().term == term)
        }
        () = deposed => false,
    };
    if is_confirmed { Ok(()) } else { Err(node.view().hindrance()) }
}
