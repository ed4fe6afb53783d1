//! A record, outside the journal, of how far the store has come. Damage to the journal's end looks like a write that a
//! crash cut short, and this is how that is noticed.
//!
//! The file has two slots, a page apart. Each holds a sequence number, its commit number and a checksum. Writes go to
//! the slot that was not synced last, so a power cut can tear only one. The witness may lag the store, never lead it.

use std::fs::{File, OpenOptions};
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::format::{self, Progress};
use super::{Damage, DiskError, files};

const FILE_NAME: &str = "witness";
const SLOT_SIZE: usize = 4096;

pub struct Witness {
    file: File,
    path: PathBuf,
    /// The sequence and commit numbers last seen.
    latest: [u64; 2],
    synced: [u64; 2],
    spare_slot: usize,
}

impl Witness {
    pub fn create(directory: &Path, progress: Progress) -> Result<(), DiskError> {
        let path = directory.join(FILE_NAME);
        let mut slot = format::seal(&[progress.sequence, progress.head.commit]);
        slot.resize(SLOT_SIZE, 0);
        let file = files::open_or_create(&path)?;
        file.write_all_at(&slot.repeat(2), 0).and_then(|()| file.sync_data()).map_err(DiskError::io("write", &path))
    }

    pub fn open(directory: &Path) -> Result<Self, DiskError> {
        let path = directory.join(FILE_NAME);
        let file = OpenOptions::new().read(true).write(true).open(&path).map_err(DiskError::opening(&path))?;
        let mut bytes = Vec::new();
        (&file).take(2 * SLOT_SIZE as u64).read_to_end(&mut bytes).map_err(DiskError::io("read", &path))?;
        let slots = bytes.chunks(SLOT_SIZE).zip([1, 0]);
        let Some((latest, spare_slot)) = slots.filter_map(|(slot, other)| Some((format::unseal(slot)?, other))).max()
        else {
            return Err(DiskError::damaged(&path, Damage::Unreadable("its content")));
        };
        Ok(Self { file, path, latest, synced: latest, spare_slot })
    }

    /// Refuses a store that is older than one seen before.
    pub fn check(&self, progress: Progress) -> Result<(), Damage> {
        let [sequence, witnessed] = self.latest;
        if progress.sequence < sequence {
            return Err(Damage::LostCommits { found: progress.head.commit, witnessed });
        }
        Ok(())
    }

    /// Notes a state that is already durable.
    pub fn advance(&mut self, progress: Progress) {
        self.latest = [progress.sequence, progress.head.commit];
        // The commit stands whether or not this works. `sync` tries again, and reports.
        let _ = self.write();
    }

    pub fn sync(&mut self) -> Result<(), DiskError> {
        if self.synced != self.latest {
            self.write().and_then(|()| self.file.sync_data()).map_err(DiskError::io("write", &self.path))?;
            self.synced = self.latest;
            self.spare_slot ^= 1;
        }
        Ok(())
    }

    fn write(&self) -> std::io::Result<()> {
        self.file.write_all_at(&format::seal(&self.latest), (self.spare_slot * SLOT_SIZE) as u64)
    }
}
