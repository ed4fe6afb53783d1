//! Keeps the store able to open, which sled cannot do on a full disk.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::checkpoint::Size;
use super::{DiskError, files};

const FILE_NAME: &str = "ballast";
const MIB: u64 = 1 << 20;
const LEAST_SIZE: u64 = 4 * MIB;

pub struct Ballast {
    path: PathBuf,
    /// The size that was last seen to.
    reserved: u64,
}

impl Ballast {
    pub fn new(directory: &Path) -> Self {
        Self { path: directory.join(FILE_NAME), reserved: 0 }
    }

    /// Makes sure that it is in place. Fails only for lack of space: no write may then use up what is left.
    pub fn reserve(&mut self, checkpoint: Size) -> Result<(), DiskError> {
        // Opening pads a segment and writes a table of pages, which grows with the data.
        let size = LEAST_SIZE + checkpoint.parts.bytes / (32 * MIB) * MIB;
        if self.reserved < size && !fs::metadata(&self.path).is_ok_and(|file| file.len() >= size) {
            let outcome = files::open_or_create(&self.path)
                .and_then(|file| allocate(&file, size).map_err(DiskError::io("reserve space in", &self.path)));
            if let Err(error) = outcome {
                self.release();
                return if error.is_out_of_space() { Err(error) } else { Ok(()) };
            }
        }
        self.reserved = size;
        Ok(())
    }

    /// If `attempt` finds the disk full, gives up the ballast and tries again.
    pub fn spend_on<T>(&mut self, attempt: impl Fn() -> Result<T, DiskError>) -> Result<T, DiskError> {
        attempt().or_else(|error| if error.is_out_of_space() && self.release() { attempt() } else { Err(error) })
    }

    /// Tells whether any space was given back.
    fn release(&mut self) -> bool {
        self.reserved = 0;
        fs::remove_file(&self.path).is_ok()
    }
}

/// Refuses work that would probably fill the disk, and so stop the commits beside it.
pub fn require_room(directory: &Path, bytes: u64) -> Result<(), DiskError> {
    if let Ok(disk) = rustix::fs::statvfs(directory)
        && disk.f_blocks > 0
        && let free = disk.f_bavail.saturating_mul(disk.f_frsize)
        && free < bytes
    {
        let shortfall = format!("about {} MiB must be free, but only {} MiB are", bytes.div_ceil(MIB), free / MIB);
        return Err(DiskError::io("write to", directory)(io::Error::new(io::ErrorKind::StorageFull, shortfall)));
    }
    Ok(())
}

fn allocate(mut file: &File, size: u64) -> io::Result<()> {
    match rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, size) {
        Err(rustix::io::Errno::OPNOTSUPP) => io::copy(&mut io::repeat(0).take(size), &mut file).map(drop),
        outcome => Ok(outcome?),
    }
}
