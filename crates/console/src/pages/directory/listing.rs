//! Lists of entries, a page at a time.

use alder_model::{Dn, Scope};
use askama::Template;
use askama::filters::HtmlSafe;

use super::heading::Heading;
use super::kinds::describe;
use super::place::{self, Place, children_link, has_children};
use crate::bookmark;
use crate::cell::Cell;
use crate::link::{entry_link, link};
use crate::pager::Pager;
use crate::reading::{Found, Query, Seen};
use crate::reply::{Notice, Outcome, Reply};
use crate::rights::missing;
use crate::visit::Visit;
use crate::words::{counted, name_of, shortened};

const MAX_SUMMARY_LETTERS: usize = 120;

#[derive(Template)]
#[template(path = "directory/listing.html")]
pub struct Listing {
    items: Vec<Item>,
    shows_places: bool,
    /// The heading of the last column.
    about: &'static str,
    limit: Option<Notice>,
    pager: Pager,
}

struct Item {
    name: String,
    address: String,
    dn: Dn,
    kind: String,
    notes: Vec<Cell>,
}

impl HtmlSafe for Listing {}

impl Listing {
    /// What the search must ask for.
    pub const ATTRIBUTES: &[&str] = &["objectClass", "displayName", "cn", "description", "hasSubordinates"];

    /// `path` and `parameters` lead to the first page. A [`bookmark`] in the form says where the present one begins.
    pub fn new(visit: &Visit, found: Found, path: &str, parameters: &[(&str, &str)]) -> Self {
        let mut items: Vec<_> = found.entries.iter().map(Item::of).collect();
        let is_first = bookmark::read(&visit.form) == 0;
        let count = counted(items.len(), "entry", "entries");
        // To sort more than a page, every entry would have to be read.
        let is_whole = is_first && found.next.is_none();
        if is_whole {
            items.sort_by_cached_key(|item| item.name.to_lowercase());
        }
        let from = |mark: String| link(path, &[parameters, &[(bookmark::FIELD, &mark)]].concat());
        let pager = Pager {
            summary: if is_whole { count } else { format!("{count} on this page, oldest first") },
            back: (!is_first).then(|| ("First", link(path, parameters))),
            next: found.next.and_then(bookmark::seal).map(from),
        };
        let limit = found.limit.map(|limit| Notice::warning(format_args!("this list is not complete: {limit}")));
        Self { items, shows_places: false, about: "About", limit, pager }
    }

    /// That of a limit comes first.
    pub fn or_notice(self, notice: Notice) -> Self {
        Self { limit: self.limit.or(Some(notice)), ..self }
    }

    /// For entries that have different parents.
    pub fn with_places(self) -> Self {
        Self { shows_places: true, ..self }
    }

    /// Says something else of each entry than what it is called, and where it lies.
    pub fn with_notes(mut self, about: &'static str, notes: impl Fn(&Dn) -> Vec<Cell>) -> Self {
        self.items.iter_mut().for_each(|item| item.notes = notes(&item.dn));
        Self { about, shows_places: false, ..self }
    }
}

impl Item {
    fn of(entry: &Seen) -> Self {
        let name = name_of(&entry.dn);
        let mut texts = ["displayName", "cn", "description"].into_iter().flat_map(|attribute| entry.texts(attribute));
        let summary = texts.find(|text| !text.eq_ignore_ascii_case(&name)).unwrap_or_default();
        let notes = vec![Cell::Text(shortened(summary, MAX_SUMMARY_LETTERS))];
        let address = if has_children(entry) { children_link(&entry.dn) } else { entry_link(entry.dn.as_str()) };
        Self { name, address, dn: entry.dn.clone(), kind: describe(entry).to_owned(), notes }
    }
}

#[derive(Template)]
#[template(path = "directory/children.html")]
struct Children {
    place: Place,
    heading: Heading,
    listing: Listing,
}

pub fn children(visit: &Visit) -> Outcome {
    show_children(visit, &visit.dn("dn")?)
}

/// The console opens on the default suffix.
pub fn start(visit: &Visit) -> Outcome {
    let top = visit.state().config().default_suffix().cloned().or(place::tops(visit)?.into_iter().next());
    top.map_or_else(|| Reply::redirect("/account"), |top| show_children(visit, &top))
}

fn show_children(visit: &Visit, dn: &Dn) -> Outcome {
    let from = bookmark::read(&visit.form);
    let found = visit.search(Query { from, ..Query::new(dn, Scope::OneLevel, Listing::ATTRIBUTES) })?;
    let entry = visit.open(dn).ok();
    let place = Place::of(visit, entry.as_ref().map_or(dn, |entry| entry.dn()))?;
    if entry.is_none() && found.entries.is_empty() && found.limit.is_none() && *dn != place.top {
        return Err(missing(dn));
    }
    let listing = Listing::new(visit, found, "/directory/children", &[("dn", dn.as_str())]);
    let heading = Heading::new(visit, &place, entry.as_ref(), "Entries below");
    Reply::page(place.name(), &Children { place, heading, listing })
}
