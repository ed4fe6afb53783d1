//! The directory as the state that a cluster keeps copies of.

use std::io;
use std::pin::Pin;
use std::sync::Arc;

use alder_cluster::{Batch, Image, Machine};
use alder_directory::{Directory, Replica, ReplicaError};
use tokio::sync::oneshot;

pub struct DirectoryMachine {
    pub directory: Arc<Directory>,
    pub replica: Replica,
}

struct DirectoryImage(alder_directory::Image);

impl Machine for DirectoryMachine {
    fn apply(&self, batches: &[Batch], marker: &[u8]) -> io::Result<Vec<bool>> {
        self.replica.apply(batches.iter().map(|batch| (batch.term, &*batch.bytes)), marker).map_err(io::Error::other)
    }

    fn durable_marker(&self) -> io::Result<Option<Vec<u8>>> {
        Ok(self.replica.durable_marker())
    }

    fn image(&self) -> Arc<dyn Image> {
        Arc::new(DirectoryImage(self.replica.image()))
    }

    fn install(&self, image: &mut dyn io::Read, marker: &[u8]) -> io::Result<()> {
        self.replica.install(image, marker).map_err(|cause| match cause {
            ReplicaError::Image(_) => io::Error::new(io::ErrorKind::InvalidData, cause),
            _ => io::Error::other(cause),
        })
    }

    fn answer(&self, request: Vec<u8>) -> Pin<Box<dyn Future<Output = Option<Vec<u8>>> + Send>> {
        let (sender, answer) = oneshot::channel();
        self.directory.obey(&request, move |answer| drop(sender.send(answer)));
        // The caller takes an empty answer for an unknown outcome.
        Box::pin(async { answer.await.unwrap_or(Some(Vec::new())) })
    }
}

impl Image for DirectoryImage {
    fn commit(&self) -> u64 {
        self.0.commit()
    }

    fn digest(&self) -> [u8; 32] {
        self.0.digest()
    }

    fn write_to(&self, out: &mut dyn io::Write) -> io::Result<()> {
        self.0.write_to(out)
    }
}
