//! A node as the cluster that the directory's writer commits to.

use alder_cluster::{CallError, Node, Outcome, Unavailable};
use alder_directory::{Answered, Cluster, ClusterError};
use tokio::runtime::Handle;

pub struct Consensus {
    pub node: Node,
    pub runtime: Handle,
}

impl Cluster for Consensus {
    fn leading(&self) -> Option<u64> {
        self.node.leading()
    }

    fn propose(&self, term: u64, batch: Vec<u8>) -> Result<(), ClusterError> {
        match self.node.propose(term, batch).wait() {
            Outcome::Applied => Ok(()),
            Outcome::NotWritten(cause) => Err(not_written(cause)),
            Outcome::Unknown => Err(ClusterError::Unknown),
        }
    }

    fn confirm(&self, term: u64) -> Result<(), ClusterError> {
        self.node.confirm(term).wait().map_err(not_written)
    }

    fn forward(&self, order: Vec<u8>, reply: Answered) {
        let node = self.node.clone();
        self.runtime.spawn(async move {
            reply(match node.call_leader(order).await {
                Ok(answer) if node.wait_applied(answer.position).await => Ok(answer.bytes),
                Ok(_) => Err(ClusterError::Behind),
                Err(CallError::NotDone(cause)) => Err(not_written(cause)),
                Err(CallError::Unknown) => Err(ClusterError::Unknown),
            });
        });
    }

    fn stop(&self) {
        self.node.stop();
    }
}

fn not_written(cause: Unavailable) -> ClusterError {
    match cause {
        Unavailable::TooLarge => ClusterError::TooLarge,
        cause => ClusterError::NotWritten(cause.to_string()),
    }
}
