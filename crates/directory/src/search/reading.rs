//! What a base search would return of an entry, for the controls that carry entries.

use alder_model::RawAttribute;
use alder_storage::{StoredEntry, Wanted};

use super::selection::Selection;
use crate::State;
use crate::access::Access;

pub struct Reading {
    selection: Selection,
    computed: Wanted,
}

impl Reading {
    pub fn new(requested: &[String], state: State) -> Self {
        let selection = Selection::new(requested, state.schema());
        Self { computed: state.view().wanted(|id| selection.may_select(id, state.schema())), selection }
    }

    /// `None` if the entry is hidden.
    pub fn of(&self, entry: &StoredEntry, access: &Access) -> Option<Vec<RawAttribute>> {
        let (state, rights) = (access.state(), access.on(entry));
        (state.config().serves(entry.dn()) && rights.is_visible()).then(|| {
            let shown = state.view().show(entry, &self.computed, true);
            let readable = self.selection.readable(&shown, &rights, state.schema());
            readable.map(|(name, found, _)| RawAttribute::new(name, found.values().map(|value| value.raw))).collect()
        })
    }
}
