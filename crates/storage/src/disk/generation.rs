//! Building a new generation, for an import, a restore or an upgrade.

use std::fmt;

use super::checkpoint::{Draft, Meta};
use super::data_dir::Claim;
use super::format::Progress;
use super::journal::Journal;
use super::segment::Position;
use super::witness::Witness;
use super::{DiskError, Head, RecordKey, Store};

/// A store under construction. Nothing changes until [`Self::finish`]; dropped before that, it is removed.
pub struct Generation {
    records: Draft,
    claim: Claim,
}

impl Generation {
    pub(super) fn create(claim: Claim) -> Result<Self, DiskError> {
        Ok(Self { records: Draft::create(&claim.path())?, claim })
    }

    /// Adds a record. Keys must ascend. After an error, drop the generation.
    pub fn put(&mut self, key: RecordKey, value: &[u8]) -> Result<(), DiskError> {
        self.records.put(key, value)
    }

    /// Switches to this generation, with an empty log and a new history id, and removes the old one. A [`Store`] that
    /// is still open on the old one refuses commits from then on.
    pub fn finish(self, head: Head) -> Result<Store, DiskError> {
        let mut id = [0; 16];
        getrandom::fill(&mut id)
            .map_err(|cause| DiskError::io("choose an id for", &self.claim.path())(cause.into()))?;
        self.finish_in_history(head, u128::from_be_bytes(id))
    }

    /// As [`Self::finish`], for a copy that goes on with the same commits as its original.
    pub fn finish_in_history(self, head: Head, history_id: u128) -> Result<Store, DiskError> {
        self.finish_as(history_id, Progress { head, ..Progress::default() })
    }

    /// The batches that `progress` counts must be in the first segment.
    pub(super) fn finish_as(self, history_id: u128, progress: Progress) -> Result<Store, DiskError> {
        let directory = self.claim.path();
        let checkpoint = self.records.finish(1, Meta { history_id, progress, first_segment: 1, ..Meta::default() })?;
        Witness::create(&directory, progress)?;
        Journal::open(&directory, Position::start_of(progress.sequence + 1))?;
        let store = Store::open_from(checkpoint, self.claim)?;
        store.claim().make_current()?;
        store.claim().dir().remove_leftovers().map_err(|cause| DiskError::UnsyncedSwitch(cause.into()))?;
        Ok(store)
    }

    pub(super) fn claim(&self) -> &Claim {
        &self.claim
    }
}

impl fmt::Debug for Generation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Generation").field("path", &self.claim.path()).finish_non_exhaustive()
    }
}
