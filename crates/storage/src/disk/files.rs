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
    File::open(path).and_then(|file| file.sync_all()).map_err(DiskError::io("sync", path))
}

pub fn list(directory: &Path) -> Result<Vec<fs::DirEntry>, DiskError> {
    fs::read_dir(directory).and_then(Iterator::collect::<io::Result<_>>).map_err(DiskError::io("list", directory))
}
