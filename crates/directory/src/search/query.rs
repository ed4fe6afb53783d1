//! A search request, resolved against a snapshot: which entries it finds, and what it shows of them.

use alder_acl::{EntryAccess, Right};
use alder_model::entry::Values;
use alder_model::filter::Truth;
use alder_model::request::SearchRequest;
use alder_model::{Attribute, Dn, Entry, Filter, LdapError, Predicate, ResultCode, Scope};
use alder_storage::{EntryId, Nature, StoredEntry, Wanted};

use super::deref::Links;
use super::matched_values::MatchedValues;
use super::selection::Selection;
use super::{Cost, Omitted, SearchOptions, Sink};
use crate::State;
use crate::access::Access;

/// Reading an entry for the dereference control takes about as long as this many comparisons.
const COMPARISONS_PER_LINK: u64 = 32;

pub(crate) struct Query {
    pub base: Dn,
    pub scope: Scope,
    pub filter: Predicate,
    /// `None` unless the filter is wide.
    pub cost: Option<Box<Cost>>,
    /// False also if the directory has none.
    pub follows_referrals: bool,
    /// Whether an entry must be a subentry, or must not. `None` takes both.
    subentries: Option<bool>,
    /// Whether a candidate may lie outside the scope or in a suffix that is not served.
    checks_place: bool,
    selection: Selection,
    omitted: Omitted,
    types_only: bool,
    matched_values: Option<MatchedValues>,
    links: Option<Links>,
    pub computed_for_filter: Wanted,
    computed_for_result: Wanted,
}

impl Query {
    pub fn new(
        request: &SearchRequest,
        options: &SearchOptions,
        is_resumed: bool,
        state: State,
    ) -> Result<Self, LdapError> {
        let schema = state.schema();
        let filter = request.filter.compile(schema, state.settings().unknown_filter_attribute);
        let (filtered, selection) = (filter.attributes(schema), Selection::new(&request.attributes, schema));
        let shows_subentries = request.scope == Scope::Base || filter.asks_for_class("ldapSubEntry");
        let matched_values = options.matched_values.as_deref().map(|items| MatchedValues::new(items, schema));
        Ok(Self {
            cost: Cost::of(&filter, matched_values.as_ref().map_or(&[], MatchedValues::items), schema),
            base: state.parse_dn(&request.base)?,
            scope: request.scope,
            follows_referrals: !options.target.manages_referrals && !state.rules.referrals.is_empty(),
            subentries: options.subentries.or((!shows_subentries).then_some(false)),
            checks_place: is_resumed || state.config().backends.iter().any(|backend| !backend.is_served),
            omitted: options.omitted,
            types_only: request.types_only,
            matched_values,
            links: options.deref.as_ref().map(|request| Links::new(request, state)).transpose()?,
            computed_for_filter: state.view().wanted(|id| filtered.contains(id)),
            computed_for_result: state.view().wanted(|id| selection.may_select(id, schema)),
            filter,
            selection,
        })
    }

    /// A missing base is an error only to someone who may know that it is missing.
    pub fn has_base(&self, assertion: Option<&Filter>, access: &Access) -> Result<bool, LdapError> {
        if self.base.is_root() && self.scope != Scope::Base {
            return Err(LdapError::new(
                ResultCode::NoSuchObject,
                "nothing lies below the root DSE; name a suffix as the base",
            ));
        }
        if self.follows_referrals {
            access.require_local(&self.base, Some(self.scope))?;
        }
        let exists = match access.find(&self.base, Right::Read) {
            Err(refusal) if refusal.code == ResultCode::InsufficientAccessRights => false,
            found => found.map(|_| true)?,
        };
        assertion.map_or(Ok(()), |assertion| access.require_assertion(assertion, &self.base)).map(|()| exists)
    }

    pub fn reaches(&self, entry: &Entry, state: State) -> bool {
        self.scope.holds(&self.base, entry.dn()) && state.config().serves(entry.dn())
    }

    /// The work of finding and sending a candidate, in comparisons. `None` if that of any is small.
    pub fn work_for(&self, id: EntryId, access: &Access) -> Result<Option<u64>, LdapError> {
        if self.cost.is_none() && self.links.is_none() {
            return Ok(None);
        }
        let Some(stored) = access.state().data.get(id) else { return Ok(None) };
        let rights = access.on(stored);
        if !rights.is_visible() {
            return Ok(None);
        }
        let entry = || access.state().view().resolve(stored, &self.computed_for_filter);
        let comparisons = self.cost.as_ref().map_or(Ok(0), |cost| cost.on(&entry(), &rights))?;
        let links = self.links.as_ref().map_or(0, |links| links.count_in(stored) as u64);
        Ok(Some(comparisons + links * COMPARISONS_PER_LINK))
    }

    /// The candidate, if it belongs in the result.
    pub fn find<'e, 'a>(&self, id: EntryId, access: &'e Access<'a>) -> Option<(&'e StoredEntry, EntryAccess<'e, 'a>)> {
        let state = access.state();
        let stored = state.data.get(id)?;
        if self.subentries == Some(!stored.is_subentry)
            || (self.checks_place && !self.reaches(stored, state))
            || (self.follows_referrals && access.urls_of(stored).is_some())
        {
            return None;
        }
        let (entry, rights) = (state.view().resolve(stored, &self.computed_for_filter), access.on(stored));
        if self.cost.is_some() && !rights.is_visible() {
            return None;
        }
        let truth = self.filter.evaluate(&entry, state.schema(), &mut |named| rights.may_search(named));
        (truth == Truth::True && rights.is_visible()).then_some((stored, rights))
    }

    /// The attributes of `report` go along whatever was asked for.
    pub fn send(
        &self,
        stored: &StoredEntry,
        rights: &EntryAccess,
        report: Option<&Entry>,
        access: &Access,
        sink: &mut impl Sink,
    ) {
        let (view, schema) = (access.state().view(), access.state().schema());
        let shown = view.show(stored, &self.computed_for_result, !self.omitted.virtual_attributes);
        let matched = self.matched_values.as_ref().map(|filter| filter.of(&shown.entry, rights, schema));
        let attributes = self.selection.readable(&shown, rights, schema).filter_map(|(name, attribute, nature)| {
            let values = match &matched {
                _ if self.types_only => Values::default(),
                Some(matched) => matched.attribute(&attribute.description()).map(Attribute::values).unwrap_or_default(),
                None => attribute.values(),
            };
            (!self.omitted.real_attributes || nature != Nature::Real).then_some((name, values))
        });
        let reported = report.into_iter().flat_map(Entry::attributes);
        let attributes = attributes.chain(reported.map(|more| (more.name(schema).into(), more.values())));
        let dereferenced = self.links.as_ref().map(|links| links.follow(stored, rights, access));
        sink.entry(stored.dn(), attributes, dereferenced.as_deref().unwrap_or_default());
    }
}
