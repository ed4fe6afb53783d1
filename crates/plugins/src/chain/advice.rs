//! What an editor should know before it offers an attribute.

use alder_model::{AttrId, Description, Entry, Schema};
use alder_storage::{StoredEntry, View};

use super::Chain;

impl Chain {
    /// The name of the plugin that maintains this attribute of the entry.
    pub fn keeper_of(&self, entry: &StoredEntry, attribute: &Description, view: View) -> Option<&str> {
        self.enabled().find(|link| link.plugin.keeps(entry, attribute, view)).map(|link| link.name.as_str())
    }

    /// See [`Plugin::placeholder`](crate::Plugin::placeholder).
    pub fn placeholder_for(&self, new: &Entry, attribute: AttrId, schema: &Schema) -> Option<&str> {
        self.enabled().find_map(|link| link.plugin.placeholder(new, attribute, schema))
    }
}
