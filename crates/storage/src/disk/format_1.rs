//! Reads a generation of format 1, and copies it to a new one. There sled held everything, in two trees:
//!
//! | Tree | Key | Value |
//! | --- | --- | --- |
//! | default | `e`, entry (8 bytes), attribute (4), chunk (4), part (4) | a part of a record |
//! | default | `l`, last commit (8), part (4) | a part of a run of log records |
//! | `head` | `m` | sealed numbers; writing them committed a batch |
//! | `head` | `r`, sequence (8), part (4) | a part of that batch's changes to the default tree |
//!
//! A change is the key's length (1 byte), the key, the value's length (2 bytes, all ones to delete) and the value.
//! After a crash, the changes of the last batch may be made only in part, and log records may lie past the head.

use std::collections::BTreeMap;
use std::path::Path;

use sled::IVec;

use super::ballast::Ballast;
use super::format::{self, Progress, Tally};
use super::frame::Frame;
use super::segment::HistoryWriter;
use super::tree::Tree;
use super::witness::Witness;
use super::{Batch, Damage, DataDir, DiskError, Head, Store};

/// `None` for a deleted key.
type Changes = BTreeMap<IVec, Option<IVec>>;

/// The old generation stays in use until the new one is complete.
pub fn upgrade(dir: &DataDir, old_generation: &Path) -> Result<Store, DiskError> {
    let old = Ballast::new(dir.path()).spend_on(|| OldStore::open(old_generation))?;
    // An upgrade that was cut short must not take the room of this one.
    dir.remove_leftovers()?;
    let mut generation = dir.new_generation()?;
    old.visit(b"e", (old.records, "its entries"), |mut stem, record| {
        let key = format::take_record_key(&mut stem).ok_or_else(|| old.unreadable("the key of a record"))?;
        generation.put(key, record)
    })?;

    let (directory, mut progress) = (generation.claim().path(), Progress { sequence: 0, ..old.progress });
    let mut history = HistoryWriter::create(&directory, 1)?;
    old.visit(b"l", (old.log, "its log records"), |_, mut run| {
        let commits = std::iter::from_fn(|| format::take_commit(&mut run));
        let batch = Batch { commits: commits.map(|(n, record)| (n, record.to_vec())).collect(), ..Batch::default() };
        let (commit, _) = *batch.commits.last().ok_or_else(|| old.unreadable("a log record"))?;
        progress.sequence += 1;
        history.put(Frame::of(&batch, |_| Progress { head: Head { commit, ..progress.head }, ..progress }))
    })?;
    history.finish(&directory)?;

    let history_id = old.history_id;
    drop(old);
    let store = generation.finish_as(history_id, progress)?;
    tracing::info!("upgraded `{}` from format 1 to format {}", dir.path().display(), format::FORMAT_VERSION);
    Ok(store)
}

struct OldStore {
    tree: Tree,
    /// Those of the last batch, unless it is known to be complete.
    changes: Changes,
    history_id: u128,
    progress: Progress,
    records: Tally,
    log: Tally,
}

impl OldStore {
    fn open(directory: &Path) -> Result<Self, DiskError> {
        let witness = Witness::open(directory)?;
        let tree = Tree::open_to_read(directory)?;
        let head = tree.named("head")?;
        let numbers = head.get(b"m")?.and_then(|bytes| format::unseal::<11>(&bytes));
        let [high, low, sequence, commit, next_entry_id, tallies @ .., log_start, _] =
            numbers.ok_or_else(|| tree.damaged(Damage::Unreadable("its head")))?;
        let progress = Progress { sequence, head: Head { commit, next_entry_id }, log_start };
        witness.check(progress).map_err(|damage| tree.damaged(damage))?;

        // The parts were removed in order once all changes were made.
        let (stem, mut journal) = ([b"r", &sequence.to_be_bytes()[..]].concat(), Vec::new());
        if head.get(&[&stem[..], &[0; 4]].concat())?.is_some() {
            head.range(&stem).try_for_each(|pair| pair.map(|(_, part)| journal.extend_from_slice(&part)))?;
        }
        let changes = decode_changes(&journal).ok_or_else(|| tree.damaged(Damage::Unreadable("its journal")))?;
        let [records, log] = [0, 2].map(|at| Tally { digest: tallies[at], bytes: tallies[at + 1] });
        Ok(Self { tree, changes, history_id: (u128::from(high) << 64) | u128::from(low), progress, records, log })
    }

    /// Visits each value of one kind, with its parts joined, by what its key has between the prefix and the part.
    fn visit(
        &self,
        prefix: &[u8],
        (expected, name): (Tally, &'static str),
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<(), DiskError>,
    ) -> Result<(), DiskError> {
        let (mut tally, mut open) = (Tally::default(), None::<(Vec<u8>, Vec<u8>)>);
        self.visit_parts(prefix, |key, part| {
            let stem = key.get(prefix.len()..key.len().saturating_sub(4)).unwrap_or_default();
            if prefix == b"l" && stem > &self.progress.head.commit.to_be_bytes()[..] {
                return Ok(());
            }
            tally.add(key, part);
            if let Some((stem, value)) = open.take_if(|(open, _)| open != stem) {
                visit(&stem, &value)?;
            }
            open.get_or_insert_with(|| (stem.to_vec(), Vec::new())).1.extend_from_slice(part);
            Ok(())
        })?;
        if tally != expected {
            return Err(self.tree.damaged(Damage::WrongDigest(name)));
        }
        open.map_or(Ok(()), |(stem, value)| visit(&stem, &value))
    }

    /// In order, and as they are with all changes made.
    fn visit_parts(
        &self,
        prefix: &[u8],
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<(), DiskError>,
    ) -> Result<(), DiskError> {
        let changed = self.changes.iter().filter(|(key, _)| key.starts_with(prefix));
        let mut written = changed.filter_map(|(key, part)| Some((key, part.as_ref()?))).peekable();
        for pair in self.tree.range(prefix) {
            let (key, part) = pair?;
            while let Some((earlier, part)) = written.next_if(|(written, _)| **written < key) {
                visit(earlier, part)?;
            }
            if !self.changes.contains_key(&key) {
                visit(&key, &part)?;
            }
        }
        written.try_for_each(|(key, part)| visit(key, part))
    }

    fn unreadable(&self, what: &'static str) -> DiskError {
        self.tree.damaged(Damage::Unreadable(what))
    }
}

fn decode_changes(mut journal: &[u8]) -> Option<Changes> {
    let mut changes = Changes::new();
    while let Some(key_length) = journal.split_off_first() {
        let key = journal.split_off(..usize::from(*key_length))?;
        let value = match u16::from_be_bytes(journal.split_off(..2)?.try_into().ok()?) {
            u16::MAX => None,
            length => Some(journal.split_off(..usize::from(length))?.into()),
        };
        changes.insert(key.into(), value);
    }
    Some(changes)
}
