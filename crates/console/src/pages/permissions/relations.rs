//! `member` runs from a permission to a privilege, to a role, to users and groups. Each link can be made at either end.

use alder_model::dn::escape_value;
use alder_plugins::permissions::ObjectType;

use super::calls::{Record, Request};
use super::{Class, object_type};
use crate::cell::Cell;
use crate::field::{Fault, Field};
use crate::link::{entry_link, link};
use crate::pages::facts::Facts;
use crate::reply::Problem;
use crate::rights::Opened;
use crate::visit::Visit;
use crate::words::counted;

const MAX_LISTED: usize = 100;

/// Each with the class of the page, the type of what it lists, its key in the record, and its title.
const RELATIONS: [(Class, &str, &str, &str); 9] = [
    (Class::Permission, "privilege", "member_privilege", "In privileges"),
    (Class::Privilege, "permission", "memberof_permission", "Permissions"),
    (Class::Privilege, "role", "member_role", "In roles"),
    (Class::Role, "privilege", "memberof_privilege", "Privileges"),
    (Class::Role, "user", "member_user", "Users"),
    (Class::Role, "group", "member_group", "Groups"),
    (Class::Role, "host", "member_host", "Hosts"),
    (Class::Role, "hostgroup", "member_hostgroup", "Host groups"),
    (Class::Role, "service", "member_service", "Services"),
];

pub struct Relation {
    pub title: &'static str,
    /// The type of what it lists, and the name of its field.
    pub kind: &'static str,
    /// Each with its name and its address.
    pub members: Vec<(String, String)>,
    /// The words and the address that lead to the whole of a long list.
    pub more: Option<(String, String)>,
    pub addition: Option<Field>,
}

impl Relation {
    pub fn has_field(&self, name: &str) -> bool {
        self.addition.is_some() && self.kind == name
    }
}

/// Those that can be changed here, and all else that holds the object or is held by it.
pub fn of(
    class: Class,
    record: &Record,
    entry: &Opened,
    visit: &Visit,
    fault: Option<&Fault>,
) -> Result<(Vec<Relation>, Facts), Problem> {
    let takes_members = ["", "permission"].contains(&record.first("ipapermbindruletype").as_str());
    let mut relations = Vec::new();
    for (_, kind, key, title) in RELATIONS.into_iter().filter(|(own, ..)| *own == class) {
        let (names, known, other) = (record.list(key), object_type(visit, kind), Class::named(kind));
        let is_in_use = || known.as_ref().is_some_and(|it| matches!(visit.read(&it.container, &["1.1"]), Ok(Some(_))));
        if names.is_empty() && !(takes_members && (other.is_some() || is_in_use())) {
            continue;
        }
        let find = |other| Request::new(other, "find", "").with("pkey_only", true).ask(visit);
        let candidates = other.map(find).transpose()?.map(|found| found.records()).unwrap_or_default();
        let is_open = |it: &Record| it.dn(visit).is_ok_and(|dn| visit.open(&dn).is_ok_and(|it| it.may_write("member")));
        let is_held = key.starts_with("memberof");
        let may_change = if is_held { candidates.iter().any(is_open) } else { entry.may_write("member") };
        let unused = candidates.iter().map(|candidate| candidate.name(visit)).filter(|name| !names.contains(name));
        let field = Field::text(&visit.form, kind, format_args!("Name of a {kind}")).suggesting(unused.collect());
        let listed = names.iter().take(if is_held { usize::MAX } else { MAX_LISTED });
        let all = link("/directory/values", &[("dn", entry.dn().as_str()), ("attribute", "member")]);
        relations.push(Relation {
            title,
            kind,
            members: listed.map(|name| (name.clone(), address(known.as_ref(), name))).collect(),
            more: (!is_held && names.len() > MAX_LISTED)
                .then(|| (format!("{} more", counted(names.len() - MAX_LISTED, kind, &format!("{kind}s"))), all)),
            addition: may_change.then(|| field.required().checked(fault)),
        });
    }
    Ok((relations, others(class, record, visit)))
}

/// Makes the change that the form asks for. Returns what was done, and the warnings.
pub fn change(class: Class, name: &str, visit: &Visit) -> Result<(String, Vec<String>), Fault> {
    let form = &visit.form;
    let mut kinds = RELATIONS.into_iter().filter(|(own, ..)| *own == class).map(|(_, kind, ..)| kind);
    let kind = kinds.find(|kind| *kind == form.get("kind")).ok_or_else(|| Fault::new("", "there is no such list"))?;
    let (verb, done, other, field) = match form.has("remove") {
        true => ("remove", "removed", form.get("remove"), ""),
        false => ("add", "added", form.trimmed(kind), kind),
    };
    if other.is_empty() {
        return Err(Fault::new(field, format_args!("name a {kind}")));
    }
    let request =
        |class, list: &str, own, option, value| Request::new(class, &format!("{verb}_{list}"), own).with(option, value);
    let request = match (class, kind) {
        (Class::Permission, _) => request(Class::Privilege, "permission", other, "permission", name),
        (Class::Privilege, "role") => request(Class::Role, "privilege", other, "privilege", name),
        (_, "permission" | "privilege") => request(class, kind, name, kind, other),
        _ => request(class, "member", name, kind, other),
    };
    let fault = |cause: String| Fault::new(field, format_args!("`{other}` cannot be {done}: {cause}"));
    let answer = request.perform(visit).map_err(|refusal| fault(refusal.message))?;
    let outcome = (format!("the {kind} `{other}` is {done}"), answer.warnings());
    answer.failure().map_or(Ok(outcome), |cause| Err(fault(cause)))
}

/// Links that skip a step give the rights all the same, so they must not be hidden.
fn others(class: Class, record: &Record, visit: &Visit) -> Facts {
    let cells = |kind: &str, key: &str| {
        let known = object_type(visit, kind);
        let cell = |name: String| Cell::Entry { address: address(known.as_ref(), &name), dn: name };
        record.list(key).into_iter().take(MAX_LISTED).map(cell).collect::<Vec<_>>()
    };
    let is_listed = |key: &str| RELATIONS.iter().any(|(own, _, listed, _)| *own == class && *listed == key);
    let direct = RELATIONS.iter().filter(|(_, _, key, _)| key.starts_with("member_") && !is_listed(key));
    let permissions = if class == Class::Role { cells("permission", "memberof_permission") } else { Vec::new() };
    Facts::default()
        .cells("Through them, in roles", cells("role", "memberindirect_role"))
        .cells("Permissions held directly", permissions)
        .cells("Direct members", direct.flat_map(|(_, kind, key, _)| cells(kind, key)).collect())
        .entries("Other members", record.list("member").into_iter().take(MAX_LISTED))
}

fn address(object_type: Option<&ObjectType>, name: &str) -> String {
    let Some(known) = object_type else { return String::new() };
    let dn = || format!("{}={},{}", known.naming_attribute, escape_value(name.as_bytes()), known.container);
    Class::named(&known.name).map_or_else(|| entry_link(&dn()), |class| class.link("show", name))
}
