//! What can go wrong with a data directory, in an administrator's words.

use std::io;
use std::path::{Path, PathBuf};

use super::{FORMAT_VERSION, RecordKey};

/// Each message is complete: it names the file and includes the cause.
#[derive(Debug, thiserror::Error)]
pub enum DiskError {
    #[error("the data directory `{path}` is in use by {}", holder(*.pid))]
    InUse { path: PathBuf, pid: Option<u32> },
    #[error("the data directory `{path}` holds no data")]
    NoStore { path: PathBuf },
    #[error(
        "`{path}` says that the data directory has format {found}, but this version of Alder reads only up to format \
         {FORMAT_VERSION}; use a newer version"
    )]
    NewerFormat { path: PathBuf, found: u64 },
    #[error("`{path}` is damaged: {damage}; restore a backup")]
    Damaged { path: PathBuf, damage: Damage },
    #[error("cannot {action} `{path}`: {cause}")]
    Io { action: &'static str, path: PathBuf, cause: io::Error },
    #[error("the new data is in place, but a power cut may bring back the old: {0}")]
    UnsyncedSwitch(Box<Self>),
    #[error("the store in `{path}` has been replaced by an import or a restore")]
    Replaced { path: PathBuf },
    #[error("the record {0:?} was loaded twice, or out of order")]
    MisplacedRecord(RecordKey),
    #[error("the batch does not follow on from commit {head}")]
    OutOfOrder { head: u64 },
}

/// How a store was found to be damaged.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Damage {
    #[error("it is missing")]
    Missing,
    #[error("it names generation {0}, which is missing")]
    NoGeneration(u64),
    #[error("{0} cannot be read")]
    Unreadable(&'static str),
    #[error("it ends at commit {found}, but had reached commit {witnessed}")]
    LostCommits { found: u64, witnessed: u64 },
    #[error("{0} do not match their digest")]
    WrongDigest(&'static str),
    #[error("the storage engine failed on it ({0})")]
    Engine(String),
}

/// After either error the store goes on from the state before the batch.
#[derive(Debug, thiserror::Error)]
pub enum CommitError {
    /// The batch is not on disk and never will be.
    #[error("nothing was written: {0}")]
    NotWritten(DiskError),
    /// The batch may be on disk. If so it is undone as soon as the disk works, but it stays if the process ends first.
    #[error("the change may or may not have been written: {0}")]
    OutcomeUnknown(DiskError),
}

impl DiskError {
    /// For `map_err`.
    pub(super) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause }
    }

    /// Like [`Self::io`], for a file without which the store is incomplete.
    pub(super) fn opening(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| match cause.kind() {
            io::ErrorKind::NotFound => Self::damaged(path, Damage::Missing),
            _ => Self::io("open", path)(cause),
        }
    }

    pub(super) fn damaged(path: &Path, damage: Damage) -> Self {
        Self::Damaged { path: path.to_owned(), damage }
    }

    /// Whether the disk is full or a quota is used up.
    pub fn is_out_of_space(&self) -> bool {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        matches!(self, Self::Io { cause, .. } if matches!(cause.kind(), StorageFull | QuotaExceeded))
    }
}

fn holder(pid: Option<u32>) -> String {
    pid.map_or_else(|| "another process".to_owned(), |pid| format!("process {pid}"))
}
