//! What permissions, privileges and roles have in common: each is a group, in a container of its own.

use std::fmt;
use std::sync::Arc;

use alder_model::request::{ModifyKind, RenameRequest, WriteRequest};
use alder_model::{AttrId, Dn, Filter, LdapError, RawAttribute, RawEntry, ResultCode, Scope};
use alder_plugins::permissions::{self, ObjectType};

use super::tree::{Tree, dn_of, name_of};
use super::{ApiError, Edit};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Permission,
    Privilege,
    Role,
}

/// With the attributes that the caller may read.
pub struct Object {
    pub name: String,
    pub dn: Dn,
    pub entry: RawEntry,
}

impl Class {
    pub fn name(self) -> &'static str {
        match self {
            Self::Permission => "permission",
            Self::Privilege => "privilege",
            Self::Role => "role",
        }
    }

    /// Unlike the type of the same name, this cannot be configured.
    pub fn place(self, tree: &Tree) -> ObjectType {
        let in_suffix = |text| Dn::parse(text, tree.schema()).unwrap_or_default().under(&tree.suffix);
        let container = match self {
            Self::Permission => permissions::container(&tree.suffix, tree.schema()),
            Self::Privilege => in_suffix("cn=privileges,cn=pbac"),
            Self::Role => in_suffix("cn=roles,cn=accounts"),
        };
        ObjectType { name: self.name().to_owned(), naming_attribute: "cn".to_owned(), container }
    }

    pub fn dn(self, name: &str, tree: &Tree) -> Result<Dn, ApiError> {
        dn_of(&self.place(tree), name, tree.schema())
    }

    /// `None` if it is missing or hidden.
    pub fn read(self, name: &str, tree: &Tree) -> Result<Option<Object>, ApiError> {
        let found = tree.search(&self.dn(name, tree)?, Scope::Base, self.filter(), &["*"])?.whole()?;
        Ok(self.objects(found, tree).pop())
    }

    pub fn require(self, name: &str, tree: &Tree) -> Result<Object, ApiError> {
        self.read(name, tree)?.ok_or_else(|| ApiError::NotFound(format!("{self} {name:?} not found")))
    }

    /// Sorted by name, and with whether a limit cut the list short.
    pub fn list(self, tree: &Tree) -> Result<(Vec<Object>, bool), ApiError> {
        let found = tree.search(&self.place(tree).container, Scope::OneLevel, self.filter(), &["*"])?;
        Ok((self.objects(found.entries, tree), found.limit.is_some()))
    }

    /// The names of those that have this member.
    pub fn holding(self, member: &Dn, tree: &Tree) -> Result<Vec<String>, ApiError> {
        let filter = Filter::equal("member", member.as_str());
        let found = tree.search(&self.place(tree).container, Scope::OneLevel, filter, &["1.1"])?.whole()?;
        Ok(self.objects(found, tree).into_iter().map(|object| object.name).collect())
    }

    /// The first of a class creates its containers.
    pub fn add(self, name: &str, mut attributes: Vec<RawAttribute>, edit: &mut Edit) -> Result<(), ApiError> {
        let dn = self.dn(name, &edit.tree())?;
        for container in [dn.parent().parent(), dn.parent()] {
            if edit.write.state().find(&container).is_none() {
                let mut attributes = vec![RawAttribute::new("objectClass", ["top", "nsContainer"])];
                attributes.extend(container.rdn_values());
                edit.perform(WriteRequest::Add(RawEntry { dn: container.to_string(), attributes }))?;
            }
        }
        attributes.push(RawAttribute::new("cn", [name]));
        attributes.retain(|attribute| !attribute.values.is_empty());
        let added = edit.perform(WriteRequest::Add(RawEntry { dn: dn.to_string(), attributes }));
        added.map_err(|cause| self.naming(name, cause))
    }

    /// Makes the changes, and then gives it the new name if there is one.
    pub fn modify(
        self,
        object: &Object,
        changes: Vec<(ModifyKind, RawAttribute)>,
        new_name: Option<&str>,
        edit: &mut Edit,
    ) -> Result<(), ApiError> {
        let new_name = new_name.filter(|name| *name != object.name);
        if changes.is_empty() && new_name.is_none() {
            return Err(ApiError::NothingToChange);
        }
        if !changes.is_empty() {
            edit.modify(&object.dn, changes)?;
        }
        let Some(name) = new_name else { return Ok(()) };
        let new = self.dn(name, &edit.tree())?;
        let (dn, new_rdn) = (object.dn.to_string(), new.rdn_text().to_owned());
        let request = RenameRequest { dn, new_rdn, delete_old_rdn: true, new_superior: None };
        edit.perform(WriteRequest::Rename(request)).map_err(|cause| self.naming(name, cause))?;
        if new == object.dn { Ok(()) } else { redirect_members(&object.dn, Some(&new), edit) }
    }

    fn filter(self) -> Filter {
        Filter::equal(
            "objectClass",
            if self == Self::Permission { permissions::class::PERMISSION } else { "groupOfNames" },
        )
    }

    fn objects(self, entries: Vec<RawEntry>, tree: &Tree) -> Vec<Object> {
        let place = self.place(tree);
        let object = |entry: RawEntry| {
            let dn = Dn::parse(&entry.dn, tree.schema()).ok()?;
            Some(Object { name: name_of(&place, &dn, tree.schema())?, dn, entry })
        };
        let mut objects: Vec<_> = entries.into_iter().filter_map(object).collect();
        objects.sort_by_cached_key(|object| object.name.to_lowercase());
        objects
    }

    fn naming(self, name: &str, cause: LdapError) -> ApiError {
        match cause.code {
            ResultCode::EntryAlreadyExists => ApiError::Duplicate(format!("{self} {name:?} already exists")),
            _ => cause.into(),
        }
    }
}

impl fmt::Display for Class {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl Object {
    pub fn delete(&self, is_forced: bool, edit: &mut Edit) -> Result<(), ApiError> {
        edit.write.forced(is_forced);
        let deleted = edit.perform(WriteRequest::Delete { dn: self.dn.to_string() });
        edit.write.forced(false);
        deleted?;
        redirect_members(&self.dn, None, edit)
    }
}

/// Groups that the caller cannot see count too, and refuse the whole command if the caller may not change them: a value
/// left behind would hand its rights to the next object of that name.
fn redirect_members(old: &Dn, new: Option<&Dn>, edit: &mut Edit) -> Result<(), ApiError> {
    let state = edit.write.state();
    let holders = state.data.holders_of(AttrId::MEMBER, old.key().as_bytes()).into_iter();
    let holders: Vec<_> = holders.filter(|holder| state.config().serves(holder.dn())).map(Arc::clone).collect();
    let change = |kind, dn: &Dn| (kind, RawAttribute::new("member", [dn.as_str()]));
    for holder in holders {
        let new = new.filter(|new| !holder.contains(AttrId::MEMBER, new.key().as_bytes()));
        let changes = [change(ModifyKind::Delete, old)].into_iter().chain(new.map(|new| change(ModifyKind::Add, new)));
        edit.modify(holder.dn(), changes).map_err(|cause| LdapError {
            message: format!("cannot change a group that has it as a member: {}", cause.message),
            ..cause
        })?;
    }
    Ok(())
}
