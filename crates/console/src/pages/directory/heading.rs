//! The top of the pages that show one entry: its name, what can be done to it, and its tabs.

use alder_model::Dn;
use askama::Template;
use askama::filters::HtmlSafe;

use super::place::Place;
use super::values;
use crate::link::link;
use crate::pages::tabs::Tabs;
use crate::rights::Opened;
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "directory/heading.html")]
pub struct Heading {
    name: String,
    dn: Dn,
    /// Each with its label and its address.
    actions: Vec<(&'static str, String)>,
    pub is_editable: bool,
    tabs: Tabs,
}

impl HtmlSafe for Heading {}

impl Heading {
    /// Without `entry` it is hidden or missing, though what lies below it may not be.
    pub fn new(visit: &Visit, place: &Place, entry: Option<&Opened>, current: &'static str) -> Self {
        let may = |test: &dyn Fn(&Opened) -> bool| entry.is_some_and(test);
        let is_editable = may(&|entry| is_editable(visit, entry));
        let actions = [
            ("Edit", "edit", is_editable),
            ("Set password", "password", may(&|entry| is_account(entry) && entry.may_write("userPassword"))),
            ("Add below", "add", visit.may_add_below(&place.dn)),
            ("Move or rename", "move", may(&|entry| entry.may_move()) && place.dn != place.top),
            ("Delete", "delete", may(&|entry| entry.may_delete())),
        ];
        let members = entry.and_then(|entry| values::member_attribute(visit, &entry.seen));
        let members = members.map(|name| link("/directory/values", &[("dn", place.dn.as_str()), ("attribute", name)]));
        let is_leaf = may(&|entry| entry.seen.texts("hasSubordinates").any(|value| value == "FALSE"));
        let tabs = [
            ("Attributes", entry.map(|_| place.link("entry"))),
            ("Members", members),
            ("Entries below", (!is_leaf || current == "Entries below").then(|| place.link("children"))),
            ("History", entry.map(|_| place.link("history"))),
        ];
        let tabs = tabs.into_iter().filter_map(|(name, address)| Some((name, address?))).collect();
        Self {
            name: place.name(),
            dn: place.dn.clone(),
            actions: actions
                .iter()
                .filter(|(.., may)| *may)
                .map(|(label, page, _)| (*label, place.link(page)))
                .collect(),
            is_editable,
            tabs: Tabs { label: "This entry", tabs, current },
        }
    }
}

/// The attribute that may be written need not be there yet.
fn is_editable(visit: &Visit, entry: &Opened) -> bool {
    let schema = visit.schema();
    let classes = entry.seen.texts("objectClass").filter_map(|name| schema.find_class(name));
    let allowed = classes.flat_map(|class| class.allowed.iter()).map(|id| schema.attribute(id).name());
    let present = entry.seen.attributes.iter().map(|attribute| attribute.name.as_str());
    let mut names = present.chain(allowed).chain(crate::pages::editor::COMMON_OPERATIONAL);
    names.any(|name| !entry.is_secret(name) && entry.may_write(name))
}

/// Groups and units may have a password too, but nobody looks for the button there.
fn is_account(entry: &Opened) -> bool {
    let classes = ["person", "inetOrgPerson", "posixAccount", "nsAccount", "simpleSecurityObject", "shadowAccount"];
    entry.seen.attribute("userPassword").is_some() || classes.into_iter().any(|class| entry.seen.has_class(class))
}
