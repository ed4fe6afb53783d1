//! A copy of sled's files, for sled to open in their place.
//!
//! Opening is no mere read: sled takes what it cannot read for a torn write, and overwrites it. On the only copy, one
//! passing error of the disk would destroy all entries, and any damage would spread.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Seek, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, symlink};
use std::path::{Path, PathBuf};

use super::{DiskError, ballast, files};

const FOLDER: &str = "stand-in";

/// A data file up to this size is copied to memory, where sled's syncs cost nothing.
const MAX_IN_MEMORY: u64 = 64 << 20;

/// A copy on disk must leave room for the compaction that reads it, and for the commits beside that.
const ROOM_PER_BYTE: u64 = 4;

/// sled needs its folder only while it opens, and keeps the data file alive from then on.
pub struct StandIn {
    pub path: PathBuf,
    data: Option<File>,
}

impl StandIn {
    /// `None` if the disk has no room for it. Then `data` has at least been read without an error.
    pub fn of(original: &Path, mut data: &File) -> Result<Option<Self>, DiskError> {
        let mut stand_in = Self { path: original.join(FOLDER), data: None };
        match stand_in.fill(original, data) {
            Err(error) if error.is_out_of_space() => {
                let read = data.rewind().and_then(|()| io::copy(&mut data, &mut io::sink()));
                read.map(|_| None).map_err(DiskError::io("read", &original.join("db")))
            }
            outcome => outcome.map(|()| Some(stand_in)),
        }
    }

    fn fill(&mut self, original: &Path, mut data: &File) -> Result<(), DiskError> {
        files::remove_leftover(&self.path);
        for folder in [&self.path, &self.path.join("blobs")] {
            let created = DirBuilder::new().mode(files::DIRECTORY_MODE).create(folder);
            created.map_err(DiskError::io("create the directory", folder))?;
        }
        let (from, to) = (original.join("db"), self.path.join("db"));
        let size = data.metadata().map_err(DiskError::io("read", &from))?.len();
        let copy = match (size <= MAX_IN_MEMORY).then(file_in_memory).flatten() {
            Some((file, path)) if symlink(&path, &to).is_ok() => file,
            _ => ballast::require_room(original, ROOM_PER_BYTE * size).and_then(|()| files::open_or_create(&to))?,
        };
        io::copy(&mut data, self.data.insert(copy)).map_err(DiskError::io("copy", &from))?;

        let is_needed = |name: &str| name == "conf" || (name.starts_with("snap.") && !name.ends_with(".generating"));
        for entry in files::list(original)?.iter().filter(|entry| entry.file_name().to_str().is_some_and(is_needed)) {
            let (from, to) = (entry.path(), self.path.join(entry.file_name()));
            let bytes = fs::read(&from).map_err(DiskError::io("read", &from))?;
            files::open_or_create(&to)?.write_all(&bytes).map_err(DiskError::io("write", &to))?;
        }
        Ok(())
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        files::remove_leftover(&self.path);
    }
}

/// With a path that leads to it.
fn file_in_memory() -> Option<(File, PathBuf)> {
    #[cfg(target_os = "linux")]
    let file = rustix::fs::memfd_create("checkpoint", rustix::fs::MemfdFlags::CLOEXEC).ok().map(File::from);
    #[cfg(not(target_os = "linux"))]
    let file: Option<File> = None;
    let path = PathBuf::from(format!("/proc/self/fd/{}", file.as_ref()?.as_raw_fd()));
    file.zip(Some(path).filter(|path| path.exists()))
}
