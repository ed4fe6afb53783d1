//! Who changed an entry, what and when.

use alder_directory::history::{Event, History, HistoryReport};
use askama::Template;

use super::effects::Effects;
use super::heading::Heading;
use super::place::Place;
use crate::link::link;
use crate::reply::{Outcome, Reply};
use crate::visit::Visit;

const FIRST_EVENTS: usize = 20;
const MAX_EVENTS: usize = 500;

#[derive(Template)]
#[template(path = "directory/history.html")]
struct HistoryPage {
    place: Place,
    heading: Heading,
    report: HistoryReport,
    /// The address of a longer list.
    older: Option<String>,
}

pub fn show(visit: &Visit) -> Outcome {
    let entry = visit.open(&visit.dn("dn")?)?;
    let (dn, limit) = (entry.dn().as_str(), visit.form.number("limit").unwrap_or(FIRST_EVENTS).clamp(1, MAX_EVENTS));
    let report = History { dn: Some(dn.to_owned()), limit }.answer(visit.host.directory(), &visit.requester)?;
    let older = link("/directory/history", &[("dn", dn), ("limit", &(limit * 5).to_string())]);
    let older = (report.has_more && limit < MAX_EVENTS).then_some(older);
    let place = Place::of(visit, entry.dn())?;
    let heading = Heading::new(visit, &place, Some(&entry), "History");
    Reply::page(format_args!("History of {}", place.name()), &HistoryPage { place, heading, report, older })
}

/// To the second, or the commit's number for someone who may not know the time.
fn title(event: &Event) -> String {
    match event.time.as_ref().and_then(|time| time.get(.."2000-01-01T00:00:00".len())) {
        Some(time) => format!("{} UTC", time.replace('T', " ")),
        None => format!("Commit {}", event.commit),
    }
}

fn author(event: &Event) -> String {
    let parts = [("by", &event.by), ("as", &event.acting_as), ("from", &event.source)];
    let known = parts.into_iter().filter_map(|(word, text)| Some((word, text.as_ref().filter(|it| !it.is_empty())?)));
    known.map(|(word, text)| format!("{word} {text}")).collect::<Vec<_>>().join(" ")
}

/// The other entry whose change set this one off.
fn cause(event: &Event) -> Option<&str> {
    event.changes.first()?.set_off_by.as_ref().map(|request| request.dn.as_str())
}

fn effects(event: &Event) -> Effects<'_> {
    Effects(event.changes.iter().map(|change| &change.effect).collect())
}
