//! A note, outside the log, of how much of it was synced. A log that has lost its end looks like one that a crash tore,
//! and this tells them apart.
//!
//! It is never synced itself, so it may lag, be garbled or be missing. Then it vouches for less, or for nothing.

use std::fs::{File, OpenOptions};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

#[derive(Debug)]
pub struct Witness(Option<File>);

/// A segment, and how many of its bytes.
#[derive(Clone, Copy, Default)]
pub struct Synced {
    pub segment: u64,
    pub length: u64,
}

impl Witness {
    pub fn open(directory: &Path) -> Self {
        let mut options = OpenOptions::new();
        Self(options.read(true).write(true).create(true).mode(0o600).open(directory.join("witness")).ok())
    }

    pub fn read(&self) -> Synced {
        let mut words = [[0; 8]; 3];
        let is_read = self.0.as_ref().is_some_and(|file| file.read_exact_at(words.as_flattened_mut(), 0).is_ok());
        let [segment, length, _] = words.map(u64::from_le_bytes);
        Some(Synced { segment, length }).filter(|synced| is_read && synced.sealed() == words).unwrap_or_default()
    }

    /// The log is as durable whether or not this works.
    pub fn note(&self, synced: Synced) {
        let _ = self.0.as_ref().map(|file| file.write_all_at(synced.sealed().as_flattened(), 0));
    }
}

impl Synced {
    fn sealed(self) -> [[u8; 8]; 3] {
        let [segment, length] = [self.segment, self.length].map(u64::to_le_bytes);
        [segment, length, xxh3_64([segment, length].as_flattened()).to_le_bytes()]
    }
}
