//! What a change to an origin does to its managed entry.

use std::sync::Arc;

use alder_model::entry::Delta;
use alder_model::request::Modification;
use alder_model::{Dn, LdapError, ResultCode};
use alder_storage::{EntryId, StoredEntry, View};

use super::link::{MANAGED, ORIGIN, is_managed_by, managed_entry_of};
use super::template::MapError;
use super::{Definition, ManagedEntries};
use crate::Context;

impl ManagedEntries {
    pub(super) fn added(&self, new: &StoredEntry, write: &mut Context) -> Result<(), LdapError> {
        match self.definition_for(new, write.view()) {
            // A pair that is loaded entry by entry is complete once its second half arrives.
            Some(definition) if managed_entry_of(new, write.view().data).is_none() => definition.create(new, write),
            _ => Ok(()),
        }
    }

    pub(super) fn modified(
        &self,
        new: &StoredEntry,
        deltas: &[Delta],
        modifications: &[Modification],
        write: &mut Context,
    ) -> Result<(), LdapError> {
        let view = write.view();
        let is_linked = new.values_named(ORIGIN.attribute, view.schema()).next().is_some();
        let Some(definition) = is_linked.then(|| self.definition_for(new, view)).flatten() else { return Ok(()) };
        let named = modifications.iter().filter_map(|change| view.schema().describe(&change.attribute.name).ok());
        let mut touched = deltas.iter().map(|delta| delta.description.clone()).chain(named);
        // Writing a link must not set off an update that writes the link.
        let is_source_touched = touched.any(|attribute| definition.template.maps_from(&attribute));
        match view.get(new.id).cloned().filter(|_| is_source_touched && !definition.is_writing(write)) {
            Some(origin) => {
                definition.update(&origin, managed_entry_of(&origin, view.data).map(|managed| managed.id), write)
            }
            None => Ok(()),
        }
    }

    pub(super) fn renamed(
        &self,
        old: &StoredEntry,
        new: &StoredEntry,
        descendants: &[(Arc<StoredEntry>, Arc<StoredEntry>)],
        write: &mut Context,
    ) -> Result<(), LdapError> {
        let rename = Rename { from: old.dn(), to: new.dn() };
        for (old, new) in descendants.iter().filter(|(_, new)| new.has_class(MANAGED.class)) {
            self.managed_entry_moved(old, new, rename, write)?;
        }
        let descendants = descendants.iter().map(|(old, new)| (&**old, new.id));
        [(old, new.id)]
            .into_iter()
            .chain(descendants)
            .try_for_each(|(old, id)| self.origin_moved(old, id, rename, write))
    }

    pub(super) fn deleted(&self, old: &StoredEntry, write: &mut Context) -> Result<(), LdapError> {
        let view = write.view();
        let Some(definition) = self.definition_for(old, view) else { return Ok(()) };
        let Some(link) = ORIGIN.target(old, view.schema()) else { return Ok(()) };
        // Referential integrity runs earlier, and may have taken the link off the managed entry.
        let earlier = || view.data.get(managed_entry_of(old, write.data_before_commit())?.id);
        let managed = managed_entry_of(old, view.data).or_else(earlier).filter(|entry| entry.has_class(MANAGED.class));
        let Some(managed) = managed.map(|managed| managed.id) else {
            tracing::warn!(entry = old.dn().as_str(), managed = link.as_str(), "Managed Entries: {}", not_found());
            return Ok(());
        };
        write.following(&definition.dn).tolerate("delete the managed entry", old.dn(), |write| write.delete(managed))
    }

    /// An ancestor took the managed entry along.
    fn managed_entry_moved(
        &self,
        old: &StoredEntry,
        new: &StoredEntry,
        rename: Rename,
        write: &mut Context,
    ) -> Result<(), LdapError> {
        let (view, schema) = (write.view(), write.schema());
        let Some(link) = MANAGED.target(old, &schema) else { return Ok(()) };
        let agrees = |origin: &&Arc<StoredEntry>| [old, new].iter().any(|own| ORIGIN.names(origin, own.dn(), &schema));
        let Some(origin) = view.find(&rename.of(link)).filter(agrees).cloned() else { return Ok(()) };
        let Some(definition) = self.definition_for(&origin, view) else { return Ok(()) };
        write.following(&definition.dn).tolerate("update the link", origin.dn(), |write| {
            write.edit(new.id, |editor| MANAGED.attach(editor, origin.dn()))?;
            write.edit(origin.id, |editor| ORIGIN.attach(editor, new.dn()))
        })
    }

