//! Giving an entry another name, another parent, or both.

use alder_model::request::{RenameRequest, WriteRequest};
use alder_model::{Dn, LdapError, ResultCode};
use askama::Template;

use super::place::Place;
use super::review::{Review, is_confirmed};
use crate::field::{Fault, Field};
use crate::link::entry_link;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "directory/move.html")]
struct MovePage<'a> {
    visit: &'a Visit<'a>,
    place: &'a Place,
    notice: Option<Notice>,
    fields: [Field; 3],
}

pub fn show(visit: &Visit) -> Outcome {
    form(visit, &Place::of(visit, visit.open(&visit.dn("dn")?)?.dn())?, None)
}

pub fn submit(visit: &Visit) -> Outcome {
    let place = &Place::of(visit, visit.open(&visit.dn("dn")?)?.dn())?;
    if visit.form.get("step") == "edit" {
        return form(visit, place, None);
    }
    carry_out(visit, place).unwrap_or_else(|fault| form(visit, place, Some(&fault)))
}

fn carry_out(visit: &Visit, place: &Place) -> Result<Outcome, Fault> {
    let rdn = Dn::parse_rdn(visit.form.get("rdn"), visit.schema()).map_err(|cause| Fault::new("rdn", cause))?;
    let parent = visit.dn("parent").map_err(|cause| Fault::new("parent", cause))?;
    let is_moved = parent != place.dn.parent();
    let request = WriteRequest::Rename(RenameRequest {
        dn: place.dn.to_string(),
        new_rdn: rdn.to_string(),
        delete_old_rdn: !visit.form.has("keeps_old"),
        new_superior: is_moved.then(|| parent.to_string()),
    });
    let verb = if is_moved { "Move" } else { "Rename" };
    let outcome = if is_confirmed(visit) {
        let (to, message) = (entry_link(rdn.under(&parent).as_str()), format!("the entry is {}d", verb.to_lowercase()));
        visit.write(request).map(|warnings| Reply::done(to, message, warnings))
    } else {
        Review::new(visit, place, "move", format!("{verb} {}?", place.name())).of(request).map(|review| review.reply())
    };
    outcome.map_err(|refusal: LdapError| match refusal.code {
        ResultCode::EntryAlreadyExists => Fault::new("rdn", refusal),
        _ if rdn.rdn_values().iter().any(|part| refusal.message.contains(&format!("`{}`", part.name))) => {
            Fault::new("rdn", refusal)
        }
        ResultCode::NoSuchObject if is_moved => Fault::new("parent", refusal),
        _ => Fault::new("", refusal),
    })
}

fn form(visit: &Visit, place: &Place, fault: Option<&Fault>) -> Outcome {
    let form = &visit.form;
    let rdn = Field::text(form, "rdn", "Name").initially(form, place.dn.rdn_text());
    let parent = Field::text(form, "parent", "Below").initially(form, place.dn.parent());
    let fields = [
        rdn.hint("an attribute and its value, as in `uid=maya`").required().checked(fault),
        parent.hint("the DN of the parent; all that lies below the entry moves with it").checked(fault),
        Field::checkbox(form, "keeps_old", "Keep the old name as a value"),
    ];
    let page = MovePage { visit, place, notice: Notice::of(fault), fields };
    Reply::form(format_args!("Move or rename {}", place.name()), &page, fault.is_some())
}
