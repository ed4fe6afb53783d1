//! The form of a privilege or a role.

use askama::Template;

use super::Class;
use super::calls::{Record, Refusal, Request};
use crate::field::{Fault, Field};
use crate::reply::{Notice, Outcome, Problem, Reply};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "permissions/grouping.html")]
struct GroupingPage<'a> {
    visit: &'a Visit<'a>,
    class: Class,
    title: String,
    back: String,
    notice: Option<Notice>,
    name: Field,
    description: Field,
}

pub fn show(class: Class, visit: &Visit) -> Outcome {
    form(class, visit, None)
}

pub fn submit(class: Class, visit: &Visit) -> Outcome {
    let (old, name, description) =
        (visit.form.get("of"), visit.form.trimmed("name"), visit.form.trimmed("description"));
    if name.is_empty() {
        return form(class, visit, Some(&Fault::new("name", "give it a name")));
    }
    let request = match old {
        "" => Request::new(class, "add", name),
        _ => Request::new(class, "mod", old).with("rename", name),
    };
    // Sent unchanged, it would replace the values that the form does not show.
    let is_new = description != stored(class, visit)?.first("description").trim();
    let to = class.link("show", name);
    match request.with_if(is_new, "description", description).perform(visit) {
        Ok(answer) => Reply::done(to, format_args!("the {} is saved", class.name()), answer.warnings()),
        Err(refusal) if refusal.changes_nothing() => Reply::done(to, "nothing was changed", Vec::new()),
        Err(Refusal { kind, option, message }) => {
            let field = if kind == "DuplicateEntry" || option == "cn" { "name" } else { "" };
            form(class, visit, Some(&Fault::new(field, message)))
        }
    }
}

fn stored(class: Class, visit: &Visit) -> Result<Record, Problem> {
    Ok(match visit.form.get("of") {
        "" => Record::default(),
        name => Request::new(class, "show", name).ask(visit)?.record(),
    })
}

fn form(class: Class, visit: &Visit, fault: Option<&Fault>) -> Outcome {
    let (form, old, record) = (&visit.form, visit.form.get("of"), stored(class, visit)?);
    let (title, back) = class.form_heading(old);
    let page = GroupingPage {
        visit,
        class,
        title,
        back,
        notice: Notice::of(fault),
        name: Field::text(form, "name", "Name").initially(form, old).required().focused(old.is_empty()).checked(fault),
        description: Field::text(form, "description", "Description").initially(form, record.first("description")),
    };
    Reply::form(&page.title, &page, fault.is_some())
}
