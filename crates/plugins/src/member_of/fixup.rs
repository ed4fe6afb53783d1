use alder_model::{LdapError, Scope};
use alder_storage::{EntryId, StoredEntry, View};

use super::MemberOf;
use crate::task::nothing_found;
use crate::{Context, Reader, Selector, Task};

const DEFAULT_FILTER: &str = "(|(objectClass=inetUser)(objectClass=inetAdmin)(objectClass=nsMemberOf))";

/// Gives each entry that a search finds, and no other, the right values.
pub struct Fixup<'a> {
    plugin: &'a MemberOf,
    selector: Selector,
}

impl<'a> Fixup<'a> {
    pub fn read(plugin: &'a MemberOf, request: &mut Reader) -> Option<Self> {
        let base = request.required("basedn", "a DN", request.dn());
        let filter = request.filter("filter", Some(DEFAULT_FILTER));
        Some(Self { plugin, selector: Selector::new(base?, Scope::Subtree, filter?, request.schema()) })
    }
}

impl Task for Fixup<'_> {
    fn entries(&self, view: View) -> Result<Vec<EntryId>, LdapError> {
        self.selector.ids(view).map_err(nothing_found)
    }

    fn visit(&self, entry: &StoredEntry, write: &mut Context) -> Result<(), LdapError> {
        self.plugin.refresh([entry.id], write)
    }
}
