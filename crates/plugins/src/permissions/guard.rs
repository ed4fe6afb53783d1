//! Who may write a permission, and what its kind allows.

use alder_model::request::{Modification, ModifyKind};
use alder_model::{AttrId, Dn, Entry, LdapError, ResultCode, Schema};

use super::aci::sorted;
use super::permission::{V2_FLAGS, folded};
use super::{Invalid, Kind, Permission, attribute, tidy_target};
use crate::Context;

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("the permission is locked by its flags: only its members can change, and only a forced delete removes it")]
    Locked,
    #[error("a managed permission cannot be renamed")]
    ManagedName,
    #[error("a managed permission can be deleted only by force, with the Relax Rules control")]
    ManagedDelete,
    #[error("`{0}` of a managed permission cannot change")]
    ManagedValue(&'static str),
    #[error("the flags of a permission cannot change")]
    Flags,
    #[error("an entry in the container of permissions cannot gain or lose `ipaPermission` or `ipaPermissionV2`")]
    Class,
    #[error("an `ipaPermission` entry cannot move into or out of the container of permissions")]
    Move,
    #[error("the entry is the location of the permission {0:?}; delete or relocate that first")]
    Location(String),
}

impl From<Refusal> for LdapError {
    fn from(cause: Refusal) -> Self {
        Self::new(ResultCode::UnwillingToPerform, cause)
    }
}

/// Nobody gets through a permission what they could not get by writing its ACI. This holds for the writes that another
/// plugin makes for them as well, or a template for Managed Entries would be a way around it.
pub fn require_access(old: Option<&Permission>, new_locations: &[Dn], write: &Context) -> Result<(), LdapError> {
    // An imported location that is no DN must not keep the entry from being mended.
    let old_location = old.map(|old| old.location(write.view().schema()).unwrap_or_else(|_| old.suffix.clone()));
    if old_location.iter().chain(new_locations).all(|location| write.requester_may_write_acis(location)) {
        return Ok(());
    }
    let message =
        "insufficient access: writing a permission takes the right to write `aci` on its old and new location";
    Err(LdapError::new(ResultCode::InsufficientAccessRights, message))
}

/// The locations that a modify would bring.
pub fn locations_in(modifications: &[Modification], schema: &Schema) -> Result<Vec<Dn>, Invalid> {
    let location = schema.describe(attribute::LOCATION);
    let bringing = modifications
        .iter()
        .filter(|change| change.kind != ModifyKind::Delete && schema.describe(&change.attribute.name) == location);
    let parse =
        |value: &Vec<u8>| Dn::from_value(value, schema).map_err(|cause| Invalid::NotADn(attribute::LOCATION, cause));
    bringing.flat_map(|change| &change.attribute.values).map(parse).collect()
}

pub fn require_unlocked(permission: &Permission) -> Result<(), Refusal> {
    if permission.kind() == Kind::Locked { Err(Refusal::Locked) } else { Ok(()) }
}

/// Gives back the new permission. If `old` is old-style, `new` was made from its upgrade.
pub fn modify(
    old: Option<Permission>,
    new: Option<Permission>,
    schema: &Schema,
) -> Result<Option<Permission>, Refusal> {
    let (mut old, new) = match (old, new) {
        (Some(old), Some(new)) => (old, new),
        (None, None) => return Ok(None),
        _ => return Err(Refusal::Class),
    };
    require_unlocked(&old)?;
    if old.kind() == Kind::OldStyle {
        (old.flags, old.has_v2_class) = (V2_FLAGS.map(String::from).into(), true);
    }
    if folded(&old.flags) != folded(&new.flags) {
        return Err(Refusal::Flags);
    }
    if old.has_v2_class != new.has_v2_class {
        return Err(Refusal::Class);
    }
    match changed_fixture(&old, &new, schema) {
        Some(name) if old.kind() == Kind::Managed => Err(Refusal::ManagedValue(name)),
        _ => Ok(Some(new)),
    }
}

/// The first attribute that differs, of those that are fixed in a managed permission.
fn changed_fixture(old: &Permission, new: &Permission, schema: &Schema) -> Option<&'static str> {
    let place = |text: &Option<String>| {
        text.as_ref().map(|text| tidy_target(text, schema).map(|tidy| tidy.to_ascii_lowercase()))
    };
    let changes = [
        (attribute::DEFAULT, folded(&old.default_attributes) != folded(&new.default_attributes)),
        (attribute::RIGHT, folded(&old.rights) != folded(&new.rights)),
        (attribute::LOCATION, old.location(schema) != new.location(schema)),
        (attribute::FILTER, sorted(&old.filters) != sorted(&new.filters)),
        (attribute::TARGET, place(&old.target) != place(&new.target)),
        (attribute::TARGET_TO, place(&old.target_to) != place(&new.target_to)),
        (attribute::TARGET_FROM, place(&old.target_from) != place(&new.target_from)),
    ];
    changes.into_iter().find_map(|(name, has_changed)| has_changed.then_some(name))
}

/// Gives back both versions, if the entry is a permission.
pub fn rename(old: Option<&Permission>, new: Option<Permission>) -> Result<Option<(&Permission, Permission)>, Refusal> {
    match (old, new) {
        (None, None) => Ok(None),
        (Some(old), Some(new)) if old.suffix == new.suffix => match old.kind() {
            Kind::Locked => Err(Refusal::Locked),
            Kind::Managed => Err(Refusal::ManagedName),
            Kind::OldStyle | Kind::V2 | Kind::Inconsistent => Ok(Some((old, new))),
        },
        _ => Err(Refusal::Move),
    }
}

pub fn delete(permission: &Permission, write: &Context) -> Result<(), Refusal> {
    match permission.kind() {
        Kind::Locked if !write.is_forced() => Err(Refusal::Locked),
        Kind::Managed if !write.is_forced() => Err(Refusal::ManagedDelete),
        _ => Ok(()),
    }
}

/// Members can always be removed, even if some stay.
pub fn check_new_members(permission: &Permission, old: &Entry, new: &Entry) -> Result<(), LdapError> {
    let gains_members =
        || old.diff(new).iter().any(|delta| delta.description.id == AttrId::MEMBER && !delta.gained().is_empty());
    if !permission.takes_members() && gains_members() { Err(Invalid::Members.into()) } else { Ok(()) }
}
