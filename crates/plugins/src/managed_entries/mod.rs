//! Managed Entries: an entry that is made from another, its origin, and follows it.

mod doctor;
mod follow;
mod link;
mod mapping;
mod protect;
mod template;

use std::cmp::Reverse;

use alder_model::{Description, Dn, LdapError, Scope};
use alder_storage::{StoredEntry, View};
use template::Template;

pub use self::link::unlinking;
use crate::{Change, Context, Event, Finding, Plugin, Reader, Registration, Selector, Setup};

pub const REGISTRATION: Registration =
    Registration { is_enabled: true, tolerates_failure: true, ..Registration::of::<ManagedEntries>("Managed Entries") };

#[derive(Debug)]
struct ManagedEntries {
    /// The deepest scope first, and among equals the oldest.
    definitions: Vec<Definition>,
}

#[derive(Debug)]
struct Definition {
    dn: Dn,
    origins: Selector,
    managed_base: Dn,
    template: Template,
}

impl Plugin for ManagedEntries {
    fn compile(setup: &mut Setup) -> Self {
        let area = setup.alternate_area();
        let entries = setup.definitions(area.as_ref());
        let mut definitions: Vec<_> =
            entries.into_iter().filter_map(|entry| setup.read(entry, Definition::read)).collect();
        definitions.sort_by_key(|definition| Reverse(definition.origins.base.depth()));
        Self { definitions }
    }

    fn before(&self, change: &mut Change, write: &mut Context) -> Result<(), LdapError> {
        self.protect_templates(change, write.view().schema()).inspect_err(|refusal| {
            let entry = change.old_entry().map(|old| old.dn().as_str());
            tracing::warn!(entry, "Managed Entries: {}", refusal.to_string().escape_debug());
        })?;
        if write.is_own_change() { Ok(()) } else { Ok(self.protect_managed_entries(change, write)?) }
    }

    fn after(&self, event: &Event, write: &mut Context) -> Result<(), LdapError> {
        match *event {
            _ if self.definitions.is_empty() => Ok(()),
            Event::Added { new } => self.added(new, write),
            Event::Modified { new, deltas, modifications, .. } => self.modified(new, deltas, modifications, write),
            Event::Renamed { old, new, descendants } => self.renamed(old, new, descendants, write),
            // Both ends of a link may have moved, so a subtree is followed as a whole.
            Event::Moved { .. } => Ok(()),
            Event::Deleted { old } => self.deleted(old, write),
        }
    }

    fn keeps(&self, entry: &StoredEntry, attribute: &Description, view: View) -> bool {
        let name = view.schema().attribute(attribute.id).name();
        [link::ORIGIN, link::MANAGED].iter().any(|end| end.attribute == name && entry.has_class(end.class))
            || self.definition_behind(entry, view).is_some_and(|definition| definition.template.maps_to(attribute))
    }

    fn examine(&self, view: View) -> Vec<Finding> {
        doctor::examine(self, view)
    }
}

impl ManagedEntries {
    /// The one from which a managed entry was made.
    fn definition_behind(&self, managed: &StoredEntry, view: View) -> Option<&Definition> {
        let origin = link::MANAGED.target(managed, view.schema()).filter(|_| managed.has_class(link::MANAGED.class))?;
        self.definition_for(view.find(&origin)?, view)
    }

    fn definition_for(&self, entry: &StoredEntry, view: View) -> Option<&Definition> {
        self.definitions.iter().find(|definition| definition.origins.selects(entry, view))
    }
}

impl Definition {
    fn read(reader: &mut Reader, setup: &mut Setup) -> Option<Self> {
        let scope = reader.required("originScope", "a DN", reader.dn());
        let filter = reader.filter("originFilter", None);
        let managed_base = reader.required("managedBase", "a DN", reader.dn());
        let template_dn = reader.required("managedTemplate", "a DN", reader.dn())?;
        let Some(template) = setup.find(&template_dn) else {
            reader.refuse(format_args!("`managedTemplate` names {template_dn}, which does not exist"));
            return None;
        };
        let template = Template::read(template, setup.schema()).map_err(|cause| {
            reader.refuse(format_args!("`managedTemplate` names {template_dn}, which is invalid: {cause}"));
        });
        Some(Self {
            dn: reader.entry().dn().clone(),
            origins: Selector::new(scope?, Scope::Subtree, filter?, setup.schema()),
            managed_base: managed_base?,
            template: template.ok()?,
        })
    }
}
