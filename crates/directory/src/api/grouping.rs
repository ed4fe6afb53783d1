//! Privileges, which group permissions, and roles, which group privileges and give them to people.

use alder_model::RawAttribute;
use alder_model::request::ModifyKind;

use super::input::Input;
use super::membership::show_members;
use super::object::{Class, Object};
use super::reply::{Detail, Listing, Record, Reply};
use super::tree::Tree;
use super::{Api, ApiError};

pub fn add(class: Class, api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let (description, detail) = (input.text("description")?, Detail::take(&mut input)?);
    input.finish()?;
    let attributes = vec![
        RawAttribute::new("objectClass", ["top", "groupofnames", "nestedgroup"]),
        RawAttribute::new("description", description),
    ];
    let name = input.argument();
    api.commit(move |edit| class.add(&name, attributes, edit))?;
    let name = input.argument();
    Ok(Reply::object(class, &name, Some("Added"), read_back(class, &name, detail, &api.tree)?))
}

pub fn modify(class: Class, api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let (description, new_name) = (input.single("description")?, input.text("rename")?);
    let detail = Detail::take(&mut input)?;
    input.finish()?;
    let name = input.argument();
    let name = api.commit(move |edit| {
        let object = class.require(&name, &edit.tree())?;
        let is_new = |values: &Vec<String>| !object.entry.values("description").eq(values.iter().map(String::as_bytes));
        let change = description.filter(is_new).map(|new| (ModifyKind::Replace, RawAttribute::new("description", new)));
        class.modify(&object, change.into_iter().collect(), new_name.as_deref(), edit)?;
        Ok(new_name.unwrap_or(name))
    })?;
    Ok(Reply::object(class, &input.argument(), Some("Modified"), read_back(class, &name, detail, &api.tree)?))
}

pub fn delete(class: Class, api: &mut Api, input: Input) -> Result<Reply, ApiError> {
    input.finish()?;
    let name = input.argument();
    api.commit(move |edit| class.require(&name, &edit.tree())?.delete(false, edit))?;
    Ok(Reply::deleted(class, &input.argument(), &input))
}

pub fn show(class: Class, api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let detail = Detail::take(&mut input)?;
    input.finish()?;
    let object = class.require(&input.argument(), &api.tree)?;
    Ok(Reply::object(class, &object.name, None, present(class, &object, detail, &api.tree)?))
}

pub fn find(class: Class, api: &mut Api, mut input: Input) -> Result<Reply, ApiError> {
    let (listing, detail) = (Listing::take(&mut input)?, Detail::take(&mut input)?);
    let description = input.text("description")?.map(|text| text.to_lowercase());
    input.finish()?;
    listing.reply(class, &api.tree, |object| {
        let mut own = object.entry.values("description").map(|value| String::from_utf8_lossy(value).to_lowercase());
        let is_wanted = description.as_ref().is_none_or(|wanted| own.any(|own| own == *wanted));
        is_wanted.then(|| present(class, object, detail, &api.tree)).transpose()
    })
}

/// One may be allowed to write what one may not read.
pub fn read_back(class: Class, name: &str, detail: Detail, tree: &Tree) -> Result<Record, ApiError> {
    match class.read(name, tree)? {
        Some(object) => present(class, &object, detail, tree),
        None => Ok(Record::named(&class.dn(name, tree)?, name)),
    }
}

fn present(class: Class, object: &Object, detail: Detail, tree: &Tree) -> Result<Record, ApiError> {
    let is_wanted = |name: &str| detail.is_all || detail.is_raw || matches!(name, "cn" | "description");
    let mut record = Record::stored(&object.entry, is_wanted);
    if !detail.is_raw {
        show_members(object, &mut record, tree)?;
        record.set("memberof_permission", Class::Permission.holding(&object.dn, tree)?);
        if class == Class::Role {
            record.set("memberof_privilege", Class::Privilege.holding(&object.dn, tree)?);
        }
    }
    Ok(record)
}
