//! The definitions of one feature.

use alder_model::Scope;
use askama::Template;

use super::definition::{role_kind, scope_of};
use super::{Feature, faults};
use crate::bookmark;
use crate::link::link;
use crate::pager::Pager;
use crate::pages::tabs::Tabs;
use crate::reading::{Query, Seen};
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;
use crate::words::{counted, name_of};

#[derive(Template)]
#[template(path = "automation/list.html")]
struct ListPage {
    purpose: &'static str,
    tabs: Tabs,
    /// Each with its address, if there are several.
    areas: Vec<(String, String)>,
    area: String,
    notices: Vec<Notice>,
    items: Vec<Item>,
    pager: Pager,
}

struct Item {
    name: String,
    address: String,
    /// Each with its label and its tone.
    marks: Vec<(&'static str, &'static str)>,
    scope: String,
    filter: String,
}

pub fn show(feature: Feature, visit: &Visit) -> Outcome {
    let (areas, from) = (feature.areas(visit), bookmark::read(&visit.form));
    let asked = visit.dn("base")?;
    let area = areas.iter().find(|area| **area == asked).or(areas.first()).cloned().unwrap_or_default();
    let [scope, filter] = feature.selector();
    let attributes = ["objectClass", "autoMemberDisabled", scope, filter];
    let found =
        visit.search(Query { filter: feature.filter(), from, ..Query::new(&area, Scope::Subtree, &attributes) })?;
    let items: Vec<_> = found.entries.iter().map(|entry| Item::of(feature, entry, visit)).collect();
    let is_off = !items.is_empty() && feature.is_off(visit);
    let off = is_off.then(|| Notice::warning("the plugin is off, so these definitions do nothing"));
    let limit = found.limit.map(|limit| Notice::warning(format_args!("this list is not complete: {limit}")));
    let page_at = |area: &str, from: &str| link(feature.path(), &[("base", area), (bookmark::FIELD, from)]);
    let tabs = Feature::ALL.map(|feature| (feature.title(), feature.path().to_owned())).into();
    let others = areas.iter().filter(|other| **other != area);
    let page = ListPage {
        purpose: match feature {
            Feature::ManagedEntries => "Each entry that a definition matches has another made from it.",
            Feature::AutoMembership => "New entries that a definition matches join groups by its rules.",
            Feature::Roles => "A role is a set of entries that is defined in one place, and computed when it is read.",
        },
        tabs: Tabs { label: "Automation", tabs, current: feature.title() },
        areas: others.map(|other| (other.to_string(), page_at(other.as_str(), ""))).collect(),
        area: area.to_string(),
        notices: off.into_iter().chain(limit).collect(),
        pager: Pager {
            summary: counted(items.len(), "definition", "definitions"),
            back: (from > 0).then(|| ("First", page_at(area.as_str(), ""))),
            next: found.next.and_then(bookmark::seal).map(|mark| page_at(area.as_str(), &mark)),
        },
        items,
    };
    Reply::page(feature.title(), &page)
}

impl Item {
    fn of(feature: Feature, entry: &Seen, visit: &Visit) -> Self {
        let marks = [
            role_kind(entry).map(|kind| (kind, "info")),
            entry.attribute("autoMemberDisabled").map(|_| ("disabled", "warn")),
            (!faults::of(feature, &entry.dn, visit).is_empty()).then_some(("has a fault", "bad")),
        ];
        Self {
            name: name_of(&entry.dn),
            address: feature.link(entry.dn.as_str()),
            marks: marks.into_iter().flatten().collect(),
            scope: scope_of(feature, entry, visit).unwrap_or_default(),
            filter: entry.texts(feature.selector()[1]).next().unwrap_or_default().to_owned(),
        }
    }
}
