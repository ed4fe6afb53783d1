//! Makes an update of any size atomic, with one sync.
//!
//! sled's own batches will not do: each costs two syncs, and a large one takes many times its size in memory. But sled
//! recovers a prefix of its writes, so their order is enough:
//!
//! 1. the new log records, and a redo journal of all other changes;
//! 2. the [`Meta`], which commits the update;
//! 3. the changes themselves;
//! 4. the removal of the journal, first part first.
//!
//! After a crash before step 2, what step 1 wrote is discarded. After a later one, a journal that still has its first
//! part is replayed, which may happen any number of times.
//!
//! A journal is a run of changes, cut into parts. Each is the key's length (1 byte), the key, the value's length
//! (2 bytes, all ones to delete) and the value.

use sled::IVec;

use super::format::{self, JOURNAL, LOG, META, Meta, PART_SIZE};
use super::tree::Tree;
use super::update::{Change, Update};
use super::{Damage, DiskError};

const DELETE: u16 = u16::MAX;

/// Step 1. Whatever happens here, the update is not committed.
pub fn stage(tree: &mut Tree, update: &mut Update) -> Result<(), DiskError> {
    for (key, part) in &update.log {
        tree.set(key, Some(part.clone()))?;
    }
    let stem = format::journal_stem(update.meta.sequence);
    let mut changes = update.changes.iter();
    let mut pending = Vec::with_capacity(3 * PART_SIZE);
    let mut parts = 0;
    loop {
        while pending.len() < PART_SIZE
            && let Some(change) = changes.next()
        {
            encode(change, &mut pending);
        }
        if pending.is_empty() {
            update.meta.journal_parts = parts.into();
            return Ok(());
        }
        let part = pending.drain(..pending.len().min(PART_SIZE));
        tree.set(&format::part_key(&stem, parts), Some(part.as_slice().into()))?;
        parts += 1;
    }
}

/// Steps 2 to 4, and the sync. After an error only a reopened tree can tell whether the update is committed.
pub fn commit(tree: &mut Tree, update: &Update) -> Result<(), DiskError> {
    tree.set(META, Some(update.meta.encode().into()))?;
    for change in &update.changes {
        tree.set(&change.key, change.new.clone())?;
    }
    let stem = format::journal_stem(update.meta.sequence);
    for (part, _) in (0..).zip(0..update.meta.journal_parts) {
        tree.set(&format::part_key(&stem, part), None)?;
    }
    tree.sync()
}

/// Completes the update that `meta` committed, and discards any that was staged after it.
pub fn recover(tree: &mut Tree, meta: &Meta) -> Result<(), DiskError> {
    let stem = format::journal_stem(meta.sequence);
    if tree.get(&format::part_key(&stem, 0))?.is_some() {
        replay(tree, &stem, meta.journal_parts)?;
    }
    remove_all(tree, JOURNAL, JOURNAL)?;
    if let Some(next) = meta.head.commit.checked_add(1) {
        remove_all(tree, LOG, &format::log_stem(next))?;
    }
    tree.sync()
}

fn replay(tree: &mut Tree, stem: &[u8], expected_parts: u64) -> Result<(), DiskError> {
    let (mut journal, mut parts) = (Vec::new(), 0);
    for pair in tree.range(stem, stem) {
        journal.extend_from_slice(&pair?.1);
        parts += 1;
    }
    let mut rest = journal.as_slice();
    while !rest.is_empty() {
        let change = decode(&mut rest).filter(|_| parts == expected_parts);
        let (key, value) = change.ok_or_else(|| tree.damaged(Damage::Unreadable("its journal")))?;
        tree.set(key, value)?;
    }
    Ok(())
}

fn remove_all(tree: &mut Tree, prefix: &[u8], start: &[u8]) -> Result<(), DiskError> {
    let keys: Vec<IVec> = tree.range(prefix, start).map(|pair| Ok(pair?.0)).collect::<Result<_, DiskError>>()?;
    keys.iter().try_for_each(|key| tree.set(key, None).map(drop))
}

/// The lengths fit: a key has at most 21 bytes, and a value is one part.
fn encode(change: &Change, out: &mut Vec<u8>) {
    out.push(change.key.len() as u8);
    out.extend_from_slice(&change.key);
    out.extend(change.new.as_ref().map_or(DELETE, |value| value.len() as u16).to_be_bytes());
    out.extend_from_slice(change.new.as_deref().unwrap_or_default());
}

fn decode<'a>(input: &mut &'a [u8]) -> Option<(&'a [u8], Option<IVec>)> {
    let key_length = *input.split_off_first()?;
    let key = input.split_off(..usize::from(key_length))?;
    let value = match u16::from_be_bytes(input.split_off(..2)?.try_into().ok()?) {
        DELETE => None,
        length => Some(input.split_off(..usize::from(length))?.into()),
    };
    Some((key, value))
}
