use std::io::Read;

use super::blocks::Blocks;
use super::{BackupError, Summary, VERSION};
use crate::Data;
use crate::disk::{Head, RecordKey};

impl Data {
    /// Reads a backup to its end, and checks all of it. The data has no index yet.
    pub fn read_backup(input: impl Read) -> Result<(Self, Summary), BackupError> {
        let (blocks, summary) = open(input)?;
        let data = Self::from_records(summary.head, |visit| {
            scan(blocks, &summary, |key, record| visit(key, record.to_vec()))
        })?;
        Ok((data, summary))
    }
}

/// Checks that a backup is whole, without holding it in memory or looking into its entries.
pub fn check(input: impl Read) -> Result<Summary, BackupError> {
    let (blocks, summary) = open(input)?;
    scan(blocks, &summary, |_, _| {}).map(|()| summary)
}

fn open<R: Read>(input: R) -> Result<(Blocks<R>, Summary), BackupError> {
    let mut blocks = Blocks::open(input)?;
    let header = blocks.read()?.unwrap_or_default();
    match Vec::from_iter(header.as_chunks().0.iter().copied().map(u64::from_be_bytes))[..] {
        [VERSION, commit, next_entry_id, entries, time] => {
            Ok((blocks, Summary { head: Head { commit, next_entry_id }, entries, time }))
        }
        [version, ..] if version > VERSION => Err(BackupError::NewerFormat(version)),
        _ => Err(BackupError::Malformed("its header cannot be read")),
    }
}

fn scan(
    mut blocks: Blocks<impl Read>,
    summary: &Summary,
    mut visit: impl FnMut(RecordKey, &[u8]),
) -> Result<(), BackupError> {
    let (mut last, mut entries) = (None, 0);
    while let Some(block) = blocks.read()? {
        let mut rest = block.as_slice();
        while !rest.is_empty() {
            let (key, record) = take_record(&mut rest).ok_or(BackupError::Malformed("a record cannot be read"))?;
            if last.replace(key) >= Some(key) || !(1..summary.head.next_entry_id).contains(&key.entry) {
                return Err(BackupError::Malformed("its records are out of order"));
            }
            entries += u64::from(key.attribute == 0);
            visit(key, record);
        }
    }
    if entries != summary.entries {
        return Err(BackupError::Malformed("it does not hold as many entries as it says"));
    }
    Ok(())
}

fn take_record<'a>(input: &mut &'a [u8]) -> Option<(RecordKey, &'a [u8])> {
    let entry = u64::from_be_bytes(input.split_off(..8)?.try_into().ok()?);
    let mut number = || Some(u32::from_be_bytes(input.split_off(..4)?.try_into().ok()?));
    let (attribute, chunk, length) = (number()?, number()?, number()?);
    Some((RecordKey { entry, attribute, chunk }, input.split_off(..length as usize)?))
}
