//! The stages of a search: candidates, references, in-chain items, the sort, the entries. Most have the first and last.

use std::iter::Peekable;

use alder_model::filter::Waypoints;
use alder_model::request::SearchRequest;
use alder_model::{AttrId, LdapError, ResultCode, Scope};
use alder_storage::{Candidates, EntryId, IndexKinds};

use super::effective_rights::RightsQuery;
use super::in_chain::Walk;
use super::limits::{Limits, LongStep, SHORT_STEP, Slice};
use super::options::{Ids, Remainder};
use super::query::Query;
use super::sort::Sorter;
use super::{Cursor, Progress, SearchOptions, Sink, Sorted};
use crate::access::Access;

pub(super) struct Work {
    pub query: Query,
    limits: Limits,
    effective_rights: Option<RightsQuery>,
    page_size: Option<u32>,
    first_id: u32,
    has_begun: bool,
    has_candidates: bool,
    pub is_at_a_long_step: bool,
    /// The referrals that may lie in scope.
    referrals: Vec<u32>,
    /// One for each in-chain item. Those that have ended have left their result in `waypoints`.
    walks: Vec<Walk>,
    waypoints: Vec<Waypoints>,
    /// An error is that of a critical sort which cannot be done.
    sorter: Option<Box<Result<Sorter, LdapError>>>,
    candidates: Peekable<Ids>,
    /// Of the candidates and the waypoints.
    bytes: usize,
    /// That of the present stage. The look-through limit holds for each.
    effort: Effort,
    effort_to_sort: Option<Effort>,
    pub sorted: Option<Sorted>,
    pub missing_indexes: Vec<(AttrId, IndexKinds)>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Effort {
    pub examined: u64,
    pub found: u64,
}

impl Work {
    pub fn plan(request: &SearchRequest, mut options: SearchOptions, access: &Access) -> Result<Self, LdapError> {
        let (state, requester) = (access.state(), access.requester());
        let (page_size, cursor) = options.page.take().map(|page| (page.size, page.cursor)).unzip();
        let remainder = cursor.flatten().map(|Cursor(remainder)| *remainder);
        let query = Query::new(request, &options, remainder.is_some(), state)?;
        let effective_rights = options
            .effective_rights
            .map(|asked| RightsQuery::new(asked, &request.attributes, requester, state))
            .transpose()?;
        let can_find = query.has_base(options.target.assertion.as_ref(), access)? && page_size != Some(0);
        let mut work = Self {
            limits: Limits::new(request, page_size.is_some(), requester, options.limits, state.config()),
            first_id: options.first_id,
            has_begun: false,
            has_candidates: true,
            is_at_a_long_step: false,
            bytes: 0,
            referrals: Vec::new(),
            walks: Vec::new(),
            waypoints: Vec::new(),
            sorter: None,
            candidates: Ids::sorted(Vec::new()),
            effort: Effort::default(),
            effort_to_sort: None,
            sorted: None,
            missing_indexes: Vec::new(),
            query,
            effective_rights,
            page_size,
        };
        match (options.sort, &remainder) {
            (Some(_), Some(remainder)) => {
                work.sorted = remainder.sort_result.map(|result| Sorted { result, position: None })
            }
            (Some(sort), None) => {
                let must_sort = sort.is_critical || sort.view.is_some();
                match Sorter::new(sort, work.limits.size().filter(|_| page_size.is_none()), state) {
                    Ok(sorter) => work.sorter = Some(Box::new(Ok(sorter))),
                    Err(cause) => {
                        work.sorted = Some(Sorted { result: cause.code, position: None });
                        let refusal = LdapError { code: ResultCode::UnavailableCriticalExtension, ..cause };
                        work.sorter = must_sort.then(|| Box::new(Err(refusal)));
                    }
                }
            }
            (None, _) => {}
        }
        match remainder {
            _ if !can_find => {}
            Some(Remainder { candidates, waypoints, bytes, .. }) => {
                work.query.filter.resolve_chains(&mut waypoints.iter().cloned());
                (work.candidates, work.waypoints, work.bytes) = (candidates, waypoints, bytes);
            }
            None => work.find_candidates(SHORT_STEP, access)?,
        }
        Ok(work)
    }

    pub fn run(&mut self, access: &Access, sink: &mut impl Sink) -> Result<Progress, LdapError> {
        let mut slice = self.limits.slice(std::mem::replace(&mut self.has_begun, true));
        if self.is_at_a_long_step {
            slice.long_step = LongStep::Allowed;
        }
        let progress = self.run_stages(access, &mut slice, sink);
        self.is_at_a_long_step = slice.long_step == LongStep::Wanted;
        progress
    }

    pub fn bytes(&self) -> usize {
        let sorter = self.sorter.as_deref().and_then(|sorter| sorter.as_ref().ok());
        self.bytes + sorter.map_or(0, |sorter| sorter.bytes) + self.walks.iter().map(|walk| walk.bytes).sum::<usize>()
    }

    fn run_stages(&mut self, access: &Access, slice: &mut Slice, sink: &mut impl Sink) -> Result<Progress, LdapError> {
        if !self.has_candidates {
            if !slice.has_room_for(Some(u64::MAX)) {
                return Ok(Progress::Paused);
            }
            self.find_candidates(u64::MAX, access)?;
        }
        if self.send_references(access, slice, sink)? && self.walk_chains(access, slice)? && self.sort(access, slice)? {
            return self.send_entries(access, slice, sink);
        }
        Ok(Progress::Paused)
    }