    fn origin_moved(
        &self,
        old: &StoredEntry,
        id: EntryId,
        rename: Rename,
        write: &mut Context,
    ) -> Result<(), LdapError> {
        let view = write.view();
        let Some(new) = view.get(id).cloned() else { return Ok(()) };
        let definition = self.definition_for(&new, view);
        let Some(link) = ORIGIN.target(&new, view.schema()) else {
            return definition.map_or(Ok(()), |definition| definition.create(&new, write));
        };
        let agrees =
            |managed: &&Arc<StoredEntry>| [old, &new].iter().any(|own| is_managed_by(managed, own.dn(), view.schema()));
        let managed = view.find(&link).or_else(|| view.find(&rename.of(link))).filter(agrees).map(|managed| managed.id);
        match (definition, self.definition_for(old, view)) {
            (Some(definition), _) => definition.update(&new, managed, write),
            (None, Some(earlier)) => {
                write.following(&earlier.dn).tolerate("delete the managed entry", new.dn(), |write| {
                    write.edit(id, |editor| ORIGIN.detach(editor))?;
                    managed.map_or(Ok(()), |managed| write.delete(managed))
                })
            }
            (None, None) => Ok(()),
        }
    }
}

impl Definition {
    fn create(&self, origin: &StoredEntry, write: &mut Context) -> Result<(), LdapError> {
        let created = write.following(&self.dn).tolerate("create the managed entry", origin.dn(), |write| {
            let view = write.view();
            if view.find(&self.managed_base).is_none() {
                return Err(LdapError::new(ResultCode::NoSuchObject, "its `managedBase` does not exist"));
            }
            let managed =
                self.template.make(&self.template.map(origin, view)?, &self.managed_base, origin.dn(), view.schema());
            let dn = managed.dn().clone();
            write.add(managed)?;
            write.edit(origin.id, |editor| ORIGIN.attach(editor, &dn))
        });
        created.map_err(crate::context::unwilling)
    }

    /// Brings the name, the mapped values and both links up to date. Without a source attribute, only the links.
    fn update(&self, origin: &StoredEntry, managed: Option<EntryId>, write: &mut Context) -> Result<(), LdapError> {
        write.following(&self.dn).tolerate("update the managed entry", origin.dn(), |write| {
            let view = write.view();
            let managed = managed.and_then(|id| view.get(id)).cloned().ok_or_else(not_found)?;
            let mapped = match self.template.map(origin, view) {
                Err(MapError::MissingSource(_)) => None,
                mapped => Some(mapped?),
            };
            let dn =
                mapped.as_ref().map_or(managed.dn().clone(), |mapped| mapped.rdn.under(&self.base_for(&managed, view)));
            write.rename(managed.id, &dn)?;
            write.edit(managed.id, |editor| {
                mapped.iter().for_each(|mapped| mapped.store(editor));
                MANAGED.attach(editor, origin.dn());
            })?;
            write.edit(origin.id, |editor| ORIGIN.attach(editor, &dn))
        })
    }

    /// A managed entry stays where it is if its base has been renamed away.
    pub(super) fn base_for(&self, managed: &StoredEntry, view: View) -> Dn {
        if view.find(&self.managed_base).is_some() { self.managed_base.clone() } else { managed.dn().parent() }
    }

    /// Whether the change that the plugin is shown was made by this very definition.
    fn is_writing(&self, write: &Context) -> bool {
        write.is_own_change() && write.cause().and_then(|cause| cause.rule.as_deref()) == Some(self.dn.as_str())
    }
}

#[derive(Clone, Copy)]
struct Rename<'a> {
    from: &'a Dn,
    to: &'a Dn,
}

impl Rename<'_> {
    /// What has become of a name.
    fn of(self, dn: Dn) -> Dn {
        dn.moved(self.from, self.to).unwrap_or(dn)
    }
}

fn not_found() -> LdapError {
    LdapError::new(ResultCode::NoSuchObject, "the managed entry does not exist, or does not name this origin")
}
