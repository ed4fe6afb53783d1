//! The commands on permissions. The plugin checks what they write, and makes the ACI.

mod maintenance;
mod options;
mod output;
mod shorthand;

use alder_model::RawAttribute;
use alder_model::request::ModifyKind;
use alder_plugins::permissions::{Kind, Permission, attribute};
pub use maintenance::{check, upgrade};
use options::{Options, Purpose};
use output::{Reader, Style};

use super::input::Input;
use super::object::Class;
use super::reply::{Listing, Record, Reply, Warning};
use super::{Api, ApiError};

const CLASS: Class = Class::Permission;
const CLASSES: [&str; 4] = ["top", "groupofnames", "ipapermission", "ipapermissionv2"];

pub fn add(api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let (options, style) = (Options::take(&mut input, Purpose::Add, &api.tree)?, Style::take(&mut input)?);
    let name = new_name("cn", input.argument())?;
    input.finish()?;
    api.commit(move |edit| {
        let tree = edit.tree();
        let blank = Permission { suffix: tree.suffix.clone(), has_v2_class: true, ..Permission::default() };
        let permission = options.applied_to(&blank, &tree)?.with_defaults();
        if permission.rights.is_empty() {
            return Err(ApiError::Requirement("ipapermright"));
        }
        let attributes = [RawAttribute::new("objectClass", CLASSES)].into_iter().chain(permission.attributes());
        CLASS.add(&name, attributes.collect(), edit)
    })?;
    let name = input.argument();
    Ok(Reply::object(CLASS, &name, Some("Added"), read_back(&name, style, api)?))
}

/// For a permission whose ACI somebody else looks after.
pub fn add_without_aci(api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let (flags, style) = (input.list("ipapermissiontype")?.unwrap_or_default(), Style::take(&mut input)?);
    let name = new_name("cn", input.argument())?;
    input.finish()?;
    let [classes @ .., _v2] = CLASSES;
    let attributes = vec![RawAttribute::new("objectClass", classes), RawAttribute::new(attribute::FLAGS, flags)];
    api.commit(move |edit| CLASS.add(&name, attributes, edit))?;
    let name = input.argument();
    Ok(Reply::object(CLASS, &name, Some("Added"), read_back(&name, style, api)?))
}

pub fn modify(api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let (options, style) = (Options::take(&mut input, Purpose::Modify, &api.tree)?, Style::take(&mut input)?);
    let rename = input.text("rename")?.map(|name| new_name("rename", name)).transpose()?;
    input.finish()?;
    let name = input.argument();
    let name = api.commit(move |edit| {
        let tree = edit.tree();
        let object = CLASS.require(&name, &tree)?;
        let (old, _) = Reader::new(&tree).upgraded_for_output(&object)?;
        if old.kind() == Kind::Locked {
            return Err(ApiError::Access(format!("the permission {:?} is locked by its flags", object.name)));
        }
        // Defaults on both sides, or one would be written over a value that the caller cannot read.
        let (new, old) = (options.applied_to(&old, &tree)?.with_defaults(), old.with_defaults());
        if new.rights.is_empty() && !old.rights.is_empty() {
            return Err(ApiError::Requirement("ipapermright"));
        }
        CLASS.modify(&object, changes(&old, &new, options.has_all_filters()), rename.as_deref(), edit)?;
        Ok(rename.unwrap_or(name))
    })?;
    Ok(Reply::object(CLASS, &input.argument(), Some("Modified"), read_back(&name, style, api)?))
}

pub fn delete(api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let (name, is_forced) = (input.argument(), input.flag("force")?);
    input.finish()?;
    api.commit(move |edit| {
        let tree = edit.tree();
        let object = CLASS.require(&name, &tree)?;
        let refusal = |kind| ApiError::Access(format!("the permission {name:?} is {kind}; only force deletes it"));
        match Reader::new(&tree).stored(&object).kind() {
            Kind::Locked if !is_forced => Err(refusal("locked by its flags")),
            Kind::Managed if !is_forced => Err(refusal("managed")),
            _ => object.delete(is_forced, edit),
        }
    })?;
    api.warnings.extend((!is_plugin_on(api)).then_some(Warning::PluginOff));
    Ok(Reply::deleted(CLASS, &input.argument(), &input))
}

pub fn show(api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let style = Style::take(&mut input)?;
    input.finish()?;
    let (object, mut reader) = (CLASS.require(&input.argument(), &api.tree)?, Reader::new(&api.tree));
    let (permission, warning) = reader.upgraded_for_output(&object)?;
    api.warnings.extend(warning);
    Ok(Reply::object(CLASS, &object.name, None, reader.present(&object, &permission, style)?))
}

pub fn find(api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let (options, style) = (Options::take(&mut input, Purpose::Find, &api.tree)?, Style::take(&mut input)?);
    let (listing, mut reader) = (Listing::take(&mut input)?, Reader::new(&api.tree));
    input.finish()?;
    options.require_groups(&api.tree)?;
    listing.reply(CLASS, &api.tree, |object| {
        let (permission, warning) = reader.upgraded_for_output(object)?;
        if !options.are_met_by(&permission, &api.tree)? {
            return Ok(None);
        }
        api.warnings.extend(warning);
        reader.present(object, &permission, style).map(Some)
    })
}

/// Names with `:` or `/` are left to entries made over LDAP, as FreeIPA leaves them to its own.
fn new_name(option: &'static str, name: String) -> Result<String, ApiError> {
    if name.contains([':', '/']) {
        return Err(ApiError::invalid(option, "the name of a new permission cannot hold `:` or `/`"));
    }
    Ok(name)
}

/// Unless all filters are given, they change value by value: one that the caller cannot read must not get lost.
fn changes(old: &Permission, new: &Permission, has_all_filters: bool) -> Vec<(ModifyKind, RawAttribute)> {
    let mut changes = Vec::new();
    for (old, new) in old.attributes().into_iter().zip(new.attributes()) {
        let only_in = |this: &RawAttribute, other: &RawAttribute| {
            RawAttribute::new(&this.name, this.values.iter().filter(|value| !other.values.contains(value)).cloned())
        };
        let by_value = [(ModifyKind::Delete, only_in(&old, &new)), (ModifyKind::Add, only_in(&new, &old))];
        let mut by_value = by_value.into_iter().filter(|(_, attribute)| !attribute.values.is_empty());
        if new.name == attribute::FILTER && !has_all_filters {
            changes.extend(by_value);
        } else if by_value.next().is_some() {
            changes.push((ModifyKind::Replace, new));
        }
    }
    changes
}

/// One may be allowed to write what one may not read.
fn read_back(name: &str, style: Style, api: &mut Api) -> Result<Record, ApiError> {
    api.warnings.extend((!is_plugin_on(api)).then_some(Warning::PluginOff));
    let Some(object) = CLASS.read(name, &api.tree)? else {
        return Ok(Record::named(&CLASS.dn(name, &api.tree)?, name));
    };
    let mut reader = Reader::new(&api.tree);
    let permission = reader.stored(&object);
    let needs_attributes =
        |right: &String| ["read", "search", "compare", "write"].contains(&&*right.to_ascii_lowercase());
    if permission.rights.iter().any(needs_attributes) && permission.effective_attributes(api.tree.schema()).is_empty() {
        api.warnings.push(Warning::NoAttributes);
    }
    reader.present(&object, &permission, style)
}

fn is_plugin_on(api: &Api) -> bool {
    api.tree.snapshot.state().chain().is_on("Permissions")
}
