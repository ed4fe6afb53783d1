//! The durable store: records and a log of commits, as bytes, in a data directory.
//!
//! ```text
//! lock             locked while a process uses the directory; holds its pid
//! current          two lines of text: the format version and the generation in use
//! ballast          reserved space, given up so that the store can open on a full disk
//! generation-N/    one complete store
//!     db, conf, snap.*, blobs/    sled's files; `blobs/` stays empty
//!     witness                     how far the store is known to have come
//! ```
//!
//! Import, restore and compaction build a new generation and switch to it by replacing `current`.
//!
//! sled is trusted for one thing: after a crash it holds a prefix of the writes made to it. Durability comes from
//! `sync`, atomic commits from `journal`, and proof that nothing is missing from `witness` and the digests in `format`.

mod ballast;
mod data_dir;
mod error;
#[cfg(test)]
mod faults;
mod files;
mod format;
mod generation;
mod journal;
mod pointer;
mod read;
mod store;
mod sync;
#[cfg(test)]
mod tests;
mod tree;
mod update;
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
