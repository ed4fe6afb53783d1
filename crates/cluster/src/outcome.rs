//! How a proposal or a call can end.

use std::pin::Pin;
use std::task::{Context, Poll};

use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// Durable on a majority, and applied on this node.
    Applied,
    /// It has no effect, and never will.
    NotWritten(Unavailable),
    /// It is in the log, and another leader may yet commit it.
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Unavailable {
    #[error("the cluster is changing its leader")]
    NotLeader,
    #[error("this node cannot reach a majority of the cluster")]
    NoMajority,
    #[error("the cluster's leader had to drop the writes before this one")]
    Skipped,
    #[error("the change is larger than the {} MiB that a cluster can carry", crate::MAX_BATCH >> 20)]
    TooLarge,
    #[error("this node no longer takes part in the cluster")]
    Stopped,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reply {
    pub bytes: Vec<u8>,
    /// A node that has applied this much of the log shows all that the answer rests on.
    pub position: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum CallError {
    #[error(transparent)]
    NotDone(Unavailable),
    #[error("the cluster's leader was lost before it answered")]
    Unknown,
}

/// A result that is sure to come. The work goes on if this is dropped.
#[derive(Debug)]
pub struct Pending<T> {
    receiver: oneshot::Receiver<T>,
    if_stopped: T,
}

impl<T> Pending<T> {
    pub(crate) fn new(if_stopped: T) -> (oneshot::Sender<T>, Self) {
        let (sender, receiver) = oneshot::channel();
        (sender, Self { receiver, if_stopped })
    }

    /// For threads that run no asynchronous tasks.
    pub fn wait(self) -> T {
        self.receiver.blocking_recv().unwrap_or(self.if_stopped)
    }
}

impl<T: Clone + Unpin> Future for Pending<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        Pin::new(&mut self.receiver).poll(context).map(|result| result.unwrap_or_else(|_| self.if_stopped.clone()))
    }
}
