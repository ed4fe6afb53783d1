//! Reading records and the log back, with their parts joined.

use sled::IVec;

use super::format::{self, LOG, META, Meta, RECORDS, Tally, stem_of};
use super::tree::{Pair, Tree};
use super::{Damage, DiskError, RecordKey};

pub fn meta(tree: &Tree) -> Result<Meta, DiskError> {
    let meta = tree.get(META)?.and_then(|bytes| Meta::decode(&bytes));
    meta.ok_or_else(|| tree.damaged(Damage::Unreadable("its head")))
}

pub fn records(tree: &Tree, meta: &Meta, mut visit: impl FnMut(RecordKey, Vec<u8>)) -> Result<(), DiskError> {
    let mut open: Option<(RecordKey, Vec<u8>)> = None;
    checked_parts(tree, meta, RECORDS, |key, part| {
        let key = format::parse_record_stem(stem_of(&key));
        let key = key.ok_or_else(|| tree.damaged(Damage::Unreadable("the key of a record")))?;
        match &mut open {
            Some((open_key, value)) if *open_key == key => value.extend_from_slice(&part),
            _ => open.replace((key, part.to_vec())).into_iter().for_each(|(key, value)| visit(key, value)),
        }
        Ok(())
    })?;
    open.into_iter().for_each(|(key, value)| visit(key, value));
    Ok(())
}

pub fn log(tree: &Tree, from_commit: u64, limit: usize) -> Result<Vec<(u64, Vec<u8>)>, DiskError> {
    let (mut commits, mut group) = (Vec::new(), Vec::new());
    let mut parts = tree.range(LOG, &format::log_stem(from_commit)).peekable();
    while commits.len() < limit
        && let Some((key, part)) = parts.next().transpose()?
    {
        group.extend_from_slice(&part);
        let ends_the_group = |next: &Result<Pair, _>| next.as_ref().is_ok_and(|next| stem_of(&next.0) != stem_of(&key));
        if parts.peek().is_none_or(ends_the_group) {
            let mut rest = group.as_slice();
            while !rest.is_empty() && commits.len() < limit {
                let next = format::take_from_group(&mut rest);
                let (commit, record) = next.ok_or_else(|| tree.damaged(Damage::Unreadable("a log record")))?;
                commits.extend((commit >= from_commit).then(|| (commit, record.to_vec())));
            }
            group.clear();
        }
    }
    Ok(commits)
}

pub fn last_commit_of(tree: &Tree, log_key: &[u8]) -> Result<u64, DiskError> {
    let commit = format::parse_log_stem(stem_of(log_key));
    commit.ok_or_else(|| tree.damaged(Damage::Unreadable("the key of a log record")))
}

/// Visits every part of the records or of the log, and then checks their digest.
pub fn checked_parts(
    tree: &Tree,
    meta: &Meta,
    prefix: &[u8],
    mut visit: impl FnMut(IVec, IVec) -> Result<(), DiskError>,
) -> Result<(), DiskError> {
    let mut tally = Tally::default();
    for pair in tree.range(prefix, prefix) {
        let (key, part) = pair?;
        tally.add(&key, &part);
        visit(key, part)?;
    }
    let (expected, name) = if prefix == LOG { (meta.log, "its log records") } else { (meta.records, "its entries") };
    if tally != expected {
        return Err(tree.damaged(Damage::WrongDigest(name)));
    }
    Ok(())
}
