//! The whole directory at one commit, for a node that cannot catch up from the log.
//!
//! It travels as a backup, behind the id of its history (16 bytes, big-endian), so that a feed's cookie is good on
//! every node.

use std::io::{self, Read, Write};
use std::sync::Arc;

use alder_storage::Data;
use alder_storage::backup::BackupError;

use crate::Snapshot;

#[derive(Debug)]
pub struct Image {
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) history_id: u128,
}

impl Image {
    pub fn commit(&self) -> u64 {
        self.snapshot.data.head().commit
    }

    pub fn digest(&self) -> [u8; 32] {
        self.snapshot.digest()
    }

    pub fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&self.history_id.to_be_bytes())?;
        self.snapshot.data.write_backup(out)
    }

    /// The data, and the id of its history.
    pub(super) fn read(input: &mut dyn Read) -> Result<(Data, u128), BackupError> {
        let mut history_id = [0; 16];
        input.read_exact(&mut history_id)?;
        Ok((Data::read_backup(input)?.0, u128::from_be_bytes(history_id)))
    }
}
