//! The entries that hold the ACIs of permissions, and the entries that hold the permissions.

use alder_model::{AttrId, Dn, LdapError, Schema};
use alder_storage::{EntryId, StoredEntry, View};

use super::guard::Refusal;
use super::plugin::{Permissions, store};
use super::{Permission, class, container, literal_target, tidy_target};
use crate::Context;

/// Leaves `aci` as the only ACI of the permission on its location. Other values keep their bytes.
pub fn set_aci(permission: &Permission, aci: Option<&str>, write: &mut Context) -> Result<(), LdapError> {
    let view = write.view();
    let Some(holder) = permission.location(view.schema()).ok().and_then(|dn| view.find(&dn)).cloned() else {
        return Ok(());
    };
    let present: Vec<_> =
        holder.values(AttrId::ACI).map(|value| value.raw).filter(|aci| permission.is_named_by(aci)).collect();
    let (wanted, description) = (aci.map(str::as_bytes), AttrId::ACI.into());
    if present == wanted.as_slice() {
        return Ok(());
    }
    write.following(&permission.dn).edit(holder.id, |editor| {
        present.iter().for_each(|aci| _ = editor.remove(&description, aci));
        wanted.iter().for_each(|aci| _ = editor.add(&description, aci));
    })
}

/// The permission after `old` was renamed to `new`. It is the same unless its location was affected.
pub fn moved(mut permission: Permission, old: &Dn, new: &Dn, schema: &Schema) -> Permission {
    let Some(location) = permission.location(schema).ok().and_then(|location| location.moved(old, new)) else {
        return permission;
    };
    permission.location = Some(location.to_string());
    for target in [&mut permission.target, &mut permission.target_to, &mut permission.target_from] {
        *target = target.take().map(|text| moved_target(&text, old, new, schema).unwrap_or(text));
    }
    permission
}

/// Its wildcards stay wildcards, and a `*` in the new name does not become one.
fn moved_target(text: &str, old: &Dn, new: &Dn, schema: &Schema) -> Option<String> {
    let target = Dn::parse(text, schema).ok().filter(|target| target.is_within(old))?;
    let (tidy, parent) = (tidy_target(text, schema).ok()?, literal_target(new));
    Some(tidy.split(',').take(target.depth() - old.depth()).chain([parent.as_str()]).collect::<Vec<_>>().join(","))
}

impl Permissions {
    /// `locations` are the entries that were within `old`, under their former names.
    pub(super) fn follow_locations<'a>(
        &self,
        locations: impl Iterator<Item = &'a StoredEntry>,
        old: &Dn,
        new: &Dn,
        write: &mut Context,
    ) -> Result<(), LdapError> {
        let schema = write.schema();
        let affected: Vec<_> = locations.flat_map(|location| self.located_at(location.dn(), write.view())).collect();
        for (id, permission) in affected {
            let permission = moved(permission, old, new, &schema);
            write.following(&permission.dn).edit(id, |editor| store(&permission, editor))?;
            // An invalid permission is no reason to refuse the rename. Its ACI stays as it is.
            if let Ok(aci) = permission.aci(&schema) {
                set_aci(&permission, Some(&aci), write)?;
            }
        }
        Ok(())
    }

    pub(super) fn require_no_permission_at(&self, entry: &StoredEntry, view: View) -> Result<(), LdapError> {
        let other = self.located_at(entry.dn(), view).into_iter().find(|(id, _)| *id != entry.id);
        other.map_or(Ok(()), |(_, permission)| Err(Refusal::Location(permission.name()).into()))
    }

    /// Refuses a rename that would carry permissions out of a container, or make permissions of other entries.
    pub(super) fn require_containers_in_place(&self, old: &Dn, new: &Dn, view: View) -> Result<(), Refusal> {
        if view.child_count(old) == 0 {
            return Ok(());
        }
        for container in self.suffixes.iter().map(|suffix| container(suffix, view.schema())) {
            let (arriving, leaving) = (container.moved(new, old), container.is_within(old).then_some(container));
            let mut children =
                leaving.iter().chain(&arriving).flat_map(|parent| view.entries_of(view.children(parent)));
            if children.any(|child| child.has_class(class::PERMISSION) || child.has_class(class::V2)) {
                return Err(Refusal::Move);
            }
        }
        Ok(())
    }

    /// The V2 and managed permissions whose ACIs belong on the entry of this name.
    fn located_at(&self, dn: &Dn, view: View) -> Vec<(EntryId, Permission)> {
        let entries = self.location.into_iter().flat_map(|id| view.data.holders_of(id, dn.key().as_bytes()));
        let permissions = entries.filter_map(|entry| Some((entry.id, self.read(entry, view.schema())?)));
        permissions.filter(|(_, permission)| permission.kind().is_generated()).collect()
    }
}
