//! Searches, a page at a time, with the rights and the limits of whoever is signed in.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use alder_directory::search::{Omitted, Page, Progress, SearchOptions, Sink};
use alder_model::control::{Dereferenced, TargetControls};
use alder_model::entry::Values;
use alder_model::request::SearchRequest;
use alder_model::{Dn, Filter, LdapError, ResultCode, Scope, Value};

use crate::visit::Visit;

pub const PAGE_SIZE: u32 = 50;
/// How many values of each attribute are copied, unless a query says otherwise.
pub const MAX_VALUES: usize = 100;

pub struct Query<'a> {
    pub base: &'a Dn,
    pub scope: Scope,
    pub filter: Filter,
    pub attributes: &'a [&'a str],
    pub page_size: u32,
    /// The [`Found::next`] of the page before.
    pub from: u32,
    /// Whether to show what is stored in place of what roles and Class of Service give.
    pub omits_virtual: bool,
    /// Only the values that pass are counted and copied.
    pub wants_value: &'a dyn Fn(Value) -> bool,
    /// Which of those to copy.
    pub values: Range<usize>,
}

#[derive(Default)]
pub struct Found {
    /// Oldest first.
    pub entries: Vec<Seen>,
    /// Where the next page begins, if there is one.
    pub next: Option<u32>,
    /// The limit that cut the page short.
    pub limit: Option<LdapError>,
}

/// What may be read of an entry.
#[derive(Debug, Default)]
pub struct Seen {
    pub dn: Dn,
    pub attributes: Vec<SeenAttribute>,
}

#[derive(Debug, Default)]
pub struct SeenAttribute {
    pub name: String,
    pub values: Vec<Vec<u8>>,
    /// Of all its values, copied or not.
    pub count: usize,
}

impl<'a> Query<'a> {
    /// The first page of everything in scope, subentries too.
    pub fn new(base: &'a Dn, scope: Scope, attributes: &'a [&'a str]) -> Self {
        // The empty AND needs the right to search no attribute.
        let filter = Filter::Or(vec![Filter::And(Vec::new()), Filter::equal("objectClass", "ldapSubEntry")]);
        let (page_size, values, wants_value) = (PAGE_SIZE, 0..MAX_VALUES, &|_: Value| true);
        Self { base, scope, filter, attributes, page_size, from: 0, omits_virtual: false, wants_value, values }
    }
}

impl Visit<'_> {
    /// `None` if the entry is missing or hidden.
    pub fn read(&self, dn: &Dn, attributes: &[&str]) -> Result<Option<Seen>, LdapError> {
        Ok(self.search(Query::new(dn, Scope::Base, attributes))?.entries.pop())
    }

    /// Nothing is found below a base that is missing.
    pub fn search(&self, query: Query) -> Result<Found, LdapError> {
        let request = SearchRequest {
            base: query.base.to_string(),
            scope: query.scope,
            size_limit: 0,
            time_limit: 0,
            types_only: false,
            filter: query.filter.clone(),
            attributes: query.attributes.iter().map(|name| (*name).to_owned()).collect(),
        };
        let options = SearchOptions {
            page: Some(Page { size: query.page_size, cursor: None }),
            first_id: query.from,
            limits: self.state().limits_of_name(self.requester.identity.dn()),
            omitted: Omitted { virtual_attributes: query.omits_virtual, ..Omitted::default() },
            target: TargetControls { manages_referrals: true, ..TargetControls::default() },
            ..SearchOptions::default()
        };
        let mut sink = Collector { query: &query, entries: Vec::new() };
        let search = self.host.directory().search(&request, options, Arc::clone(&self.requester));
        let outcome = search.and_then(|mut search| {
            loop {
                if let Progress::Done(cursor) = search.run(&mut sink)? {
                    return Ok(cursor.and_then(|cursor| cursor.next_id()));
                }
            }
        });
        let found = Found { entries: sink.entries, ..Found::default() };
        match outcome {
            Ok(next) => Ok(Found { next, ..found }),
            Err(cause) => match cause.code {
                ResultCode::NoSuchObject | ResultCode::Referral => Ok(found),
                ResultCode::SizeLimitExceeded | ResultCode::AdminLimitExceeded | ResultCode::TimeLimitExceeded => {
                    Ok(Found { limit: Some(cause), ..found })
                }
                _ => Err(cause),
            },
        }
    }
}

impl Seen {
    pub fn attribute(&self, name: &str) -> Option<&SeenAttribute> {
        self.attributes.iter().find(|attribute| attribute.name.eq_ignore_ascii_case(name))
    }

    /// The values that are UTF-8.
    pub fn texts(&self, name: &str) -> impl Iterator<Item = &str> {
        let values = self.attribute(name).into_iter().flat_map(|attribute| &attribute.values);
        values.filter_map(|value| str::from_utf8(value).ok())
    }

    pub fn has_class(&self, class: &str) -> bool {
        self.texts("objectClass").any(|own| own.eq_ignore_ascii_case(class))
    }
}

struct Collector<'a> {
    query: &'a Query<'a>,
    entries: Vec<Seen>,
}

impl Sink for Collector<'_> {
    fn entry<'a>(&mut self, dn: &Dn, attributes: impl Iterator<Item = (Cow<'a, str>, Values<'a>)>, _: &[Dereferenced]) {
        let copy = |(name, values): (Cow<str>, Values)| {
            let mut seen = SeenAttribute { name: name.into_owned(), ..SeenAttribute::default() };
            for value in values.filter(|value| (self.query.wants_value)(*value)) {
                if self.query.values.contains(&seen.count) {
                    seen.values.push(value.raw.to_vec());
                }
                seen.count += 1;
            }
            seen
        };
        self.entries.push(Seen { dn: dn.clone(), attributes: attributes.map(copy).collect() });
    }

    fn reference(&mut self, _: &[String]) {}

    fn is_full(&self) -> bool {
        false
    }
}
