//! Finding the entries that define roles and Class of Service, which may stand anywhere in a suffix.

use std::sync::Arc;

use alder_model::{AttrId, Dn};
use alder_storage::{Applied, Data, EntryId, StoredEntry};

/// Oldest first.
pub fn entries_of_class<'a>(data: &'a Data, class: &str) -> Vec<&'a Arc<StoredEntry>> {
    let mut entries = data.holders_of(AttrId::OBJECT_CLASS, class.to_ascii_lowercase().as_bytes());
    entries.sort_unstable_by_key(|entry| entry.id);
    entries
}

/// Each entry that has one of the classes and lies in a suffix, with the nearest such suffix. Oldest first.
pub fn definitions<'a>(data: &'a Data, classes: &[&str], suffixes: &'a [Dn]) -> Vec<(&'a StoredEntry, &'a Dn)> {
    let mut entries: Vec<_> = classes.iter().flat_map(|class| entries_of_class(data, class)).collect();
    entries.sort_by_key(|entry| entry.id);
    entries.dedup_by_key(|entry| entry.id);
    let suffix_of = |dn: &Dn| suffixes.iter().filter(|suffix| dn.is_within(suffix)).max_by_key(|suffix| suffix.depth());
    entries.into_iter().filter_map(|entry| Some((&**entry, suffix_of(entry.dn())?))).collect()
}

/// The subtree that a definition reaches by its place: its parent's, as far as that lies in the suffix.
pub fn default_scope(definition: &Dn, suffix: &Dn) -> Dn {
    if definition == suffix { suffix.clone() } else { definition.parent() }
}

/// Whether a change wrote or moved an entry of one of the classes, or changed the schema, which numbers attributes anew.
pub fn touches(applied: &Applied, classes: &[&str]) -> bool {
    let moved = applied.moved.iter().map(|(before, _)| before);
    let mut entries = applied.before.iter().chain(&applied.after).chain(moved);
    entries.any(|entry| entry.id == EntryId::SCHEMA || entry.has_any_class(classes))
}
