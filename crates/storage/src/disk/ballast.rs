//! Keeps the store able to open, which sled cannot do on a full disk.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use super::format::Meta;
use super::{DiskError, files};

const FILE_NAME: &str = "ballast";
const MIB: u64 = 1 << 20;
const LEAST_SIZE: u64 = 4 * MIB;

/// Makes sure that the ballast is in place. Fails only for lack of space: no write may then use up what is left.
pub fn reserve(directory: &Path, meta: &Meta) -> Result<(), DiskError> {
    // Opening pads a segment and writes a table of pages, which grows with the data.
    let size = LEAST_SIZE + meta.live_bytes() / (32 * MIB) * MIB;
    let path = directory.join(FILE_NAME);
    if fs::metadata(&path).is_ok_and(|file| file.len() >= size) {
        return Ok(());
    }
    let outcome = files::open_or_create(&path)
        .and_then(|file| allocate(&file, size).map_err(DiskError::io("reserve space in", &path)));
    outcome.or_else(|error| {
        release(directory);
        if error.is_out_of_space() { Err(error) } else { Ok(()) }
    })
}

/// Tells whether any space was given back.
pub fn release(directory: &Path) -> bool {
    fs::remove_file(directory.join(FILE_NAME)).is_ok()
}

/// Refuses a write that will probably not fit, if it is too large to be completed in the space of the ballast.
pub fn require_room(directory: &Path, bytes: u64) -> Result<(), DiskError> {
    if bytes > LEAST_SIZE / 2
        && let Ok(disk) = rustix::fs::statvfs(directory)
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
