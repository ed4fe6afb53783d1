//! Folds the journal into a new checkpoint, and gives back the space of what that replaces. It touches only segments
//! that are complete, so commits go on beside it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use super::checkpoint::{self, Checkpoint, Draft, Meta, Size};
use super::format::Progress;
use super::segment::{self, HISTORY, JOURNAL};
use super::{DiskError, files, merge};

/// The checkpoint in use. A compaction keeps it locked throughout, and replaces it.
#[derive(Clone)]
pub struct Current(Arc<Mutex<Checkpoint>>);

impl Current {
    pub fn new(checkpoint: Checkpoint) -> Self {
        Self(Arc::new(Mutex::new(checkpoint)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Checkpoint> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Compaction {
    pub directory: PathBuf,
    pub current: Current,
    /// After the last batch to be folded in, which is durable and ends a segment.
    pub progress: Progress,
    /// The oldest segment that the log needs as of that batch.
    pub first_segment: u64,
}

impl Compaction {
    /// Returns the size of the new checkpoint.
    pub fn run(&self, is_cancelled: &AtomicBool) -> Result<Size, DiskError> {
        let go_on = || match is_cancelled.load(Ordering::Relaxed) {
            true => Err(DiskError::io("compact", &self.directory)(io::ErrorKind::Interrupted.into())),
            false => Ok(()),
        };
        let (started, last, mut current) = (Instant::now(), self.progress.sequence, self.current.lock());
        *current = self.next_checkpoint(&mut current, go_on).inspect_err(|_| Draft::discard(&self.directory))?;
        remove_superseded(&self.directory, &current)?;
        for segment in files::numbered(&self.directory, JOURNAL)?.into_iter().filter(|segment| *segment <= last) {
            go_on()?;
            segment::drop_records(&self.directory, segment, last)?;
        }
        tracing::info!("compacted the store up to commit {} in {:.1?}", self.progress.head.commit, started.elapsed());
        Ok(current.meta.size)
    }

    pub fn spawn(self) -> Result<Running, DiskError> {
        let (is_cancelled, directory) = (Arc::new(AtomicBool::new(false)), self.directory.clone());
        let flag = Arc::clone(&is_cancelled);
        let thread = thread::Builder::new().name("compactor".into()).spawn(move || self.run(&flag));
        Ok(Running { thread: Some(thread.map_err(DiskError::io("compact", &directory))?), is_cancelled, directory })
    }

    fn next_checkpoint(
        &self,
        old: &mut Checkpoint,
        go_on: impl Fn() -> Result<(), DiskError>,
    ) -> Result<Checkpoint, DiskError> {
        let mut draft = Draft::create(&self.directory)?;
        merge::records(&self.directory, old, self.progress.sequence, |key, value| {
            go_on().and_then(|()| draft.put(key, value))
        })?;
        draft.finish(old.number + 1, Meta { progress: self.progress, first_segment: self.first_segment, ..old.meta })
    }
}

/// A compaction on a thread of its own. Dropping it cancels it, and waits for it to stop.
pub struct Running {
    thread: Option<JoinHandle<Result<Size, DiskError>>>,
    is_cancelled: Arc<AtomicBool>,
    directory: PathBuf,
}

impl Running {
    pub fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    pub fn wait(mut self) -> Result<Size, DiskError> {
        let outcome = self.thread.take().and_then(|thread| thread.join().ok());
        outcome.unwrap_or_else(|| Err(DiskError::io("compact", &self.directory)(io::Error::other("an internal fault"))))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
        drop(self.thread.take().map(JoinHandle::join));
    }
}

/// Makes the choice of checkpoint durable, and then removes the others, and the segments that the log has left behind.
pub fn remove_superseded(directory: &Path, current: &Checkpoint) -> Result<(), DiskError> {
    files::sync(directory)?;
    let first_segment = current.meta.first_segment;
    for (prefix, first) in [(checkpoint::PREFIX, current.number), (JOURNAL, first_segment), (HISTORY, first_segment)] {
        for number in files::numbered(directory, prefix)?.into_iter().filter(|number| *number < first) {
            files::remove_leftover(&directory.join(format!("{prefix}{number}")));
        }
    }
    Ok(())
}
