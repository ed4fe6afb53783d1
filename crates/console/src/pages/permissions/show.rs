//! One permission, privilege or role, with what it is part of and what is part of it.

use alder_plugins::permissions::Kind;
use askama::Template;

use super::Class;
use super::calls::{Record, Request};
use super::kind::Mark;
use super::relations::{self, Relation};
use crate::field::Fault;
use crate::link::entry_link;
use crate::pages::aci_text::AciText;
use crate::pages::facts::Facts;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "permissions/show.html")]
struct ShowPage<'a> {
    visit: &'a Visit<'a>,
    class: Class,
    name: String,
    description: String,
    mark: Option<Mark>,
    /// Each with its label and its address.
    actions: Vec<(&'static str, String)>,
    may_upgrade: bool,
    notices: Vec<Notice>,
    facts: Facts,
    /// `None` unless it is a permission.
    acis: Option<Vec<AciText>>,
    relations: Vec<Relation>,
    others: Facts,
}

pub fn show(class: Class, visit: &Visit) -> Outcome {
    page(class, visit, None)
}

pub fn submit(class: Class, visit: &Visit) -> Outcome {
    let name = visit.form.get("of");
    let outcome = if visit.form.has("upgrade") { upgrade(name, visit) } else { relations::change(class, name, visit) };
    match outcome {
        Ok((message, warnings)) => Reply::done(class.link("show", name), message, warnings),
        Err(fault) => page(class, visit, Some(&fault)),
    }
}

fn upgrade(name: &str, visit: &Visit) -> Result<(String, Vec<String>), Fault> {
    let fault = |cause: String| Fault::new("", format_args!("it cannot be upgraded: {cause}"));
    let answer = Request::new(Class::Permission, "upgrade", name).perform(visit).map_err(|it| fault(it.message))?;
    let done = ("the permission is upgraded, and grants what it did".to_owned(), answer.warnings());
    answer.failure().map_or(Ok(done), |cause| Err(fault(cause)))
}

fn page(class: Class, visit: &Visit, fault: Option<&Fault>) -> Outcome {
    let answer = Request::new(class, "show", visit.form.get("of")).with("all", true).ask(visit)?;
    let (record, is_permission) = (answer.record(), class == Class::Permission);
    let (name, entry) = (record.name(visit), visit.open(&record.dn(visit)?)?);
    let may_edit = match is_permission {
        true => record.fits_form() && ["ipaPermRight", "ipaPermIncludedAttr"].iter().any(|it| entry.may_write(it)),
        false => entry.may_write("description") || entry.may_write("cn"),
    };
    let actions = [
        ("Edit", class.link("edit", &name), may_edit),
        ("Delete", class.link("delete", &name), entry.may_delete()),
        ("Entry", entry_link(entry.dn().as_str()), true),
    ];
    let stored = is_permission.then(|| Request::new(class, "show", &name).with("raw", true).ask(visit)).transpose()?;
    let (relations, others) = relations::of(class, &record, &entry, visit, fault)?;
    let unplaced = fault.filter(|fault| !relations.iter().any(|relation| relation.has_field(fault.field)));
    let unplaced = unplaced.map(|fault| Fault { field: "", message: fault.message.clone() });
    let warnings = answer.warnings().into_iter().map(Notice::warning);
    let page = ShowPage {
        visit,
        class,
        description: record.first("description"),
        mark: record.mark().filter(|_| is_permission),
        actions: actions.into_iter().filter(|(.., may)| *may).map(|(label, address, _)| (label, address)).collect(),
        may_upgrade: is_permission && may_edit && record.kind() == Kind::OldStyle,
        notices: Notice::of(unplaced.as_ref()).into_iter().chain(warnings).collect(),
        facts: if is_permission { grant(&record) } else { Facts::default() },
        acis: stored.map(|stored| stored.record().list("aci").into_iter().map(AciText).collect()),
        relations,
        others,
        name,
    };
    Reply::form(&page.name, &page, fault.is_some())
}

fn grant(permission: &Record) -> Facts {
    let in_a_line = |key| [permission.list(key).join(", ")];
    targets(Facts::default().texts("Rights", in_a_line("ipapermright")), permission)
        .texts("Attributes", in_a_line("attrs"))
        .texts("Excluded attributes", in_a_line("ipapermexcludedattr"))
        .texts("Granted to", permission.audience())
}

/// Adds which entries the permission is about.
pub(super) fn targets(facts: Facts, permission: &Record) -> Facts {
    facts
        .texts("Type", permission.list("type"))
        .entries("Subtree", permission.list("ipapermlocation"))
        .texts("Target group", permission.list("targetgroup"))
        .texts("Target DN", permission.list("ipapermtarget"))
        .texts("Filter", permission.list("extratargetfilter"))
        .texts("Member of", permission.list("memberof"))
        .texts("Moved from", permission.list("ipapermtargetfrom"))
        .texts("Moved to", permission.list("ipapermtargetto"))
}