    /// What it took to find the entries.
    pub fn effort(&self) -> Effort {
        self.effort_to_sort.unwrap_or(self.effort)
    }

    pub fn filters_by_rule(&self) -> bool {
        !self.query.computed_for_filter.is_empty()
    }

    fn find_candidates(&mut self, most_keys: u64, access: &Access) -> Result<(), LdapError> {
        let (state, query) = (access.state(), &self.query);
        let found = state.view().candidates_within(most_keys, &query.base, query.scope, &query.filter);
        self.has_candidates = found.is_some();
        let Some(Candidates { ids, missing_indexes }) = found else { return Ok(()) };
        self.bytes = ids.serialized_size();
        if query.follows_referrals && query.scope != Scope::Base {
            self.referrals = state.rules.referrals.ids().into_iter().rev().collect();
        }
        self.walks = Walk::for_each_chain(&query.filter, &ids, state)?;
        (self.candidates, self.missing_indexes) = (Ids::oldest_first(ids, self.first_id), missing_indexes);
        Ok(())
    }

    /// Like the next two, it returns whether its stage is over.
    fn send_references(&mut self, access: &Access, slice: &mut Slice, sink: &mut impl Sink) -> Result<bool, LdapError> {
        while let Some(&id) = self.referrals.last() {
            if sink.is_full() || slice.is_over()? {
                return Ok(false);
            }
            let entry = access.state().data.get(EntryId(id)).filter(|entry| self.query.reaches(entry, access.state()));
            if let Some(urls) = entry.and_then(|entry| access.reference(entry, self.query.scope)) {
                sink.reference(&urls);
            }
            self.referrals.pop();
        }
        Ok(true)
    }

    fn walk_chains(&mut self, access: &Access, slice: &mut Slice) -> Result<bool, LdapError> {
        if self.walks.is_empty() {
            return Ok(true);
        }
        while let Some(walk) = self.walks.get_mut(self.waypoints.len()) {
            if slice.is_over()? {
                return Ok(false);
            }
            if walk.is_scanning() {
                self.limits.check_look_through(self.effort.examined)?;
                self.effort.examined += 1;
            } else {
                self.effort = Effort::default();
            }
            self.waypoints.extend(walk.step(access));
        }
        self.bytes += self.walks.drain(..).map(|walk| walk.bytes).sum::<usize>();
        let Query { base, scope, filter, .. } = &mut self.query;
        filter.resolve_chains(&mut self.waypoints.iter().cloned());
        self.candidates = Ids::oldest_first(access.state().view().candidates(base, *scope, filter).ids, self.first_id);
        Ok(true)
    }

    fn sort(&mut self, access: &Access, slice: &mut Slice) -> Result<bool, LdapError> {
        let Some(sorter) = self.sorter.as_deref_mut() else { return Ok(true) };
        let sorter = sorter.as_mut().map_err(|refusal| refusal.clone())?;
        while let Some(&id) = self.candidates.peek() {
            if slice.is_over()? || !slice.has_room_for(self.query.work_for(EntryId(id), access)?) {
                return Ok(false);
            }
            self.limits.check_look_through(self.effort.examined)?;
            if let Some((entry, rights)) = self.query.find(EntryId(id), access) {
                sorter.add(entry, &rights, access.state());
                self.effort.found += 1;
            }
            self.effort.examined += 1;
            self.candidates.next();
        }
        while sorter.place_next() {
            if slice.is_over()? {
                return Ok(false);
            }
        }
        let (ids, position) = sorter.finish();
        self.sorted = Some(Sorted { result: ResultCode::Success, position });
        self.bytes += ids.capacity() * size_of::<u32>();
        (self.sorter, self.candidates) = (None, Ids::sorted(ids));
        self.effort_to_sort = Some(std::mem::take(&mut self.effort));
        Ok(true)
    }

    fn send_entries(
        &mut self,
        access: &Access,
        slice: &mut Slice,
        sink: &mut impl Sink,
    ) -> Result<Progress, LdapError> {
        let reporter = self.effective_rights.as_ref().map(|query| query.reporter(access.state()));
        while let Some(&id) = self.candidates.peek() {
            if sink.is_full() || slice.is_over()? || !slice.has_room_for(self.query.work_for(EntryId(id), access)?) {
                return Ok(Progress::Paused);
            }
            let is_page_full = self.page_size.is_some_and(|size| self.effort.found >= size.into());
            let may_go_on = self.limits.check_look_through(self.effort.examined);
            let found = self.query.find(EntryId(id), access);
            if is_page_full && (found.is_some() || may_go_on.is_err()) {
                let candidates = std::mem::replace(&mut self.candidates, Ids::sorted(Vec::new()));
                let (waypoints, sort_result) =
                    (std::mem::take(&mut self.waypoints), self.sorted.map(|sorted| sorted.result));
                let remainder = Remainder { candidates, waypoints, bytes: self.bytes, sort_result };
                return Ok(Progress::Done(Some(Cursor(Box::new(remainder)))));
            }
            may_go_on?;
            if let Some((entry, rights)) = found {
                self.limits.check_size(self.effort.found)?;
                let report = reporter.as_ref().map(|reporter| reporter.report(entry, &rights)).transpose()?;
                self.query.send(entry, &rights, report.as_ref(), access, sink);
                self.effort.found += 1;
            }
            self.effort.examined += 1;
            self.candidates.next();
        }
        Ok(Progress::Done(None))
    }
}
