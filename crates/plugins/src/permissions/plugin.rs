use alder_model::request::Modification;
use alder_model::{AttrId, Dn, Editor, Entry, LdapError, RawAttribute, RawEntry, Schema};
use alder_storage::{IndexKinds, StoredEntry, View};

use super::{Kind, ObjectType, Permission, attribute, class, drift, guard, location, suffix_of};
use crate::definitions::entries_of_class;
use crate::{Change, Context, Event, Finding, Plugin, Registration, Setup};

/// It follows a renamed location before referential integrity can, whose write would need the requester's rights.
pub const REGISTRATION: Registration =
    Registration { is_enabled: true, precedence: "30", ..Registration::of::<Permissions>("Permissions") };

#[derive(Debug)]
pub struct Permissions {
    pub(super) suffixes: Vec<Dn>,
    pub(super) location: Option<AttrId>,
}

impl Plugin for Permissions {
    fn compile(setup: &mut Setup) -> Self {
        let types = setup.settings.secret(ObjectType::SETTING);
        if let Err(cause) = ObjectType::configured(types.iter().map(Vec::as_slice), setup.schema()) {
            setup.settings.refuse(cause);
        }
        let location = setup.schema().find_attribute(attribute::LOCATION).map(|known| known.id);
        location.into_iter().for_each(|id| setup.index(id, IndexKinds::EQUALITY));
        Self { suffixes: setup.suffixes.to_vec(), location }
    }

    /// The upgrade comes first, so that the request can change the values that it brings.
    fn prepare(
        &self,
        old: &StoredEntry,
        modifications: &[Modification],
        editor: &mut Editor,
        write: &Context,
    ) -> Result<(), LdapError> {
        let schema = editor.schema();
        let Some(old) = self.read(old, schema).filter(|_| !is_about_members(modifications, schema)) else {
            return Ok(());
        };
        // Before the upgrade, whose outcome tells what the ACI says.
        guard::require_access(Some(&old), &guard::locations_in(modifications, schema)?, write)?;
        guard::require_unlocked(&old)?;
        if old.kind() == Kind::OldStyle {
            store(&upgraded(&old, write.view())?, editor);
        }
        Ok(())
    }

    fn before(&self, change: &mut Change, write: &mut Context) -> Result<(), LdapError> {
        if write.is_own_change() {
            return Ok(());
        }
        let schema = write.schema();
        let old = change.old_entry().and_then(|entry| self.read(entry, &schema));
        let new = change.new_entry().and_then(|entry| self.read(entry, &schema));
        if let Change::Modify { old: old_entry, new: new_entry, modifications } = change
            && (old == new && is_about_members(modifications, &schema))
        {
            return new.map_or(Ok(()), |new| guard::check_new_members(&new, old_entry, new_entry));
        }

        let new_location = new.as_ref().map(|new| new.location(&schema)).transpose()?;
        guard::require_access(old.as_ref(), new_location.as_slice(), write)?;
        let new = match &*change {
            Change::Add { .. } => new,
            Change::Modify { .. } => guard::modify(old, new, &schema)?,
            Change::Rename { old: from, new: to } => {
                self.require_containers_in_place(from.dn(), to.dn(), write.view())?;
                match guard::rename(old.as_ref(), new)? {
                    Some((old, new)) if old.kind() == Kind::OldStyle => {
                        Some(Permission { dn: new.dn, ..upgraded(old, write.view())? })
                    }
                    pair => pair.map(|(_, new)| new),
                }
            }
            Change::Delete { old: entry } => {
                old.map_or(Ok(()), |old| guard::delete(&old, write))?;
                return self.require_no_permission_at(entry, write.view());
            }
        };

        let Some(new) = new.map(Permission::with_defaults) else { return Ok(()) };
        let has_members = change.new_entry().is_some_and(|entry| entry.has(AttrId::MEMBER));
        new.check(has_members, |dn| write.view().find(dn).is_some(), &schema)?;
        if new.kind().is_generated() {
            change.amend(&schema, |editor| store(&new, editor));
        }
        Ok(())
    }

