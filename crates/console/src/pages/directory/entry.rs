//! The attributes of one entry.

use askama::Template;

use super::heading::Heading;
use super::place::Place;
use crate::cell::{Cell, kind_of};
use crate::link::link;
use crate::reading::SeenAttribute;
use crate::reply::{Outcome, Reply};
use crate::rights::Opened;
use crate::visit::Visit;
use crate::words::grouped;

const VALUES_SHOWN: usize = 20;

#[derive(Template)]
#[template(path = "directory/entry.html")]
struct EntryPage<'a> {
    place: Place,
    heading: Heading,
    attributes: Vec<Line<'a>>,
    /// Those that only the server writes.
    records: Vec<Line<'a>>,
}

struct Line<'a> {
    name: &'a str,
    cells: Vec<Cell>,
    /// The text and the address of the link to all values.
    more: Option<(String, String)>,
    keeper: Option<&'a str>,
    is_virtual: bool,
    is_read_only: bool,
}

pub fn show(visit: &Visit) -> Outcome {
    let entry = visit.open(&visit.dn("dn")?)?;
    let place = Place::of(visit, entry.dn())?;
    let heading = Heading::new(visit, &place, Some(&entry), "Attributes");
    let lines = entry.seen.attributes.iter().map(|attribute| Line::new(visit, &entry, attribute));
    let (records, attributes) = lines.partition(|line| {
        let is_record = kind_of(line.name, visit.schema()).definition.no_user_modification;
        is_record && !line.is_virtual && line.keeper.is_none()
    });
    Reply::page(place.name(), &EntryPage { place, heading, attributes, records })
}

impl<'a> Line<'a> {
    fn new(visit: &Visit, entry: &'a Opened, SeenAttribute { name, values, count }: &'a SeenAttribute) -> Self {
        let (kind, is_secret) = (kind_of(name, visit.schema()), entry.is_secret(name));
        let address = |page, from: usize| {
            link(page, &[("dn", entry.dn().as_str()), ("attribute", name), ("from", &from.to_string())])
        };
        // A secret is a click away, and not on the screen of whoever happens to open the entry.
        let shown = values.iter().enumerate().take(if is_secret { 0 } else { VALUES_SHOWN });
        let cells: Vec<_> =
            shown.map(|(at, value)| Cell::of(kind, value, || address("/directory/download", at))).collect();
        let more = if is_secret { "Show".to_owned() } else { format!("All {} values", grouped(*count)) };
        Self {
            name,
            more: (*count > cells.len()).then(|| (more, address("/directory/values", 0))),
            cells,
            keeper: entry.keeper_of(name),
            is_virtual: entry.is_virtual(name),
            is_read_only: !entry.may_write(name),
        }
    }
}
