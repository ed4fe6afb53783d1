//! One snapshot as a stream of bytes: every entry with its id, and the head. The log is no part of it.
//!
//! ```text
//! "ALDER BACKUP\n"
//! block    format version (8), commit (8), next entry id (8), number of entries (8), time (8)
//! block*   records in key order, each as entry (8), attribute (4), chunk (4), length (4) and its bytes
//! block    empty
//! ```
//!
//! Numbers are big-endian. Records are those of `record.rs`, and `blocks` has the framing. Every later format keeps the
//! first line, and its version at the start of the first block.

mod blocks;
mod read;
#[cfg(test)]
mod tests;
mod write;

use std::io;

pub use read::check;
pub use write::Pieces;

use crate::LoadError;
use crate::disk::Head;

/// How every backup starts.
pub const MAGIC: &[u8] = b"ALDER BACKUP\n";
const VERSION: u64 = 1;

/// What a backup says of itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Summary {
    pub head: Head,
    /// Those of `cn=config` included.
    pub entries: u64,
    /// When it was taken, in seconds since 1970.
    pub time: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum BackupError {
    #[error("it is not a backup made by `alder backup`")]
    Foreign,
    #[error("it has format {0}, but this version of Alder reads only format {VERSION}; use a newer version")]
    NewerFormat(u64),
    #[error("it is incomplete: it breaks off after {0} bytes")]
    Truncated(u64),
    #[error("it is damaged: the block at byte {0} does not match its checksum")]
    Checksum(u64),
    #[error("it is damaged: {0}")]
    Malformed(&'static str),
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error(transparent)]
    Io(#[from] io::Error),
}
