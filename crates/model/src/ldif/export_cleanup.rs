//! Takes another server's bookkeeping out of the entries that `db2ldif`, `db2ldif -r` and `slapcat` write.

use std::fmt;

use super::grouping::Grouping;
use crate::{RawAttribute, RawEntry};

/// Attributes that describe the old server's store or replication, or that are computed on request.
const BOOKKEEPING: [&str; 21] = [
    "ancestorid",
    "contextCSN",
    "dsEntryDN",
    "entryCSN",
    "entryDN",
    "entryid",
    "entryUSN",
    "hasSubordinates",
    "minCSN",
    "nscpEntryDN",
    "nscpEntryWSI",
    "nsds50ruv",
    "nsParentUniqueId",
    "nsRole",
    "nsruvReplicaLastModified",
    "nsTombstoneCSN",
    "numSubordinates",
    "parentid",
    "structuralObjectClass",
    "subschemaSubentry",
    "tombstoneNumSubordinates",
];

/// The options with which 389 DS records when a value or an attribute last changed.
const CSN_OPTIONS: [&str; 4] = ["adcsn-", "mdcsn-", "vdcsn-", "vucsn-"];

const REPLICATION_RECORD_RDN: &str = "nsuniqueid=ffffffff-ffffffff-ffffffff-ffffffff";

/// Leaves in the entry what its users saw of it, and says whether they saw it at all.
pub fn clean(entry: &mut RawEntry) -> Verdict {
    if starts_with_ignoring_case(&entry.dn, REPLICATION_RECORD_RDN) {
        return Verdict::Skip(SkipReason::ReplicationRecord);
    }
    entry.attributes.retain(|attribute| !is_bookkeeping(&attribute.name));
    if entry.attributes.iter().any(|attribute| has_replication_state(&attribute.name)) {
        entry.attributes = without_replication_state(std::mem::take(&mut entry.attributes));
    }
    if entry.values("objectClass").any(|class| class.eq_ignore_ascii_case(b"nsTombstone")) {
        return Verdict::Skip(SkipReason::Tombstone);
    }
    translate_lock(entry);
    Verdict::Keep
}

#[must_use]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Keep,
    Skip(SkipReason),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum SkipReason {
    Tombstone,
    ReplicationRecord,
}

impl fmt::Display for SkipReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Tombstone => "the tombstone of a deleted entry",
            Self::ReplicationRecord => "the old server's replication record",
        })
    }
}

fn is_bookkeeping(description: &str) -> bool {
    let name = &description.as_bytes()[..description.bytes().take_while(|&byte| byte != b';').count()];
    BOOKKEEPING.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(name))
}

fn has_replication_state(description: &str) -> bool {
    description.as_bytes().contains(&b';') && options(description).any(|option| is_csn(option) || is_deletion(option))
}

fn without_replication_state(attributes: Vec<RawAttribute>) -> Vec<RawAttribute> {
    let mut grouping = Grouping::with_capacity(attributes.len());
    for attribute in attributes.into_iter().filter(|attribute| !options(&attribute.name).any(is_deletion)) {
        let name = attribute.name.split(';').filter(|part| !is_csn(part)).collect::<Vec<_>>().join(";");
        for value in attribute.values {
            grouping.push(&name, value);
        }
    }
    grouping.into_attributes()
}

/// OpenLDAP's mark is replaced, not kept: left in place, it would lock the account again at each later import.
fn translate_lock(entry: &mut RawEntry) {
    let is_named = |attribute: &RawAttribute, name| attribute.name.eq_ignore_ascii_case(name);
    if entry.values("pwdAccountLockedTime").next().is_some() {
        entry.attributes.retain(|other| !is_named(other, "pwdAccountLockedTime") && !is_named(other, "nsAccountLock"));
        entry.attributes.push(RawAttribute::new("nsAccountLock", ["true"]));
    }
}

fn options(description: &str) -> impl Iterator<Item = &str> {
    description.split(';').skip(1)
}

fn is_csn(option: &str) -> bool {
    CSN_OPTIONS.iter().any(|prefix| starts_with_ignoring_case(option, prefix))
}

fn is_deletion(option: &str) -> bool {
    option.eq_ignore_ascii_case("deleted") || option.eq_ignore_ascii_case("deletedattribute")
}

fn starts_with_ignoring_case(text: &str, prefix: &str) -> bool {
    text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}
