//! Search. It runs in slices on one snapshot, so that its caller can send, yield or abandon in between.

mod effective_rights;
mod limits;
mod selection;

use std::borrow::Cow;
use std::iter::Peekable;
use std::sync::Arc;
use std::time::{Duration, Instant};

use alder_acl::{EntryAccess, Requester, Right};
use alder_model::entry::Values;
use alder_model::filter::Truth;
use alder_model::request::SearchRequest;
use alder_model::{AttrId, Dn, Entry, LdapError, Predicate, ResultCode, Scope};
use alder_storage::{Candidates, EntryId, IndexKinds, Nature, RoaringBitmap, StoredEntry, Wanted};
use effective_rights::RightsQuery;
pub use effective_rights::RightsRequest;
use limits::Limits;
use selection::Selection;

use crate::access::Access;
use crate::auto_index::AutoIndexer;
use crate::{AccountLimits, Snapshot};

const SLICE: Duration = Duration::from_micros(500);
const ENTRIES_BETWEEN_CLOCK_READINGS: u64 = 32;

/// What controls ask of a search.
#[derive(Debug, Default)]
pub struct SearchOptions {
    pub page: Option<Page>,
    /// Those of the account that is bound.
    pub limits: AccountLimits,
    pub omitted: Omitted,
    pub effective_rights: Option<RightsRequest>,
}

/// Which attributes to leave out of each result. The filter sees them all the same.
#[derive(Debug, Clone, Copy, Default)]
pub struct Omitted {
    pub real_attributes: bool,
    /// Those of roles and Class of Service. The stored values that they override show instead.
    pub virtual_attributes: bool,
}

#[derive(Debug)]
pub struct Page {
    pub size: u32,
    /// Where the page before ended.
    pub cursor: Option<Cursor>,
}

/// The candidates that a paged search has yet to look at. It holds no snapshot and no rights.
#[derive(Debug)]
pub struct Cursor(RoaringBitmap);

/// Where a search puts its entries.
pub trait Sink {
    fn entry<'a>(&mut self, dn: &Dn, attributes: impl Iterator<Item = (Cow<'a, str>, Values<'a>)>);

    /// Whether the search should pause until what it has found is sent.
    fn is_full(&self) -> bool;
}

#[derive(Debug)]
pub enum Progress {
    Paused,
    /// With a cursor if this was a page and there is more.
    Done(Option<Cursor>),
}

pub struct Search {
    snapshot: Arc<Snapshot>,
    requester: Arc<Requester>,
    query: Query,
    limits: Limits,
    effective_rights: Option<RightsQuery>,
    page_size: Option<u32>,
    candidates: Peekable<roaring::bitmap::IntoIter>,
    examined: u64,
    returned: u64,
    /// The indexes that would have helped, and whom to tell.
    lacked: Option<(Vec<(AttrId, IndexKinds)>, AutoIndexer)>,
}

/// A request, resolved against the snapshot.
struct Query {
    base: Dn,
    scope: Scope,
    filter: Predicate,
    selection: Selection,
    omitted: Omitted,
    types_only: bool,
    shows_subentries: bool,
    /// Whether a candidate may lie outside the scope or in a suffix that is not served.
    checks_place: bool,
    computed_for_filter: Wanted,
    computed_for_result: Wanted,
}

impl Search {
    pub(crate) fn begin(
        snapshot: Arc<Snapshot>,
        request: &SearchRequest,
        options: SearchOptions,
        requester: Arc<Requester>,
        indexer: Option<&AutoIndexer>,
    ) -> Result<Self, LdapError> {
        let (page_size, cursor) = options.page.map(|page| (page.size, page.cursor)).unzip();
        let cursor = cursor.flatten();
        let query = Query::new(request, options.omitted, cursor.is_some(), &snapshot)?;
        let effective_rights = options
            .effective_rights
            .map(|asked| RightsQuery::new(asked, &request.attributes, &requester, snapshot.state()))
            .transpose()?;
        let Candidates { ids, missing_indexes } = match cursor {
            _ if !query.has_base(&snapshot, &requester)? || page_size == Some(0) => Candidates::default(),
            Some(Cursor(ids)) => Candidates { ids, ..Candidates::default() },
            None => snapshot.state().view().candidates(&query.base, query.scope, &query.filter),
        };
        Ok(Self {
            limits: Limits::new(request, page_size.is_some(), &requester, options.limits, snapshot.config()),
            lacked: indexer.filter(|_| !missing_indexes.is_empty()).map(|indexer| (missing_indexes, indexer.clone())),
            candidates: ids.into_iter().peekable(),
            examined: 0,
            returned: 0,
            snapshot,
            requester,
            query,
            page_size,
            effective_rights,
        })
    }

    /// Does one slice of the work. After an error, as after [`Progress::Done`], the search is over.
    pub fn run(&mut self, sink: &mut impl Sink) -> Result<Progress, LdapError> {
        let progress = self.run_slice(sink);
        if !matches!(progress, Ok(Progress::Paused))
            && let Some((lacked, indexer)) = self.lacked.take()
        {
            let name = |id| self.snapshot.schema().attribute(id).name().to_owned();
            indexer.report(self.examined, self.returned, lacked.into_iter().map(|(id, kinds)| (name(id), kinds)));
        }
        progress
    }