    fn after(&self, event: &Event, write: &mut Context) -> Result<(), LdapError> {
        if write.is_own_change() {
            return Ok(());
        }
        let schema = write.schema();
        match *event {
            Event::Added { new } => self.write_aci(None, new, write),
            Event::Modified { old, new, modifications, .. } => match self.read(old, &schema) {
                Some(old)
                    if !is_about_members(modifications, &schema) || self.read(new, &schema).as_ref() != Some(&old) =>
                {
                    self.write_aci(Some(&old), new, write)
                }
                _ => Ok(()),
            },
            Event::Renamed { old, new, descendants } => {
                let locations = [old].into_iter().chain(descendants.iter().map(|(old, _)| &**old));
                self.follow_locations(locations, old.dn(), new.dn(), write)?;
                // A permission may be located at itself.
                let old = self.read(old, &schema).map(|own| location::moved(own, old.dn(), new.dn(), &schema));
                self.write_aci(old.as_ref(), new, write)
            }
            Event::Moved { .. } => Ok(()),
            Event::Deleted { old } => match self.read(old, &schema) {
                Some(old) if old.kind() != Kind::Locked => location::set_aci(&old, None, write),
                _ => Ok(()),
            },
        }
    }

    fn examine(&self, view: View) -> Vec<Finding> {
        let schema = view.schema();
        let permissions: Vec<_> =
            entries_of_class(view.data, class::PERMISSION).iter().map(|entry| entry.to_raw(schema)).collect();
        let holders = view.entries_with(AttrId::ACI).into_iter().map(|entry| RawEntry {
            dn: entry.dn().to_string(),
            attributes: vec![RawAttribute::new("aci", entry.values(AttrId::ACI).map(|value| value.raw))],
        });
        drift(&permissions, &holders.collect::<Vec<_>>(), &self.suffixes, |dn| view.find(dn).is_some(), schema)
    }
}

impl Permissions {
    pub(super) fn read(&self, entry: &Entry, schema: &Schema) -> Option<Permission> {
        Permission::from_entry(entry, &self.suffixes, schema)
    }

    /// Puts the ACI of the entry as it is now in place of those of `old`.
    fn write_aci(&self, old: Option<&Permission>, entry: &StoredEntry, write: &mut Context) -> Result<(), LdapError> {
        if suffix_of(entry.dn(), &self.suffixes).is_none() {
            return Ok(());
        }
        let schema = write.schema();
        let new = write.view().get(entry.id).and_then(|entry| self.read(entry, &schema));
        let Some(new) = new.filter(|new| new.kind().is_generated()) else { return Ok(()) };
        if let Some(old) = old.filter(|old| old.name() != new.name() || old.location(&schema) != new.location(&schema))
        {
            location::set_aci(old, None, write)?;
        }
        location::set_aci(&new, Some(&new.aci(&schema)?), write)
    }
}

/// True also for another plugin's write, which has no modifications. That is judged by the values that it changes.
fn is_about_members(modifications: &[Modification], schema: &Schema) -> bool {
    modifications.iter().all(|change| {
        let named = schema.describe(&change.attribute.name);
        named.is_ok_and(|named| matches!(schema.attribute(named.id).name(), "member" | "memberOf"))
    })
}

fn upgraded(old: &Permission, view: View) -> Result<Permission, LdapError> {
    let holder = view.find(&old.location(view.schema())?);
    let acis = holder.into_iter().flat_map(|holder| holder.values(AttrId::ACI));
    Ok(old.upgraded(acis.map(|value| value.raw), view.schema())?)
}

/// Writes the values that differ. A second value of a single-valued attribute stays, for the schema to refuse.
pub(super) fn store(permission: &Permission, editor: &mut Editor) {
    for RawAttribute { name, values } in permission.attributes() {
        let Ok(description) = editor.schema().describe(&name) else { continue };
        let compared = if editor.schema().attribute(description.id).definition.single_valued { 1 } else { usize::MAX };
        let present = editor.values(&description).take(compared).map(|value| String::from_utf8_lossy(value.raw));
        if !present.eq(values.iter().map(|value| String::from_utf8_lossy(value))) {
            editor.replace(&description, &values);
        }
    }
    if permission.has_v2_class {
        editor.add(&AttrId::OBJECT_CLASS.into(), class::V2.as_bytes());
    }
}
