//! From an entry to a permission, and from that to what a client is shown.

use std::collections::HashMap;

use alder_model::{Dn, RawAttribute, RawEntry};
use alder_plugins::permissions::{Kind, NotConvertible, Permission, class, permission_named_by};

use super::shorthand::Shorthand;
use crate::api::ApiError;
use crate::api::input::Input;
use crate::api::membership::{roles_with, show_members};
use crate::api::object::Object;
use crate::api::reply::{Detail, Record, Warning};
use crate::api::tree::Tree;

pub struct Reader<'a> {
    tree: &'a Tree,
    /// By location and then by permission name in lower case, so that a listing parses each ACI once.
    acis: HashMap<Dn, HashMap<String, Vec<String>>>,
}

#[derive(Clone, Copy)]
pub struct Style {
    detail: Detail,
    knows_v2: bool,
}

impl Style {
    pub fn take(input: &mut Input) -> Result<Self, ApiError> {
        Ok(Self { detail: Detail::take(input)?, knows_v2: input.knows_v2() })
    }
}

impl<'a> Reader<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Self { tree, acis: HashMap::new() }
    }

    pub fn stored(&self, object: &Object) -> Permission {
        // A search by its class found it, but the caller need not be allowed to read that.
        let mut entry: RawEntry = object.entry.clone();
        entry.attributes.push(RawAttribute::new("objectClass", [class::PERMISSION]));
        Permission::from_raw(&entry, std::slice::from_ref(&self.tree.suffix), self.tree.schema()).unwrap_or_default()
    }

    /// An old-style permission gets the values that its ACI stands for, or else a warning.
    pub fn upgraded_for_output(&mut self, object: &Object) -> Result<(Permission, Option<Warning>), ApiError> {
        let stored = self.stored(object);
        if !is_old_style(&stored) {
            return Ok((stored, None));
        }
        Ok(match stored.converted(self.acis_of(&stored)?.iter().map(String::as_bytes), self.tree.schema()) {
            Ok(converted) => (converted, None),
            Err(NotConvertible::NoAci) => (stored, Some(Warning::NoAci(object.name.clone()))),
            Err(cause) => (stored, Some(Warning::NotConverted(object.name.clone(), cause))),
        })
    }

    pub fn present(&mut self, object: &Object, permission: &Permission, style: Style) -> Result<Record, ApiError> {
        let (tree, Detail { is_all, is_raw }) = (self.tree, style.detail);
        let stored = is_raw.then(|| self.stored(object));
        let permission = stored.as_ref().unwrap_or(permission);
        let shorthand = Shorthand::of(permission, tree)?;
        let mut record = Record::stored(&object.entry, |name| is_all || is_raw || matches!(name, "cn" | "objectclass"));
        if is_raw {
            record.set("aci", self.acis_of(permission)?);
        } else {
            for RawAttribute { name, values } in permission.attributes() {
                record
                    .set(&name.to_ascii_lowercase(), values.iter().map(|value| String::from_utf8_lossy(value).into()));
            }
            record.set("attrs", permission.effective_attributes(tree.schema()));
            record.set("type", shorthand.types);
            record.set("memberof", shorthand.groups);
            record.set("targetgroup", shorthand.target_group);
            record.set("extratargetfilter", shorthand.extra_filters.clone());
            show_members(object, &mut record, tree)?;
            record.set("memberindirect_role", roles_with(record.get("member_privilege"), tree)?);
        }
        if !style.knows_v2 {
            // Without rights, no attribute joins automatically.
            let listed = Permission { rights: Vec::new(), ..permission.clone() }.effective_attributes(tree.schema());
            for_old_client(&mut record, listed, &shorthand.extra_filters);
        }
        Ok(record)
    }

    /// Those that the caller can read.
    fn acis_of(&mut self, permission: &Permission) -> Result<Vec<String>, ApiError> {
        let Ok(location) = permission.location(self.tree.schema()) else { return Ok(Vec::new()) };
        if !self.acis.contains_key(&location) {
            let (holder, mut by_name) = (self.tree.read(&location, &["aci"])?, HashMap::<_, Vec<_>>::new());
            for aci in holder.iter().flat_map(|holder| holder.values("aci")) {
                let Some(name) = permission_named_by(aci) else { continue };
                by_name.entry(name.to_lowercase()).or_default().push(String::from_utf8_lossy(aci).into_owned());
            }
            self.acis.insert(location.clone(), by_name);
        }
        let own = self.acis.get(&location).and_then(|by_name| by_name.get(&permission.name().to_lowercase()));
        Ok(own.cloned().unwrap_or_default())
    }
}

/// The V2 class demands flags, so one that has it and shows none has them hidden.
pub fn is_old_style(seen: &Permission) -> bool {
    seen.kind() == Kind::OldStyle && !seen.has_v2_class
}

/// The names and forms from before API version 2.69.
fn for_old_client(record: &mut Record, attributes: Vec<String>, filters: &[String]) {
    let (rights, location) = (record.take("ipapermright"), record.take("ipapermlocation").pop());
    for name in ["ipapermincludedattr", "ipapermtargetfilter", "extratargetfilter"] {
        record.take(name);
    }
    let bare = |filter: &String| filter.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).map(str::to_owned);
    record.set("permissions", rights);
    record.set("attrs", attributes);
    record.set("filter", filters.iter().map(|filter| bare(filter).unwrap_or_else(|| filter.clone())));
    record.set_string("subtree", location.map(|dn| format!("ldap:///{dn}")));
    for name in ["type", "targetgroup", "aci"] {
        let first = record.take(name).into_iter().next();
        record.set_string(name, first);
    }
    let groups = record.take("memberof");
    record.set_string("memberof", (!groups.is_empty()).then(|| groups.join(", ")));
}
