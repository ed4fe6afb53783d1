//! sled as one ordered map, with its traps fenced off. Nothing else calls into the engine.

use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use sled::IVec;

use super::stand_in::StandIn;
use super::{Damage, DiskError, files, sync};

/// sled moves a leaf of larger values to a file in `blobs/`, which it never syncs.
pub const MAX_VALUE_SIZE: usize = 4096;

/// A tree is written and read in order, so a cache gains little.
const CACHE_BYTES: u64 = 4 << 20;

/// sled queues buffers for the disk without limit, so a long run of writes waits for it at this interval.
const MAX_UNSYNCED_BYTES: usize = 8 << 20;

/// How long the I/O threads of a closed tree may take to finish.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(10);

/// After any error a tree must be dropped: it refuses writes, and may show some that never reached the disk.
pub struct Tree {
    data: sled::Tree,
    /// Must come after the tree.
    db: Arc<Closer>,
    /// Our own handle to sled's data file.
    file: Arc<File>,
    path: PathBuf,
    unsynced_bytes: usize,
}

impl Tree {
    pub fn create(directory: &Path) -> Result<Self, DiskError> {
        files::open_or_create(&directory.join("db"))?;
        let tree = Self::open(directory)?;
        files::sync(&directory.join("conf"))?;
        Ok(tree)
    }

    /// Leaves the files as they are, wherever a [`StandIn`] can be made.
    pub fn open_to_read(directory: &Path) -> Result<Self, DiskError> {
        let file = open_released(&directory.join("db"))?;
        match StandIn::of(directory, &file)? {
            Some(stand_in) => Self::start_engine(&stand_in.path, directory, file),
            None => Self::open(directory),
        }
    }

    /// All that an opened tree shows is durable.
    pub fn open(directory: &Path) -> Result<Self, DiskError> {
        let path = directory.join("db");
        let file = open_released(&path)?;
        // A killed process may have left writes in the page cache, and sled is about to build on them.
        file.sync_data().map_err(DiskError::io("sync", &path))?;
        remove_unfinished_snapshots(directory)?;
        let tree = Self::start_engine(directory, directory, file)?;
        make_private(directory)?;
        files::sync(directory)?;
        Ok(tree)
    }

    /// Errors name the `original`.
    fn start_engine(directory: &Path, original: &Path, file: File) -> Result<Self, DiskError> {
        // No flusher thread: it syncs twice a second even when idle, and discards the error that a write must see.
        let config = sled::Config::new().path(directory).cache_capacity(CACHE_BYTES).flush_every_ms(None);
        // sled does not say which of its files it fails on, so this names their folder.
        let db = guarded("open", original, || config.open())?;
        let (data, db) = (sled::Tree::clone(&db), Arc::new(Closer(Some(db))));
        Ok(Self { data, db, file: Arc::new(file), path: original.join("db"), unsynced_bytes: 0 })
    }

    /// Another tree in the same files.
    pub fn named(&self, name: &str) -> Result<Self, DiskError> {
        let missing = || sled::Error::CollectionNotFound(name.into());
        let data = guarded("open", &self.path, || self.db.0.as_ref().ok_or_else(missing)?.open_tree(name))?;
        let (db, file, path) = (Arc::clone(&self.db), Arc::clone(&self.file), self.path.clone());
        Ok(Self { data, db, file, path, unsynced_bytes: 0 })
    }

    pub fn get(&self, key: &[u8]) -> Result<Option<IVec>, DiskError> {
        guarded("read", &self.path, || self.data.get(key))
    }

    /// The keys that begin with `prefix`, with their values.
    pub fn range(&self, prefix: &[u8]) -> impl Iterator<Item = Result<(IVec, IVec), DiskError>> {
        let mut pairs = self.data.scan_prefix(prefix);
        std::iter::from_fn(move || {
            let next = guarded("read", &self.path, || {
                let pair = pairs.next().transpose()?;
                // sled evicts from a shard of its cache only on every 64th access, and an iterator makes one access a
                // leaf. Without these lookups a scan leaves a second copy of the directory in memory.
                pair.as_ref().map(|(key, _)| self.data.contains_key(key)).transpose()?;
                Ok(pair)
            });
            next.transpose()
        })
    }

