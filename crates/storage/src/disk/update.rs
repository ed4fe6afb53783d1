//! Works out which keys a batch changes, and the state that results. Writes nothing.

use sled::IVec;

use super::format::{self, LOG, Meta, PART_SIZE};
use super::tree::{Pair, Tree};
use super::{Batch, DiskError, Head, RecordKey, read};

/// How many more log parts a batch may trim than it adds, so that a lowered retention stalls no commit.
const TRIM_AHEAD: usize = 256;

/// Small log records share a key, because sled's costs go by the key. A group ends once it has this size.
const LOG_GROUP_SIZE: usize = 4 * PART_SIZE;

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
        update.append_to_log(batch.commits);
        update.trim_log(tree, log_retention)?;
        Ok(update)
    }

    /// An estimate of how much the file may grow. sled writes each byte about three times as it rewrites leaves, and
    /// new values are written to the journal as well.
    pub fn room_needed(&self) -> u64 {
        let length = |value: &Option<IVec>| value.as_ref().map_or(0, |value| value.len());
        let changes = self.changes.iter().map(|Change { key, old, new }| 6 * (key.len() + length(new)) + length(old));
        changes.chain(self.log.iter().map(|(_, part)| 3 * part.len())).sum::<usize>() as u64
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

    fn append_to_log(&mut self, commits: Vec<(u64, Vec<u8>)>) {
        let mut group = Vec::new();
        let mut commits = commits.into_iter().peekable();
        while let Some((commit, record)) = commits.next() {
            format::append_to_group(&mut group, commit, &record);
            if group.len() >= LOG_GROUP_SIZE || commits.peek().is_none() {
                for (key, part) in format::split(&format::log_stem(commit), &group) {
                    self.meta.log.add(&key, &part);
                    self.log.push((key, part));
                }
                group.clear();
            }
        }
    }

    /// Drops the oldest groups, each one whole. Those of this batch stay, whatever their size.
    fn trim_log(&mut self, tree: &Tree, retention: u64) -> Result<(), DiskError> {
        if self.meta.log.bytes <= retention {
            return Ok(());
        }
        let budget = self.log.len() + TRIM_AHEAD;
        for (trimmed, pair) in tree.range(LOG, &format::log_stem(self.meta.log_start)).enumerate() {
            let (key, part) = pair?;
            let last_commit = read::last_commit_of(tree, &key)?;
            let begins_a_group = last_commit >= self.meta.log_start;
            if begins_a_group && (self.meta.log.bytes <= retention || trimmed >= budget) {
                break;
            }
            self.meta.log_start = last_commit.saturating_add(1);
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
