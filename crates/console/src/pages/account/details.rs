//! One's own name, addresses and the like.

use alder_model::request::{ModifyRequest, WriteRequest};
use askama::Template;

use super::Heading;
use crate::cell::kind_of;
use crate::link::entry_link;
use crate::pages::editor::{self, Editor};
use crate::reply::{Outcome, Reply};
use crate::visit::Visit;

const DETAILS: [&str; 13] = [
    "cn",
    "givenName",
    "sn",
    "displayName",
    "mail",
    "title",
    "telephoneNumber",
    "mobile",
    "roomNumber",
    "preferredLanguage",
    "labeledURI",
    "loginShell",
    "jpegPhoto",
];

#[derive(Template)]
#[template(path = "account/details.html")]
struct Details<'a> {
    visit: &'a Visit<'a>,
    heading: Heading,
    editor: Editor<'a>,
    entry_address: String,
}

pub fn show(visit: &Visit) -> Outcome {
    edit(visit, false)
}

pub fn submit(visit: &Visit) -> Outcome {
    edit(visit, true)
}

fn edit(visit: &Visit, is_sent: bool) -> Outcome {
    let Ok(entry) = editor::open(visit, &visit.own_dn()) else { return Reply::redirect("/account/password") };
    let classes = || entry.seen.texts("objectClass").filter_map(|name| visit.schema().find_class(name));
    let is_allowed = |name: &str| classes().any(|class| class.allowed.contains(kind_of(name, visit.schema()).id));
    let is_shown = |name: &&str| entry.seen.attribute(name).is_some() || (is_allowed(name) && entry.may_write(name));
    let mut editor = Editor::new(visit, Some(&entry), DETAILS.into_iter().filter(is_shown));
    if is_sent && editor.is_complete() {
        let changes = editor.changes();
        if changes.is_empty() {
            return Reply::done("/account", "there was nothing to change", Vec::new());
        }
        match visit.write(WriteRequest::Modify(ModifyRequest { dn: entry.dn().to_string(), changes })) {
            Ok(warnings) => return Reply::done("/account", "your details are saved", warnings),
            Err(refusal) => editor.refuse(&refusal),
        }
    }
    let (heading, entry_address) = (Heading::new(visit, "Details"), entry_link(entry.dn().as_str()));
    let is_refused = editor.is_refused();
    Reply::form("My account", &Details { visit, heading, editor, entry_address }, is_refused)
}