    pub fn set(&mut self, key: &[u8], value: impl Into<IVec>) -> Result<(), DiskError> {
        if self.unsynced_bytes > MAX_UNSYNCED_BYTES {
            self.sync()?;
        }
        let value = value.into();
        self.unsynced_bytes += key.len() + value.len();
        guarded("write", &self.path, || self.data.insert(key, value)).map(drop)
    }

    pub fn sync(&mut self) -> Result<(), DiskError> {
        guarded("write", &self.path, || self.data.flush())?;
        if !sync::is_real() {
            self.file.sync_data().map_err(DiskError::io("sync", &self.path))?;
        }
        self.unsynced_bytes = 0;
        Ok(())
    }

    pub fn damaged(&self, damage: Damage) -> DiskError {
        DiskError::damaged(&self.path, damage)
    }
}

/// The last handle to sled, which panics if its final sync fails. All that matters was synced before.
struct Closer(Option<sled::Db>);

impl Drop for Closer {
    fn drop(&mut self) {
        let _ = catch_unwind(AssertUnwindSafe(|| drop(self.0.take())));
    }
}

/// Calls sled, which answers some kinds of damage with a panic.
fn guarded<T>(action: &'static str, path: &Path, call: impl FnOnce() -> sled::Result<T>) -> Result<T, DiskError> {
    #[cfg(test)]
    super::faults::check(action).map_err(DiskError::io(action, path))?;
    let complaint = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(sled::Error::Io(cause)))
            if !matches!(cause.kind(), ErrorKind::UnexpectedEof | ErrorKind::InvalidData) =>
        {
            return Err(DiskError::io(action, path)(original_of(cause)));
        }
        Ok(Err(sled::Error::Io(cause))) => cause.to_string(),
        Ok(Err(sled::Error::Corruption { .. })) => "corrupted data".to_owned(),
        Ok(Err(sled::Error::Unsupported(_))) => "its settings in `conf` are wrong".to_owned(),
        // The text of these may quote stored values.
        Ok(Err(_)) | Err(_) => "an internal check failed".to_owned(),
    };
    Err(DiskError::damaged(path, Damage::Engine(complaint)))
}

/// An error from one of sled's I/O threads arrives as the debug text of the original, `Os { code: 28, .. }`.
fn original_of(cause: io::Error) -> io::Error {
    let text = cause.to_string();
    let code = text.split_once("Os { code: ").and_then(|(_, rest)| rest.split_once(',')?.0.parse().ok());
    code.map_or(cause, io::Error::from_raw_os_error)
}

/// Opens the data file once no earlier tree can write to it: sled's lock lasts until its last write has ended.
fn open_released(path: &Path) -> Result<File, DiskError> {
    let file = File::open(path).map_err(DiskError::opening(path))?;
    let deadline = Instant::now() + RELEASE_TIMEOUT;
    loop {
        match file.try_lock() {
            Ok(()) => return file.unlock().map(|()| file).map_err(DiskError::io("unlock", path)),
            Err(TryLockError::WouldBlock) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(1)),
            Err(cause) => return Err(DiskError::io("lock", path)(io::Error::from(cause))),
        }
    }
}

/// An open that was interrupted leaves half a snapshot, which sled would take for the newest and never open again.
fn remove_unfinished_snapshots(directory: &Path) -> Result<(), DiskError> {
    for path in files::list(directory)?.iter().map(fs::DirEntry::path) {
        if path.extension().is_some_and(|extension| extension == "generating") {
            fs::remove_file(&path).map_err(DiskError::io("remove", &path))?;
        }
    }
    Ok(())
}

fn make_private(directory: &Path) -> Result<(), DiskError> {
    for path in files::list(directory)?.iter().map(fs::DirEntry::path) {
        let mode = if path.is_dir() { files::DIRECTORY_MODE } else { files::FILE_MODE };
        // The directory itself is private, so a file system that refuses this exposes nothing.
        let _ = fs::set_permissions(&path, Permissions::from_mode(mode));
    }
    Ok(())
}
