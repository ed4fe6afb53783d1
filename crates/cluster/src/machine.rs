//! What a cluster keeps copies of.

use std::io;
use std::pin::Pin;
use std::sync::Arc;

/// The replicated state. All but `answer` may block. `apply`, `install` and `image` never run at the same time.
///
/// A marker says how far the state has come. The machine stores it atomically with that state, and never reads it.
pub trait Machine: Send + Sync + 'static {
    /// Applies committed batches in order, and says of each whether it took effect. There may be none.
    ///
    /// The result must become durable soon, but need not be on return: what a crash loses is applied again. An error
    /// means that nothing happened, and the same call follows a second later.
    fn apply(&self, batches: &[Batch], marker: &[u8]) -> io::Result<Vec<bool>>;

    /// The marker of the state that a crash would leave.
    fn durable_marker(&self) -> io::Result<Option<Vec<u8>>>;

    /// The present state, frozen. It must be cheap, and is not asked for before there is a marker.
    fn image(&self) -> Arc<dyn Image>;

    /// Replaces everything, durably, with what [`Image::write_to`] wrote on another node. An error of the kind
    /// `InvalidData` means that the image is of no use. After any other, the same call follows a second later.
    fn install(&self, image: &mut dyn io::Read, marker: &[u8]) -> io::Result<()>;

    /// Answers [`crate::Node::call_leader`], once for each call. `None` means that this node does not lead and did
    /// nothing, so that the call may go to the next leader.
    fn answer(&self, request: Vec<u8>) -> Pin<Box<dyn Future<Output = Option<Vec<u8>>> + Send>>;
}

/// One state of a [`Machine`].
pub trait Image: Send + Sync {
    /// Images with the same number must have the same digest.
    fn commit(&self) -> u64;

    fn digest(&self) -> [u8; 32];

    fn write_to(&self, out: &mut dyn io::Write) -> io::Result<()>;
}

#[derive(Debug, Clone)]
pub struct Batch {
    /// The term in which it was proposed.
    pub term: u64,
    pub bytes: Arc<[u8]>,
}
