//! All objects of a class, by name.

use askama::Template;

use super::calls::{Record, Request};
use super::kind::Mark;
use super::{Class, object_type};
use crate::field::Field;
use crate::link::link;
use crate::pager::Pager;
use crate::pages::tabs::Tabs;
use crate::reading::PAGE_SIZE;
use crate::reply::{Notice, Outcome, Reply};
use crate::visit::Visit;
use crate::words::{counted, shortened};

const MAX_SUMMARY_LETTERS: usize = 120;

#[derive(Template)]
#[template(path = "permissions/list.html")]
struct ListPage {
    class: Class,
    purpose: &'static str,
    may_add: bool,
    tabs: Tabs,
    text: Field,
    limit: Option<Notice>,
    columns: [&'static str; 2],
    items: Vec<Item>,
    pager: Pager,
}

struct Item {
    name: String,
    address: String,
    mark: Option<Mark>,
    summary: String,
    related: String,
}

pub fn show(class: Class, visit: &Visit) -> Outcome {
    let (text, from) = (visit.form.trimmed("q"), visit.form.number("from").unwrap_or(0_u32) as usize);
    let end = from + PAGE_SIZE as usize;
    let found = Request::new(class, "find", text).with("sizelimit", end).ask(visit)?;
    let records = found.records();
    let items: Vec<_> = records.iter().skip(from).map(|record| Item::of(class, record, visit)).collect();
    let has_more = found.is_truncated() && records.len() == end;
    let page_at = |from: usize| link(class.path(), &[("q", text), ("from", &from.to_string())]);
    let count = counted(items.len(), class.name(), &class.title().to_lowercase());
    let (purpose, columns) = match class {
        Class::Permission => ("A permission says what may be done to which entries.", ["Grants", "In privileges"]),
        Class::Privilege => ("A privilege gathers the permissions that one task needs.", ["About", "In roles"]),
        Class::Role => ("A role gives privileges to users and groups.", ["About", "Privileges"]),
    };
    let tabs = Class::ALL.map(|class| (class.title(), class.path().to_owned())).into();
    let page = ListPage {
        class,
        purpose,
        may_add: object_type(visit, class.name()).is_some_and(|known| visit.may_add_below(&known.container)),
        tabs: Tabs { label: "Delegation", tabs, current: class.title() },
        text: Field::text(&visit.form, "q", "Name or description"),
        limit: (found.is_truncated() && !has_more).then(|| Notice::warning("your search limits cut this list short")),
        columns,
        items,
        pager: Pager {
            summary: if from == 0 && !has_more { count } else { format!("{count} on this page") },
            back: (from > 0).then(|| ("Previous", page_at(from.saturating_sub(PAGE_SIZE as usize)))),
            next: has_more.then(|| page_at(end)),
        },
    };
    Reply::page(class.title(), &page)
}

impl Item {
    fn of(class: Class, record: &Record, visit: &Visit) -> Self {
        let (summary, related) = match class {
            Class::Permission => (grant_of(record), "member_privilege"),
            Class::Privilege => (record.first("description"), "member_role"),
            Class::Role => (record.first("description"), "memberof_privilege"),
        };
        let name = record.name(visit);
        Self {
            address: class.link("show", &name),
            name,
            mark: record.mark().filter(|_| class == Class::Permission),
            summary: shortened(&summary, MAX_SUMMARY_LETTERS),
            related: shortened(&record.list(related).join(", "), MAX_SUMMARY_LETTERS),
        }
    }
}

/// Such as `read, write: mail, mobile`.
fn grant_of(permission: &Record) -> String {
    let parts = ["ipapermright", "attrs"].map(|key| permission.list(key).join(", "));
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(": ")
}
