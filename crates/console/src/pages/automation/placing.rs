//! The groups in which the rules of Auto Membership put an entry. The plugin itself is asked, and only for somebody
//! who may read every rule and what the rules test.

use alder_acl::Evaluator;
use alder_model::{Description, Dn, Filter, LdapError, Scope};
use alder_plugins::Placement;

use super::Feature;
use crate::cell::Cell;
use crate::link::{entry_link, link};
use crate::reading::{Found, PAGE_SIZE, Query, Seen};
use crate::rights::Opened;
use crate::visit::Visit;
use crate::words::name_of;

const RULE_CLASS: &str = "autoMemberRegexRule";
const RULE: [&str; 3] = ["autoMemberTargetGroup", "autoMemberInclusiveRegex", "autoMemberExclusiveRegex"];
const DEFAULT_GROUP: &str = "autoMemberDefaultGroup";

/// No index serves an expression, so one page tries at most this many searches of this many entries.
const MAX_SEARCHES: usize = 20;
const ENTRIES_PER_SEARCH: u32 = 500;

pub struct Placing<'a> {
    visit: &'a Visit<'a>,
    evaluator: Evaluator<'a>,
    pub rules: Vec<Rule>,
    /// `None` if the definition is not in force.
    placement: Option<&'a Placement>,
    /// The attributes that the rules test. `None` if any part of a rule is hidden.
    tested: Option<Vec<Description<'static>>>,
}

/// A rule, or a default group, which has no expressions.
pub struct Rule {
    pub group: String,
    /// Leads to the entries that belong in the group.
    pub address: String,
    /// That of the rule's own entry.
    pub source: Option<String>,
    pub inclusive: Vec<String>,
    pub exclusive: Vec<String>,
}

impl<'a> Placing<'a> {
    pub fn open(definition: &Opened, visit: &'a Visit<'a>) -> Result<Self, LdapError> {
        let (state, dn) = (visit.state(), definition.dn());
        let (evaluator, entries) = (state.evaluator(&visit.requester), rule_entries(dn, visit)?);
        let rule = |group: &str, entry: Option<&Seen>| {
            let texts = |name| entry.into_iter().flat_map(|entry| entry.texts(name)).map(str::to_owned).collect();
            Rule {
                group: state.parse_dn(group).map_or_else(|_| group.to_owned(), |group| name_of(&group)),
                address: link(&Feature::AutoMembership.definition_path(), &[("dn", dn.as_str()), ("group", group)]),
                source: entry.map(|entry| entry_link(entry.dn.as_str())),
                inclusive: texts(RULE[1]),
                exclusive: texts(RULE[2]),
            }
        };
        let own = entries.iter().filter_map(|entry| Some(rule(entry.texts(RULE[0]).next()?, Some(entry))));
        let rules: Vec<_> = own.chain(definition.seen.texts(DEFAULT_GROUP).map(|group| rule(group, None))).collect();

        let data = visit.snapshot.data();
        let stored: Vec<_> =
            data.entries_of(data.descendants(dn)).filter(|entry| entry.has_class(RULE_CLASS)).collect();
        let parts: Vec<_> = RULE.iter().filter_map(|name| state.schema().describe(name).ok()).collect();
        let is_whole = definition.may_read(DEFAULT_GROUP)
            && stored.len() == entries.len()
            && stored.iter().all(|entry| parts.iter().all(|part| evaluator.on(entry).may_read(part)));
        let expressions = rules.iter().flat_map(|rule| rule.inclusive.iter().chain(&rule.exclusive));
        let mut names: Vec<_> = expressions.filter_map(|text| Some(text.split_once('=')?.0)).collect();
        names.sort_unstable();
        names.dedup();
        let tested = is_whole.then(|| names.iter().filter_map(|name| state.schema().describe(name).ok()).collect());
        Ok(Self { visit, evaluator, rules, placement: state.chain().placement(dn), tested })
    }

    pub fn is_known(&self) -> bool {
        self.tested.is_some()
    }

    pub fn notes(&self, entry: &Dn) -> Vec<Cell> {
        let cell = |group: &Dn| Cell::Entry { dn: name_of(group), address: entry_link(group.as_str()) };
        match self.groups_for(entry) {
            Ok(groups) if groups.is_empty() => vec![Cell::Text("No group".to_owned())],
            Ok(groups) => groups.iter().map(cell).collect(),
            Err(cause) => vec![Cell::Text(cause.to_owned())],
        }
    }

    /// Of what the query finds, those that belong in the group. The page may end early, even empty.
    pub fn search_for(&self, group: &Dn, query: Query) -> Result<Found, LdapError> {
        let mut page = Found { next: Some(query.from), ..Found::default() };
        for _ in 0..MAX_SEARCHES {
            let Some(from) = page.next else { break };
            let (filter, page_size) = (query.filter.clone(), ENTRIES_PER_SEARCH);
            let found = self.visit.search(Query {
                filter,
                from,
                page_size,
                ..Query::new(query.base, query.scope, query.attributes)
            })?;
            (page.next, page.limit) = (found.next, found.limit);
            let belongs = |entry: &Seen| self.groups_for(&entry.dn).is_ok_and(|groups| groups.contains(group));
            for entry in found.entries.into_iter().filter(belongs) {
                if page.entries.len() == PAGE_SIZE as usize {
                    return Ok(Found { next: self.visit.state().find(&entry.dn).map(|next| next.id.0), ..page });
                }
                page.entries.push(entry);
            }
        }
        Ok(page)
    }

    /// The error says why they are not known.
    fn groups_for(&self, dn: &Dn) -> Result<Vec<Dn>, &'static str> {
        const HIDDEN: &str = "You may not read what decides";
        let (tested, entry) = self.tested.as_ref().zip(self.visit.state().find(dn)).ok_or(HIDDEN)?;
        let (placement, access) = (self.placement.ok_or("The rules are not in force")?, self.evaluator.on(entry));
        if !tested.iter().all(|attribute| access.may_read(attribute)) {
            return Err(HIDDEN);
        }
        let groups = placement.groups_for(entry).map_err(|_| "An expression gave up on this entry")?;
        Ok(groups.into_iter().map(|group| group.dn.clone()).collect())
    }
}

fn rule_entries(definition: &Dn, visit: &Visit) -> Result<Vec<Seen>, LdapError> {
    let (mut entries, mut next) = (Vec::new(), Some(0));
    while let Some(from) = next {
        let (filter, values) = (Filter::equal("objectClass", RULE_CLASS), 0..usize::MAX);
        let found = visit.search(Query { filter, from, values, ..Query::new(definition, Scope::Subtree, &RULE) })?;
        entries.extend(found.entries);
        next = found.next;
    }
    Ok(entries)
}
