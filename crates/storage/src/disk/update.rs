//! Works out which keys a batch changes, and the state that results. Writes nothing.

use sled::IVec;

use super::format::{self, LOG, Meta, PART_SIZE};
use super::tree::{Pair, Tree};
use super::{Batch, DiskError, Head, RecordKey, read};

/// How many more log parts a batch may trim than it adds, so that a lowered retention stalls no commit.
const TRIM_AHEAD: usize = 256;

pub struct Update {
    /// Parts of new log records. They need no journal: until the head moves they are past it, and do not count.
    pub log: Vec<Pair>,
    pub changes: Vec<Change>,
    pub meta: Meta,
}

pub struct Change {
    pub key: IVec,
    pub old: Option<IVec>,
    pub new: Option<IVec>,
}

impl Update {
    pub fn plan(tree: &Tree, before: &Meta, batch: Batch, log_retention: u64) -> Result<Self, DiskError> {
        let meta = Meta { sequence: before.sequence + 1, head: batch.head, ..*before };
        let mut update = Self { log: Vec::new(), changes: Vec::new(), meta };
        for (key, value) in batch.records {
            update.replace_record(tree, key, value.as_deref())?;
        }
        for (commit, value) in batch.commits {
            update.append_to_log(commit, &value);
        }
        update.trim_log(tree, log_retention)?;
        Ok(update)
    }

    /// The update that leads from this one back to `before`.
    pub fn inverse(self, before: &Meta) -> Self {
        let changes = self.changes.into_iter().map(|Change { key, old, new }| Change { key, old: new, new: old });
        Self { log: Vec::new(), changes: changes.collect(), meta: Meta { sequence: self.meta.sequence + 1, ..*before } }
    }

    fn replace_record(&mut self, tree: &Tree, key: RecordKey, value: Option<&[u8]>) -> Result<(), DiskError> {
        let stem = format::record_stem(key);
        let mut new_parts = value.into_iter().flat_map(|value| format::split(&stem, value)).map(|(_, part)| part);
        let mut old_goes_on = true;
        for number in 0.. {
            let key = format::part_key(&stem, number);
            let old = if old_goes_on { tree.get(&key)? } else { None };
            old_goes_on = old.as_ref().is_some_and(|part| part.len() == PART_SIZE);
            match (old, new_parts.next()) {
                (None, None) => break,
                (old, new) if old == new => {}
                (old, new) => {
                    old.iter().for_each(|part| self.meta.records.remove(&key, part));
                    new.iter().for_each(|part| self.meta.records.add(&key, part));
                    self.changes.push(Change { key, old, new });
                }
            }
        }
        Ok(())
    }

    fn append_to_log(&mut self, commit: u64, value: &[u8]) {
        for (key, part) in format::split(&format::log_stem(commit), value) {
            self.meta.log.add(&key, &part);
            self.log.push((key, part));
        }
    }

    /// Drops the oldest commits, each one whole. Those of this batch stay, whatever their size.
    fn trim_log(&mut self, tree: &Tree, retention: u64) -> Result<(), DiskError> {
        if self.meta.log.bytes <= retention {
            return Ok(());
        }
        let budget = self.log.len() + TRIM_AHEAD;
        for (trimmed, pair) in tree.range(LOG, &format::log_stem(self.meta.log_start)).enumerate() {
            let (key, part) = pair?;
            let commit = read::commit_of(tree, &key)?;
            let begins_a_commit = commit >= self.meta.log_start;
            if begins_a_commit && (self.meta.log.bytes <= retention || trimmed >= budget) {
                break;
            }
            self.meta.log_start = commit.saturating_add(1);
            self.meta.log.remove(&key, &part);
            self.changes.push(Change { key, old: Some(part), new: None });
        }
        Ok(())
    }
}

/// Refuses a batch that would move the head back, or put a log record outside the span that it moves over.
pub fn require_order(head: Head, batch: &Batch) -> Result<(), DiskError> {
    let last = batch.commits.iter().try_fold(head.commit, |last, &(commit, _)| (commit > last).then_some(commit));
    if last.is_none_or(|last| last > batch.head.commit) || batch.head.next_entry_id < head.next_entry_id {
        return Err(DiskError::OutOfOrder { head: head.commit });
    }
    Ok(())
}