    fn run_slice(&mut self, sink: &mut impl Sink) -> Result<Progress, LdapError> {
        let access = Access::new(self.snapshot.state(), &self.requester);
        let reporter = self.effective_rights.as_ref().map(|query| query.reporter(self.snapshot.state()));
        let mut slice_end = None;
        while let Some(&id) = self.candidates.peek() {
            if sink.is_full() {
                return Ok(Progress::Paused);
            }
            // A short search never reads the clock.
            if self.examined > 0
                && (slice_end.is_none() || self.examined.is_multiple_of(ENTRIES_BETWEEN_CLOCK_READINGS))
            {
                let now = Instant::now();
                self.limits.check_time(now)?;
                if now > *slice_end.get_or_insert(now + SLICE) {
                    return Ok(Progress::Paused);
                }
            }
            let is_page_full = self.page_size.is_some_and(|size| self.returned >= size.into());
            let may_go_on = self.limits.check_look_through(self.examined);
            let judged = self.snapshot.data.get(EntryId(id)).map(|entry| (entry, access.on(entry)));
            let found = judged.filter(|(entry, rights)| self.query.finds(entry, &self.snapshot, rights));
            if is_page_full && (found.is_some() || may_go_on.is_err()) {
                return Ok(Progress::Done(Some(Cursor(self.candidates.by_ref().collect()))));
            }
            may_go_on?;
            if let Some((entry, rights)) = found {
                self.limits.check_size(self.returned)?;
                let report = reporter.as_ref().map(|reporter| reporter.report(entry, &rights)).transpose()?;
                self.query.send(entry, &self.snapshot, &rights, report.as_ref(), sink);
                self.returned += 1;
            }
            self.examined += 1;
            self.candidates.next();
        }
        Ok(Progress::Done(None))
    }
}

impl Query {
    fn new(
        request: &SearchRequest,
        omitted: Omitted,
        is_resumed: bool,
        snapshot: &Snapshot,
    ) -> Result<Self, LdapError> {
        let (state, schema) = (snapshot.state(), snapshot.schema());
        let filter = request.filter.compile(schema, state.settings().unknown_filter_attribute);
        let (filtered, selection) = (filter.attributes(schema), Selection::new(&request.attributes, schema));
        Ok(Self {
            base: state.parse_dn(&request.base)?,
            scope: request.scope,
            types_only: request.types_only,
            shows_subentries: request.scope == Scope::Base || filter.asks_for_class("ldapSubEntry"),
            checks_place: is_resumed || state.config().backends.iter().any(|backend| !backend.is_served),
            computed_for_filter: state.view().wanted(|id| filtered.contains(id)),
            computed_for_result: state.view().wanted(|id| selection.may_select(id, schema)),
            filter,
            selection,
            omitted,
        })
    }

    /// A missing base is an error only to someone who may know that it is missing.
    fn has_base(&self, snapshot: &Snapshot, requester: &Requester) -> Result<bool, LdapError> {
        if self.base.is_root() && self.scope != Scope::Base {
            return Err(LdapError::new(
                ResultCode::NoSuchObject,
                "nothing lies below the root DSE; name a suffix as the base",
            ));
        }
        match Access::new(snapshot.state(), requester).find(&self.base, Right::Read) {
            Err(refusal) if refusal.code == ResultCode::InsufficientAccessRights => Ok(false),
            found => found.map(|_| true),
        }
    }

    fn finds(&self, stored: &StoredEntry, snapshot: &Snapshot, rights: &EntryAccess) -> bool {
        let is_in_place = || self.scope.holds(&self.base, stored.dn()) && snapshot.config().serves(stored.dn());
        if (stored.is_subentry && !self.shows_subentries) || (self.checks_place && !is_in_place()) {
            return false;
        }
        let entry = snapshot.state().view().resolve(stored, &self.computed_for_filter);
        let truth = self.filter.evaluate(&entry, snapshot.schema(), &mut |named| rights.may_search(named));
        truth == Truth::True && rights.is_visible()
    }

    /// The attributes of `report` go along whatever was asked for.
    fn send(
        &self,
        stored: &StoredEntry,
        snapshot: &Snapshot,
        rights: &EntryAccess,
        report: Option<&Entry>,
        sink: &mut impl Sink,
    ) {
        let shown = snapshot.state().view().show(stored, &self.computed_for_result, !self.omitted.virtual_attributes);
        let (entry, schema) = (&shown.entry, snapshot.schema());
        let attributes = entry.attributes_where(|id| self.selection.may_select(id, schema)).filter_map(|attribute| {
            let nature = shown.nature_of(attribute);
            if self.omitted.real_attributes && nature == Nature::Real {
                return None;
            }
            let name = self.selection.name_of(attribute, nature, schema)?;
            let values = if self.types_only { Values::default() } else { attribute.values() };
            rights.may_read(&attribute.description()).then_some((name, values))
        });
        let reported = report.into_iter().flat_map(Entry::attributes);
        sink.entry(entry.dn(), attributes.chain(reported.map(|more| (more.name(schema).into(), more.values()))));
    }
}
