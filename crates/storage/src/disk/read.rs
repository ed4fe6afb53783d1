//! Reading records and the log back, with their parts joined.

use sled::IVec;

use super::format::{self, LOG, META, Meta, RECORDS, Tally};
use super::tree::Tree;
use super::{Damage, DiskError, RecordKey};

pub fn meta(tree: &Tree) -> Result<Meta, DiskError> {
    let meta = tree.get(META)?.and_then(|bytes| Meta::decode(&bytes));
    meta.ok_or_else(|| tree.damaged(Damage::Unreadable("its head")))
}

pub fn records(tree: &Tree, meta: &Meta, mut visit: impl FnMut(RecordKey, Vec<u8>)) -> Result<(), DiskError> {
    let mut open: Option<(RecordKey, Vec<u8>)> = None;
    checked_parts(tree, meta, RECORDS, |key, part| {
        let key = format::parse_record_stem(format::stem_of(&key));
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
    let mut commits: Vec<(u64, Vec<u8>)> = Vec::new();
    for pair in tree.range(LOG, &format::log_stem(from_commit)) {
        let (key, part) = pair?;
        let commit = commit_of(tree, &key)?;
        if let Some((_, value)) = commits.last_mut().filter(|(last, _)| *last == commit) {
            value.extend_from_slice(&part);
        } else if commits.len() < limit {
            commits.push((commit, part.to_vec()));
        } else {
            break;
        }
    }
    Ok(commits)
}

pub fn commit_of(tree: &Tree, log_key: &[u8]) -> Result<u64, DiskError> {
    let commit = format::parse_log_stem(format::stem_of(log_key));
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
