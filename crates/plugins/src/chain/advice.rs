//! What an editor should know of the plugins: which attributes to offer, and where an entry belongs.

use alder_model::{AttrId, Description, Dn, Entry, Schema};
use alder_storage::{StoredEntry, View};

use super::Chain;
use crate::Placement;

impl Chain {
    /// The name of the plugin that maintains this attribute of the entry.
    pub fn keeper_of(&self, entry: &StoredEntry, attribute: &Description, view: View) -> Option<&str> {
        self.enabled().find(|link| link.plugin.keeps(entry, attribute, view)).map(|link| link.name.as_str())
    }

    /// See [`Plugin::placement`](crate::Plugin::placement).
    pub fn placement(&self, definition: &Dn) -> Option<&Placement> {
        self.enabled().find_map(|link| link.plugin.placement(definition))
    }

    /// See [`Plugin::placeholder`](crate::Plugin::placeholder).
    pub fn placeholder_for(&self, new: &Entry, attribute: AttrId, schema: &Schema) -> Option<&str> {
        self.enabled().find_map(|link| link.plugin.placeholder(new, attribute, schema))
    }
}
