//! The filters in ACIs and dynamic groups.

use alder_model::filter::UnknownAttribute;
use alder_model::{AttrSet, Dn, Filter, Predicate, Schema, Scope};

use super::macros::{Macro, MacroValues, Template};
use super::{Compiled, parse_dn};
use crate::error::Expected;
use crate::syntax::{self, Clause, Subject, Text};

#[derive(Debug)]
pub struct EntryFilter {
    pub predicate: Predicate,
    /// The attributes that it names, some of which may have to be computed.
    pub reads: AttrSet,
}

impl EntryFilter {
    pub fn new(text: &str, position: usize, schema: &Schema) -> Compiled<Self> {
        let filter = Filter::parse_lenient(text).map_err(|cause| {
            Expected::at(position + cause.position, format_args!("{} in the filter", cause.expected))
        })?;
        let predicate = filter.compile(schema, UnknownAttribute::Compared);
        Ok(Self { reads: predicate.attributes(schema), predicate })
    }
}

#[derive(Debug)]
pub enum TargetFilter {
    Fixed { negated: bool, filter: EntryFilter },
    Macro { negated: bool, template: Template },
}

impl TargetFilter {
    /// `captures` says whether the ACI's target has `($dn)`.
    pub fn new(Clause { negated, value, .. }: &Clause<Text>, captures: bool, schema: &Schema) -> Compiled<Self> {
        let (negated, template) = (*negated, Template::new(value, captures, schema)?);
        if template.macros().any(|name| matches!(name, Macro::Attribute(_))) {
            return Err(Expected::at(value.position, "a filter with no macro but `($dn)` or `[$dn]`"));
        }
        let filter = EntryFilter::new(&template.as_filter(&MacroValues::Examples, schema), value.position, schema)?;
        Ok(if template.has_macros() { Self::Macro { negated, template } } else { Self::Fixed { negated, filter } })
    }
}

#[derive(Debug)]
pub struct Search {
    pub base: Dn,
    pub scope: Scope,
    pub filter: EntryFilter,
}

impl Search {
    /// From a value such as a `memberURL`. `None` if it describes no search, and so finds nobody.
    pub fn from_url(url: &str, schema: &Schema) -> Option<Self> {
        let Subject::Search { base, scope, filter } = syntax::stored_search(url)? else { return None };
        let filter = EntryFilter::new(&filter.text, 0, schema).ok()?;
        Some(Self { base: parse_dn(&base.text, 0, schema).ok()?, scope, filter })
    }
}
