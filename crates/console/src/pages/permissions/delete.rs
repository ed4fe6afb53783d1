//! Deleting a permission, a privilege or a role.

use alder_plugins::permissions::Kind;
use askama::Template;

use super::Class;
use super::calls::Request;
use crate::field::{Fault, Field};
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "permissions/delete.html")]
struct DeletePage<'a> {
    visit: &'a Visit<'a>,
    class: Class,
    name: String,
    notice: Option<Notice>,
    consequence: &'static str,
    force: Option<Field>,
}

pub fn show(class: Class, visit: &Visit) -> Outcome {
    form(class, visit, None)
}

pub fn submit(class: Class, visit: &Visit) -> Outcome {
    let name = visit.form.get("of");
    match Request::new(class, "del", name).with_if(visit.form.has("force"), "force", true).perform(visit) {
        Ok(answer) => {
            Reply::done(class.path(), format_args!("the {} `{name}` is deleted", class.name()), answer.warnings())
        }
        Err(refusal) => form(class, visit, Some(&Fault::new("", refusal.message))),
    }
}

fn form(class: Class, visit: &Visit, fault: Option<&Fault>) -> Outcome {
    let record = Request::new(class, "show", visit.form.get("of")).ask(visit)?.record();
    let (consequence, force) = match (class, record.kind()) {
        (Class::Permission, Kind::Locked) => {
            ("Its ACI stays, and must be removed by hand.", Some("Delete it although it is a SYSTEM permission"))
        }
        (Class::Permission, kind) => (
            "Its ACI is removed with it, so nobody keeps the rights that it gave.",
            (kind == Kind::Managed).then_some("Delete it although it is managed"),
        ),
        (Class::Privilege, _) => ("Its roles lose its permissions. The permissions themselves stay.", None),
        (Class::Role, _) => ("Its members lose its privileges. The privileges themselves stay.", None),
    };
    let force = force.map(|label| Field::checkbox(&visit.form, "force", label).required());
    let page = DeletePage { visit, class, name: record.name(visit), notice: Notice::of(fault), consequence, force };
    Reply::form(format_args!("Delete {}?", page.name), &page, fault.is_some())
}
