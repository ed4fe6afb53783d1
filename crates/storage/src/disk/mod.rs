//! The durable store: records and a log of commits, as bytes, in a data directory.
//!
//! ```text
//! lock             locked while a process uses the directory; holds its pid
//! current          two lines of text: the format version and the generation in use
//! ballast          reserved space, given up so that the store can open on a full disk
//! generation-N/    one complete store
//!     checkpoint-N/    all records as of one batch, in sled
//!     journal-N        the batches since, each with its records and its commits
//!     history-N        earlier batches, with their commits alone
//!     witness          how far the store is known to have come
//! ```
//!
//! A commit appends to the `journal`. In the background, `compaction` folds that into the next `checkpoint`. Import
//! and restore build a new generation, and switch to it by replacing `current`. That nothing is missing is proved by
//! checksums and by the `witness`.

mod ballast;
mod checkpoint;
mod compaction;
mod data_dir;
mod error;
#[cfg(test)]
mod faults;
mod files;
mod format;
mod format_1;
mod frame;
mod generation;
mod journal;
mod log;
mod merge;
mod pointer;
mod recovery;
mod segment;
mod stand_in;
mod store;
mod sync;
#[cfg(test)]
mod tests;
mod tree;
mod witness;

use std::collections::BTreeMap;

pub use data_dir::DataDir;
pub use error::{CommitError, Damage, DiskError};
pub use format::FORMAT_VERSION;
pub use generation::Generation;
pub use store::Store;

/// Names one record. Records are stored and scanned in the order of their keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RecordKey {
    pub entry: u64,
    /// Zero for the entry's head record.
    pub attribute: u32,
    pub chunk: u32,
}

/// How far the directory has come. Neither number ever goes back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Head {
    pub commit: u64,
    pub next_entry_id: u64,
}

/// What one call of [`Store::commit`] writes, all or nothing. Values may have any length.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// `None` deletes the record.
    pub records: BTreeMap<RecordKey, Option<Vec<u8>>>,
    /// Log records by commit number: ascending, after the store's head and no later than `head`.
    pub commits: Vec<(u64, Vec<u8>)>,
    pub head: Head,
}

impl Batch {
    /// Refuses a batch that would move the head back, or put a log record outside the span that it moves over.
    fn require_to_follow(&self, head: Head) -> Result<(), DiskError> {
        let last = self.commits.iter().try_fold(head.commit, |last, &(commit, _)| (commit > last).then_some(commit));
        if last.is_none_or(|last| last > self.head.commit) || self.head.next_entry_id < head.next_entry_id {
            return Err(DiskError::OutOfOrder { head: head.commit });
        }
        Ok(())
    }
}
