//! One sled tree, with its traps fenced off: nothing else in the project calls into sled's engine.

use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use sled::IVec;

use super::{Damage, DiskError, files, sync};

/// The directory lives in memory, so the cache serves only the writer.
const CACHE_BYTES: u64 = 8 << 20;

/// sled queues buffers for the disk without limit, so a long run of writes waits for it at this interval.
const MAX_UNSYNCED_BYTES: usize = 8 << 20;

/// How long the I/O threads of a closed tree may take to finish.
const RELEASE_TIMEOUT: Duration = Duration::from_secs(10);

/// After any error a tree must be dropped: it refuses writes, and may show some that never reached the disk.
pub struct Tree {
    /// `None` only while dropping.
    db: Option<sled::Db>,
    /// Our own handle to sled's data file.
    file: File,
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

    /// All that an opened tree shows is durable.
    pub fn open(directory: &Path) -> Result<Self, DiskError> {
        let path = directory.join("db");
        let file = open_released(&path)?;
        // A killed process may have left writes in the page cache, and sled is about to build on them.
        file.sync_data().map_err(DiskError::io("sync", &path))?;
        remove_unfinished_snapshots(directory)?;
        // No flusher thread: it syncs twice a second even when idle, and discards the error that a commit must see.
        let config = sled::Config::new().path(directory).cache_capacity(CACHE_BYTES).flush_every_ms(None);
        let db = guarded("open", &path, || config.open())?;
        let tree = Self { db: Some(db), file, path, unsynced_bytes: 0 };
        make_private(directory)?;
        files::sync(directory)?;
        Ok(tree)
    }

    /// After a failed sync Linux keeps the lost pages cached as if written. Dropping them lets the next
    /// [`Self::open`] see what the disk really holds.
    pub fn forget_cached_pages(directory: &Path) -> Result<(), DiskError> {
        let path = directory.join("db");
        let file = open_released(&path)?;
        file.sync_data().map_err(DiskError::io("sync", &path))?;
        #[cfg(target_os = "linux")]
        rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed)
            .map_err(|errno| DiskError::io("reread", &path)(errno.into()))?;
        Ok(())
    }

    pub fn get(&self, key: &[u8]) -> Result<Option<IVec>, DiskError> {
        self.call("read", |db| db.get(key))
    }

    /// The keys from `start` on that begin with `prefix`, with their values.
    pub fn range<'a>(
        &'a self,
        prefix: &'a [u8],
        start: &[u8],
    ) -> impl Iterator<Item = Result<Pair, DiskError>> + use<'a> {
        let mut pairs = self.db.as_ref().map(|db| db.range(start..));
        std::iter::from_fn(move || {
            let pairs = pairs.as_mut()?;
            let next = self.call("read", |db| {
                let pair = pairs.next().transpose()?.filter(|(key, _)| key.starts_with(prefix));
                // sled evicts from a shard of its cache only on every 64th access, and an iterator makes one access a
                // leaf. Without these lookups a scan leaves a second copy of the directory in memory.
                pair.as_ref().map(|(key, _)| db.contains_key(key)).transpose()?;
                Ok(pair)
            });
            next.transpose()
        })
    }

    /// Sets or deletes a key, and tells whether it was there. Writes reach the disk in the order they are made.
    pub fn set(&mut self, key: &[u8], value: Option<IVec>) -> Result<bool, DiskError> {
        if self.unsynced_bytes > MAX_UNSYNCED_BYTES {
            self.sync()?;
        }
        self.unsynced_bytes += key.len() + value.as_ref().map_or(0, |value| value.len());
        let old = self.call("write", |db| match value {
            Some(value) => db.insert(key, value),
            None => db.remove(key),
        })?;
        Ok(old.is_some())
    }

    pub fn sync(&mut self) -> Result<(), DiskError> {
        self.call("write", |db| db.flush())?;
        if !sync::is_real() {
            self.file.sync_data().map_err(DiskError::io("sync", &self.path))?;
        }
        self.unsynced_bytes = 0;
        Ok(())
    }

    pub fn file_size(&self) -> Result<u64, DiskError> {
        Ok(self.file.metadata().map_err(DiskError::io("examine", &self.path))?.len())
    }

    pub fn damaged(&self, damage: Damage) -> DiskError {
        DiskError::damaged(&self.path, damage)
    }

    fn call<T>(&self, action: &'static str, call: impl FnOnce(&sled::Db) -> sled::Result<T>) -> Result<T, DiskError> {
        let db = self.db.as_ref().ok_or_else(|| DiskError::Unavailable { path: self.path.clone() })?;
        guarded(action, &self.path, || call(db))
    }
}

pub type Pair = (IVec, IVec);

impl Drop for Tree {
    fn drop(&mut self) {
        // sled panics if its last sync fails. All that was acknowledged was synced before.
        let db = self.db.take();
        let _ = catch_unwind(AssertUnwindSafe(|| drop(db)));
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
            return Err(DiskError::io(action, path)(cause));
        }
        Ok(Err(sled::Error::Io(cause))) => cause.to_string(),
        Ok(Err(sled::Error::Corruption { .. })) => "corrupted data".to_owned(),
        Ok(Err(sled::Error::Unsupported(_))) => "its settings in `conf` are wrong".to_owned(),
        // The text of these may quote stored values.
        Ok(Err(_)) | Err(_) => "an internal check failed".to_owned(),
    };
    Err(DiskError::damaged(path, Damage::Engine(complaint)))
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
