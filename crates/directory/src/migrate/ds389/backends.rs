//! Backends, their places in the mapping tree, and their indexes.

use alder_storage::IndexKinds;

use super::settings;
use crate::migrate::config_file::{ConfigEntry, lists};
use crate::migrate::{Kind, Target};

/// Indexes on what Alder does not store, or finds by other means.
const NEEDLESS_INDEXES: &str = "aci ancestorid changeNumber entrydn entryrdn entryusn member nscpEntryDN \
    nsds5ReplConflict nsTombstoneCSN ntUniqueId ntUserDomainId numSubordinates objectClass parentid targetUniqueId \
    uniqueMember";

pub fn carry_backend(entry: &ConfigEntry, target: &mut Target) {
    carry(entry, "nsslapd-suffix", target);
}

/// A state that Alder lacks, such as a consumer's `referral on update`, is reported, and leaves the suffix served.
pub fn carry_mapping(entry: &ConfigEntry, target: &mut Target) {
    carry(entry, "nsslapd-backend", target);
}

pub fn carry_index(entry: &ConfigEntry, target: &mut Target) {
    let name = entry.dn.rdn_text().split_once('=').unwrap_or_default().1;
    let kinds = target.snapshot.config().indexes.iter().filter(|(own, _)| own.eq_ignore_ascii_case(name));
    let kinds = kinds.map(|(_, kinds)| *kinds).reduce(|all: IndexKinds, kinds| all | kinds);
    let is_covered = kinds.is_some_and(|kinds| {
        (kinds.equality || !entry.has("nsIndexType", "eq"))
            && (kinds.substrings || !entry.has("nsIndexType", "sub"))
            && (kinds.ordering || entry.attribute("nsMatchingRule").is_none())
    });
    if is_covered || lists(NEEDLESS_INDEXES, name) {
        target.report.note(Kind::NotNeeded, "indexes that Alder has already, or does not need", &entry.dn);
    } else if carry(entry, "nsIndexType nsSystemIndex", target) {
        target.report.note_part(Kind::Carried, "indexes", entry.dn.parent(), name);
    }
}

/// Adds the entry with the attributes that it cannot do without, and then as many of the others as Alder takes.
fn carry(entry: &ConfigEntry, essential: &str, target: &mut Target) -> bool {
    let essential = format!("objectClass cn {essential}");
    match target.add(&entry.dn, entry.only(&essential)) {
        Ok(()) => settings::carry_some(entry, entry.without(&format!("{essential} aci")), target),
        Err(cause) => target.report.note(Kind::NotCarried, cause, &entry.dn),
    }
    target.has(&entry.dn)
}
