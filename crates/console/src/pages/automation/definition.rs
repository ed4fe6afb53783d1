//! One definition, with the entries that a search for its filter finds.

use alder_model::{Dn, Filter, LdapError, Scope};
use askama::Template;

use super::placing::{Placing, Rule};
use super::{Feature, faults};
use crate::bookmark;
use crate::cell::Cell;
use crate::link::entry_link;
use crate::pages::directory::listing::Listing;
use crate::pages::facts::Facts;
use crate::reading::{Query, Seen};
use crate::reply::{Notice, Outcome, Problem, Reply};
use crate::visit::Visit;
use crate::words::name_of;

#[derive(Template)]
#[template(path = "automation/definition.html")]
struct DefinitionPage {
    feature: Feature,
    name: String,
    dn: Dn,
    address: String,
    notices: Vec<Notice>,
    facts: Facts,
    rules: Vec<Rule>,
    title: String,
    /// Leads from the entries of one group back to all.
    all: Option<String>,
    listing: Option<Listing>,
}

pub fn show(feature: Feature, visit: &Visit) -> Outcome {
    let dn = visit.dn("dn")?;
    let opened = visit.open_with(Query { filter: feature.filter(), ..Query::new(&dn, Scope::Base, &["*", "+"]) })?;
    let (entry, dn) = (&opened.seen, opened.dn());
    let area = feature.areas(visit).into_iter().filter(|area| dn.is_within(area)).max_by_key(Dn::depth);
    let area = area.ok_or_else(|| Problem::not_found(format_args!("`{dn}` lies where it defines nothing")))?;
    let placing = (feature == Feature::AutoMembership).then(|| Placing::open(&opened, visit)).transpose()?;
    let group = Some(visit.dn("group")?).filter(|group| !group.is_root() && placing.is_some());

    let mut warnings = faults::of(feature, dn, visit);
    warnings.extend(feature.is_off(visit).then(|| "the plugin is off, so this definition does nothing".to_owned()));
    warnings.extend(entry.attribute("autoMemberDisabled").map(|_| "this definition is disabled".to_owned()));

    let parameters = [("dn", dn.as_str()), ("group", group.as_ref().map_or("", Dn::as_str))];
    let list = |found| Listing::new(visit, found, &feature.definition_path(), &parameters).with_places();
    let matches = |(base, filter): (Dn, Filter)| -> Result<Listing, LdapError> {
        let from = bookmark::read(&visit.form);
        let query = Query { filter, from, ..Query::new(&base, Scope::Subtree, Listing::ATTRIBUTES) };
        Ok(match (&placing, &group) {
            (Some(placing), Some(group)) => list(placing.search_for(group, query)?),
            (Some(placing), None) => list(visit.search(query)?).with_notes("Belongs in", |dn| placing.notes(dn)),
            _ if feature == Feature::Roles => list(visit.search(query)?),
            _ => list(visit.search(query)?).with_notes("Managed entry", |dn| managed_entry(dn, visit)),
        })
    };
    let selection = match feature {
        Feature::Roles => Some((area, Filter::equal("nsRole", dn.as_str()))),
        _ => selection(feature, entry, visit),
    };
    let listing = selection.map(matches).transpose()?;
    let page = DefinitionPage {
        feature,
        name: name_of(dn),
        dn: dn.clone(),
        address: entry_link(dn.as_str()),
        notices: warnings.iter().map(Notice::warning).collect(),
        facts: facts(feature, entry, visit)?,
        title: match &group {
            Some(group) => format!("Entries that belong in {} now", name_of(group)),
            None => "Entries that match now".to_owned(),
        },
        all: group.as_ref().map(|_| feature.link(dn.as_str())),
        rules: placing.map(|placing| placing.rules).unwrap_or_default(),
        listing,
    };
    Reply::page(&page.name, &page)
}

pub(super) fn role_kind(entry: &Seen) -> Option<&'static str> {
    ["managed", "filtered", "nested"].into_iter().find(|kind| entry.has_class(&format!("ns{kind}RoleDefinition")))
}

/// A role that has no scope of its own reaches its parent.
pub(super) fn scope_of(feature: Feature, entry: &Seen, visit: &Visit) -> Option<String> {
    let [scope, _] = feature.selector();
    let is_implied = || feature == Feature::Roles && visit.open(&entry.dn).is_ok_and(|role| role.may_read(scope));
    entry.texts(scope).next().map(str::to_owned).or_else(|| is_implied().then(|| entry.dn.parent().to_string()))
}

/// `None` if the scope or the filter is hidden or invalid.
fn selection(feature: Feature, entry: &Seen, visit: &Visit) -> Option<(Dn, Filter)> {
    let [scope, filter] = feature.selector().map(|name| entry.texts(name).next());
    Some((visit.state().parse_dn(scope?).ok()?, Filter::parse_lenient(filter?).ok()?))
}

fn facts(feature: Feature, entry: &Seen, visit: &Visit) -> Result<Facts, LdapError> {
    let template = entry.texts("managedTemplate").next().and_then(|dn| visit.state().parse_dn(dn).ok());
    let template = template.map(|dn| visit.read(&dn, &["*"])).transpose()?.flatten().unwrap_or_default();
    let role = |dn: &str| Cell::Entry { dn: dn.to_owned(), address: Feature::Roles.link(dn) };
    Ok(Facts::default()
        .texts("Kind", role_kind(entry))
        .texts("Description", entry.texts("description"))
        .entries("Scope", scope_of(feature, entry, visit))
        .texts("Filter", entry.texts(feature.selector()[1]))
        .cells("Gathers the roles", entry.texts("nsRoleDN").map(role).collect())
        .entries("Makes entries below", entry.texts("managedBase"))
        .entries("Template", entry.texts("managedTemplate"))
        .texts("Values that follow", template.texts("mepMappedAttr"))
        .texts("Fixed values", template.texts("mepStaticAttr"))
        .texts("Listed in groups as", entry.texts("autoMemberGroupingAttr")))
}

fn managed_entry(origin: &Dn, visit: &Visit) -> Vec<Cell> {
    let origin = visit.read(origin, &["mepManagedEntry"]).ok().flatten().unwrap_or_default();
    let cell = |dn: &str| Cell::Entry { dn: dn.to_owned(), address: entry_link(dn) };
    vec![origin.texts("mepManagedEntry").next().map_or_else(|| Cell::Text("None that you may see".to_owned()), cell)]
}
