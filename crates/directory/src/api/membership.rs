//! `member` runs from a permission to a privilege, from there to a role, and on to users and groups.

use alder_model::request::ModifyKind;
use alder_model::{Dn, RawAttribute, ResultCode};
use serde_json::{Map, Value, json};

use super::input::Input;
use super::object::{Class, Object};
use super::reply::{Detail, Record, Reply};
use super::tree::{Tree, dn_of, name_of};
use super::{Api, ApiError, Edit, grouping};

/// The types of what a role is given to, which are also the names of the options.
const MEMBER_TYPES: [&str; 5] = ["user", "group", "host", "hostgroup", "service"];

/// A group, and the member that it is to gain or lose.
type Link = (Dn, Dn);

/// Makes a privilege a member of permissions, or a role a member of privileges; or ends that.
pub fn of(class: Class, kind: ModifyKind, api: &mut Api, input: Input) -> Result<Reply, ApiError> {
    let holder = if class == Class::Role { Class::Privilege } else { Class::Permission };
    change(class, kind, &[holder.name()], api, input, move |object, _, name, tree| {
        Ok(holder.read(name, tree)?.map(|group| (group.dn, object.dn.clone())))
    })
}

pub fn in_role(kind: ModifyKind, api: &mut Api, input: Input) -> Result<Reply, ApiError> {
    change(Class::Role, kind, &MEMBER_TYPES, api, input, move |role, option, name, tree| {
        let member = dn_of(tree.object_type(option)?, name, tree.schema())?;
        // A member that has been deleted can still be removed.
        let is_known = kind == ModifyKind::Delete || tree.read(&member, &["1.1"])?.is_some();
        Ok(is_known.then(|| (role.dn.clone(), member)))
    })
}

/// Does what it can, in one commit. `link` gives `None` for a name that is not found.
fn change(
    class: Class,
    kind: ModifyKind,
    options: &[&'static str],
    api: &mut Api,
    mut input: Input,
    link: impl Fn(&Object, &str, &str, &Tree) -> Result<Option<Link>, ApiError> + Send + 'static,
) -> Result<Reply, ApiError> {
    let asked = options.iter().map(|option| Ok((*option, input.list(option)?.unwrap_or_default())));
    let asked = asked.collect::<Result<Vec<_>, ApiError>>()?;
    let (name, detail) = (input.argument(), Detail::take(&mut input)?);
    input.finish()?;
    let (completed, failed) = api.commit(move |edit| {
        let tree = edit.tree();
        let (object, mut completed, mut failed) = (class.require(&name, &tree)?, 0, Map::new());
        for (option, names) in asked {
            let mut failures = Vec::new();
            for name in names {
                let outcome = match link(&object, option, &name, &tree) {
                    Ok(Some(link)) => edit.attempt(|edit| apply(kind, link, edit)),
                    Ok(None) => Err(ApiError::NotFound("not found".into())),
                    Err(cause) => Err(cause),
                };
                match outcome {
                    Ok(()) => completed += 1,
                    Err(cause) => failures.push(json!([name, cause.to_string()])),
                }
            }
            failed.insert(option.to_owned(), Value::Array(failures));
        }
        Ok((completed, failed))
    })?;
    let record = grouping::read_back(class, &input.argument(), detail, &api.tree)?;
    Ok(Reply(json!({ "completed": completed, "failed": { "member": failed }, "result": record.into_json() })))
}

fn apply(kind: ModifyKind, (group, member): Link, edit: &mut Edit) -> Result<(), ApiError> {
    edit.modify(&group, [(kind, RawAttribute::new("member", [member.as_str()]))]).map_err(|cause| match cause.code {
        ResultCode::AttributeOrValueExists => ApiError::Duplicate("already a member".into()),
        ResultCode::NoSuchAttribute => ApiError::NotFound("not a member".into()),
        _ => cause.into(),
    })
}

/// Lists the members by type and name. Those of no known type stay in `member`, since they have the rights all the same.
pub fn show_members(object: &Object, record: &mut Record, tree: &Tree) -> Result<(), ApiError> {
    let mut types = vec![Class::Privilege.place(tree), Class::Role.place(tree)];
    for name in MEMBER_TYPES {
        types.push(tree.object_type(name)?.clone());
    }
    let mut members: Vec<_> = members_of(object, tree).collect();
    members.sort_by(|first, second| first.key().cmp(second.key()));
    record.take("member");
    for member in members {
        match types.iter().find_map(|known| Some((known, name_of(known, &member, tree.schema())?))) {
            Some((known, name)) => record.push(format!("member_{}", known.name), name),
            None => record.push("member".to_owned(), member.to_string()),
        }
    }
    Ok(())
}

/// The roles that have one of these privileges.
pub fn roles_with(privileges: &[String], tree: &Tree) -> Result<Vec<String>, ApiError> {
    let (place, mut roles) = (Class::Role.place(tree), Vec::new());
    for name in privileges {
        let Some(privilege) = Class::Privilege.read(name, tree)? else { continue };
        roles.extend(members_of(&privilege, tree).filter_map(|member| name_of(&place, &member, tree.schema())));
    }
    roles.sort_by_cached_key(|name| name.to_lowercase());
    roles.dedup_by_key(|name| name.to_lowercase());
    Ok(roles)
}

fn members_of<'a>(object: &'a Object, tree: &'a Tree) -> impl Iterator<Item = Dn> {
    object.entry.values("member").filter_map(|value| Dn::from_value(value, tree.schema()).ok())
}
