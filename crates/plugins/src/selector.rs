use std::sync::Arc;

use alder_model::{AttrSet, Dn, LdapError, Predicate, ResultCode, Schema, Scope};
use alder_storage::{EntryId, StoredEntry, View};

/// The entries that a definition or a task is about.
#[derive(Debug, Clone)]
pub struct Selector {
    pub base: Dn,
    pub scope: Scope,
    pub filter: Predicate,
    filtered: AttrSet,
}

impl Selector {
    pub fn new(base: Dn, scope: Scope, filter: Predicate, schema: &Schema) -> Self {
        Self { base, scope, filtered: filter.attributes(schema), filter }
    }

    /// The filter sees computed attributes too, as that of a search does.
    pub fn selects(&self, entry: &StoredEntry, view: View) -> bool {
        self.scope.holds(&self.base, entry.dn()) && {
            let resolved = view.resolve(entry, &view.wanted(|id| self.filtered.contains(id)));
            self.filter.matches(&resolved, view.schema())
        }
    }

    /// Oldest first.
    pub fn entries<'a>(&self, view: View<'a>) -> Vec<&'a Arc<StoredEntry>> {
        view.matching(&self.base, self.scope, &self.filter)
    }

    /// For [`Task::entries`](crate::Task::entries), where a missing base is an error.
    pub fn ids(&self, view: View) -> Result<Vec<EntryId>, LdapError> {
        if view.find(&self.base).is_none() {
            return Err(LdapError::new(ResultCode::NoSuchObject, format_args!("there is no entry {}", self.base)));
        }
        Ok(self.entries(view).iter().map(|entry| entry.id).collect())
    }
}
