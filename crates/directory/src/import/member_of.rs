//! An import passes through no plugin, so memberOf is computed for the whole directory afterwards.

use std::sync::Arc;

use ahash::AHashMap;
use alder_plugins::member_of;
use alder_storage::{Data, StoredEntry};

use crate::Snapshot;

/// What became of memberOf.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum MemberOfReport {
    #[default]
    Unused,
    /// The input holds values, and the plugin that would keep them right is off.
    Unmaintained,
    /// How many entries got other values than they had, and how many have classes that forbid theirs.
    Computed { corrected: usize, forbidden: usize },
}

/// All that is known before the directory is put together.
pub(super) fn survey(base: &Snapshot, added: &[StoredEntry]) -> MemberOfReport {
    let attribute = base.schema().find_attribute("memberOf").filter(|_| !is_on(base));
    let has_values = attribute.is_some_and(|attribute| added.iter().any(|entry| entry.has(attribute.id)));
    if has_values { MemberOfReport::Unmaintained } else { MemberOfReport::Unused }
}

pub(super) fn compute(base: &Snapshot, mut data: Data, report: &mut MemberOfReport) -> Data {
    if !is_on(base) {
        return data;
    }
    let derived = base.state().chain().derive(&mut data);
    let wrong = derived.len();
    let checks_schema = base.settings().checks_schema;
    let allowed = derived.into_iter().filter(|(_, entry)| !checks_schema || data.schema().check_entry(entry).is_ok());
    let mut corrected: AHashMap<_, _> = allowed.collect();
    *report = MemberOfReport::Computed { corrected: corrected.len(), forbidden: wrong - corrected.len() };

    let entries = data.entries().map(|old| match corrected.remove(&old.id) {
        Some(new) => Arc::new(StoredEntry::new(old.id, old.parent, new)),
        None => Arc::clone(old),
    });
    Data::from_entries(Arc::clone(data.schema()), entries.collect(), data.head())
}

fn is_on(base: &Snapshot) -> bool {
    base.state().chain().is_on(member_of::REGISTRATION.name)
}
