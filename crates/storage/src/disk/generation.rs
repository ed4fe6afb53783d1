//! Building a new generation, for an import, a restore or a compaction.

use std::fmt;

use super::data_dir::Claim;
use super::format::{self, LOG, META, Meta, RECORDS, Tally};
use super::tree::Tree;
use super::witness::Witness;
use super::{DiskError, Head, RecordKey, Store, read};

/// A store under construction. Nothing changes until [`Self::finish`]; dropped before that, it is removed.
pub struct Generation {
    tree: Tree,
    records: Tally,
    claim: Claim,
}

impl Generation {
    pub(super) fn create(claim: Claim) -> Result<Self, DiskError> {
        Ok(Self { tree: Tree::create(&claim.path())?, records: Tally::default(), claim })
    }

    /// Adds a record. Each key may come once; ascending order is fastest. After an error, drop the generation.
    pub fn put(&mut self, key: RecordKey, value: &[u8]) -> Result<(), DiskError> {
        for (part_key, part) in format::split(&format::record_stem(key), value) {
            self.records.add(&part_key, &part);
            if self.tree.set(&part_key, Some(part))? {
                return Err(DiskError::DuplicateRecord(key));
            }
        }
        Ok(())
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
        let meta = Meta { history_id, head, records: self.records, ..Meta::default() };
        let store = self.seal(&meta)?;
        store.claim().make_current(None)?;
        store.claim().dir().remove_leftovers()?;
        Ok(store)
    }

    /// Becomes a copy of `original`, which is checked on the way. The copy is not yet current.
    pub(super) fn copy(mut self, original: &Tree, meta: &Meta) -> Result<Store, DiskError> {
        for prefix in [RECORDS, LOG] {
            read::checked_parts(original, meta, prefix, |key, part| self.tree.set(&key, Some(part)).map(drop))?;
        }
        self.seal(meta)
    }

    /// Reopening proves that the generation opens, and has sled write the snapshot that makes the next start quick.
    fn seal(mut self, meta: &Meta) -> Result<Store, DiskError> {
        self.tree.set(META, Some(meta.encode().into()))?;
        self.tree.sync()?;
        Witness::create(&self.claim.path(), meta)?;
        drop(self.tree);
        Store::open(self.claim)
    }
}

impl fmt::Debug for Generation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Generation").field("path", &self.claim.path()).finish_non_exhaustive()
    }
}
