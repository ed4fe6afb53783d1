//! Which suffixes an import needs.

use std::collections::HashSet;

use alder_model::Dn;

use super::ImportError;
use super::read::Record;
use crate::{Snapshot, own_origin};

/// A file with more top entries than this is the result of a search, not a set of trees.
const MAX_INFERRED: usize = 32;

/// Refuses the records that lie in no suffix. Returns `base` with the new suffixes, and all that hold a record.
pub fn settle(base: &Snapshot, records: &mut [Record], given: &[Dn]) -> Result<(Snapshot, Vec<Dn>), ImportError> {
    let mut wanted = if given.is_empty() { infer(base, records) } else { given.to_vec() };
    // An upper suffix must exist before a lower one can name it as its parent.
    let all = wanted.clone();
    wanted.sort_by_key(|suffix| all.iter().filter(|other| suffix.is_within(other)).count());

    let mut base = base.clone();
    for suffix in &wanted {
        let added = base.write(own_origin("import"), |write| write.add_suffix(suffix));
        base = added.map_err(|cause| ImportError::Suffix { suffix: suffix.to_string(), cause: cause.message })?.0;
    }

    let mut filled = Vec::new();
    for record in records {
        let is_allowed = given.is_empty() || given.iter().any(|suffix| record.dn().is_within(suffix));
        match base.config().backend_of(record.dn()).filter(|_| is_allowed) {
            Some(backend) if filled.contains(&backend.suffix) => {}
            Some(backend) => filled.push(backend.suffix.clone()),
            None if given.is_empty() => record.refuse("the entry lies in no suffix; import its ancestors with it"),
            None => record.refuse("the entry lies outside what `--suffix` names"),
        }
    }
    Ok((base, filled))
}

/// The sound entries that have no ancestor in the file and lie in no suffix. A person is never taken for a suffix.
fn infer(base: &Snapshot, records: &[Record]) -> Vec<Dn> {
    let outside = || records.iter().filter(|record| base.config().backend_of(record.dn()).is_none());
    let names: HashSet<&str> = outside().map(|record| record.dn().key()).collect();
    let is_top = |record: &&Record| !record.dn().ancestor_keys().skip(1).any(|key| names.contains(key));
    let tops = outside().filter(is_top).filter(|record| record.fault.is_none() && !record.entry.has_class("person"));
    let tops: Vec<_> = tops.map(|record| record.dn().clone()).take(MAX_INFERRED + 1).collect();
    if tops.len() > MAX_INFERRED { Vec::new() } else { tops }
}
