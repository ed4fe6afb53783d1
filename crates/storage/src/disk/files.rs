//! Files and directories that are private to their owner and survive a power cut.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

use super::DiskError;

pub const FILE_MODE: u32 = 0o600;
pub const DIRECTORY_MODE: u32 = 0o700;

/// Opens a file for reading and writing, and creates it if it is missing.
pub fn open_or_create(path: &Path) -> Result<File, DiskError> {
    let mut options = OpenOptions::new();
    options.read(true).write(true).create(true).mode(FILE_MODE);
    options.open(path).map_err(DiskError::io("open", path))
}

/// Creates a directory, and its missing parents with the usual mode. One that exists is left as it is.
pub fn create_directory(path: &Path, mode: u32) -> Result<(), DiskError> {
    let Some(parent) = path.parent().filter(|_| !path.is_dir()) else { return Ok(()) };
    create_directory(parent, 0o777)?;
    match DirBuilder::new().mode(mode).create(path) {
        Ok(()) => sync(parent),
        Err(_) if path.is_dir() => Ok(()),
        Err(cause) => Err(DiskError::io("create the directory", path)(cause)),
    }
}

/// Syncs a file, or the names in a directory.
pub fn sync(path: &Path) -> Result<(), DiskError> {
    step("sync", path, || File::open(path)?.sync_all())
}

pub fn list(directory: &Path) -> Result<Vec<fs::DirEntry>, DiskError> {
    fs::read_dir(directory).and_then(Iterator::collect::<io::Result<_>>).map_err(DiskError::io("list", directory))
}

/// The numbers of the names that are `prefix` and a number, ascending.
pub fn numbered(directory: &Path, prefix: &str) -> Result<Vec<u64>, DiskError> {
    let number = |entry: &fs::DirEntry| entry.file_name().to_str()?.strip_prefix(prefix)?.parse().ok();
    let mut numbers: Vec<u64> = list(directory)?.iter().filter_map(number).collect();
    numbers.sort_unstable();
    Ok(numbers)
}

/// Removes a file or a directory. A failure only wastes space, and the next start tries again.
pub fn remove_leftover(path: &Path) {
    let outcome = if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
    if let Err(cause) = outcome
        && path.exists()
    {
        tracing::warn!("cannot remove `{}`: {cause}", path.display());
    }
}

/// After a failed sync Linux keeps the lost pages cached as if written. Dropping them shows what the disk really holds.
pub fn forget_cached_pages(path: &Path) -> Result<(), DiskError> {
    let file = File::open(path).map_err(DiskError::opening(path))?;
    step("sync", path, || file.sync_data())?;
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed)
        .map_err(|errno| DiskError::io("reread", path)(errno.into()))?;
    Ok(())
}

/// One change to the disk. Tests can make it fail.
pub fn step(action: &'static str, path: &Path, call: impl FnOnce() -> io::Result<()>) -> Result<(), DiskError> {
    #[cfg(test)]
    super::faults::check(action).map_err(DiskError::io(action, path))?;
    call().map_err(DiskError::io(action, path))
}
