//! Changing the attributes of an entry.

use alder_model::AttrId;
use alder_model::request::{ModifyRequest, WriteRequest};
use askama::Template;

use super::place::Place;
use super::review::{Review, is_confirmed};
use crate::cell::kind_of;
use crate::pages::editor::{self, Editor};
use crate::reply::{Outcome, Reply};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "directory/edit.html")]
struct EditPage<'a> {
    visit: &'a Visit<'a>,
    place: &'a Place,
    editor: Editor<'a>,
}

pub fn show(visit: &Visit) -> Outcome {
    edit(visit, false)
}

pub fn submit(visit: &Visit) -> Outcome {
    edit(visit, true)
}

fn edit(visit: &Visit, is_sent: bool) -> Outcome {
    let entry = editor::open(visit, &visit.dn("dn")?)?;
    let place = &Place::of(visit, entry.dn())?;
    let names = entry
        .seen
        .attributes
        .iter()
        .map(|attribute| attribute.name.as_str())
        .filter(|name| !entry.is_secret(name) && !kind_of(name, visit.schema()).definition.no_user_modification);
    let mut editor = Editor::new(visit, Some(&entry), names).extensible();
    // They are many, and seldom what is to be changed.
    editor.rows.sort_by_key(|row| row.kind.id == AttrId::OBJECT_CLASS);
    if is_sent && editor.is_complete() {
        let changes = editor.changes();
        if changes.is_empty() {
            return Reply::done(place.link("entry"), "there was nothing to change", Vec::new());
        }
        let request = WriteRequest::Modify(ModifyRequest { dn: entry.dn().to_string(), changes });
        let outcome = if is_confirmed(visit) {
            visit.write(request).map(|warnings| Reply::done(place.link("entry"), "the changes are saved", warnings))
        } else {
            let review = Review::new(visit, place, "edit", format!("Change {}?", place.name()));
            review.of(request).map(|review| review.reply())
        };
        match outcome {
            Ok(outcome) => return outcome,
            Err(refusal) => editor.refuse(&refusal),
        }
    }
    let is_refused = editor.is_refused();
    Reply::form(format_args!("Edit {}", place.name()), &EditPage { visit, place, editor }, is_refused)
}
