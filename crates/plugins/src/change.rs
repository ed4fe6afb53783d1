//! A write as plugins see it: a [`Change`] before it is applied, and an [`Event`] afterwards.

use std::sync::Arc;

use alder_model::entry::Delta;
use alder_model::request::Modification;
use alder_model::{Editor, Entry, Schema};
use alder_storage::StoredEntry;

/// `new` is the entry as it would be stored.
#[derive(Debug)]
pub enum Change<'a> {
    Add {
        new: &'a mut Entry,
    },
    Modify {
        old: &'a StoredEntry,
        new: &'a mut Entry,
        /// As a client worded them. The server's own writes have none.
        modifications: &'a [Modification],
    },
    Rename {
        old: &'a StoredEntry,
        new: &'a mut Entry,
    },
    Delete {
        old: &'a StoredEntry,
    },
}

impl<'a> Change<'a> {
    pub fn old_entry(&self) -> Option<&'a StoredEntry> {
        match self {
            Self::Add { .. } => None,
            Self::Modify { old, .. } | Self::Rename { old, .. } | Self::Delete { old } => Some(old),
        }
    }

    pub fn new_entry(&self) -> Option<&Entry> {
        match self {
            Self::Add { new } | Self::Modify { new, .. } | Self::Rename { new, .. } => Some(new),
            Self::Delete { .. } => None,
        }
    }

    /// Changes the values that will be stored. A delete has none.
    pub fn amend(&mut self, schema: &Schema, edit: impl FnOnce(&mut Editor)) {
        if let Self::Add { new } | Self::Modify { new, .. } | Self::Rename { new, .. } = self {
            let mut editor = new.edit(schema);
            edit(&mut editor);
            editor.add_superclasses();
            **new = editor.finish();
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Event<'a> {
    Added {
        new: &'a StoredEntry,
    },
    Modified {
        old: &'a StoredEntry,
        new: &'a StoredEntry,
        /// The values that came and went, so that nobody compares two versions of a large group.
        deltas: &'a [Delta<'a>],
        /// As a client worded them. The server's own writes have none.
        modifications: &'a [Modification],
    },
    Renamed {
        old: &'a StoredEntry,
        new: &'a StoredEntry,
        /// Before and after, parents first. A plugin gets a [`Self::Moved`] for each, before the next plugin runs.
        descendants: &'a [(Arc<StoredEntry>, Arc<StoredEntry>)],
    },
    /// An ancestor was renamed.
    Moved {
        old: &'a StoredEntry,
        new: &'a StoredEntry,
    },
    Deleted {
        old: &'a StoredEntry,
    },
}
