use std::borrow::Cow;

use alder_directory::Requester;
use alder_directory::search::{Omitted, Progress, RightsRequest, Search, SearchOptions, Sink, Sorted};
use alder_model::control::{Dereferenced, SortRequest};
use alder_model::entry::Values;
use alder_model::request::SearchRequest;
use alder_model::{Dn, LdapError, ResultCode};
use alder_protocol::{Control, EntryEncoder, MessageId, ResponseKind, control, encode_search_reference, oid};

use super::controls::Controls;
use super::wire::Output;
use super::{Session, feed};
use crate::monitor::Watch;

pub(super) struct Running {
    pub id: MessageId,
    search: Search,
    request: SearchRequest,
    request_bytes: usize,
    is_paged: bool,
}

impl Running {
    pub fn bytes(&self) -> usize {
        self.request_bytes + self.search.bytes()
    }

    pub fn show_to(&self, watch: &mut Watch, requester: &Requester) {
        watch.searched(self.id, &self.request, &self.search, requester);
    }
}

impl Session {
    pub(super) fn search(
        &mut self,
        id: MessageId,
        request: SearchRequest,
        controls: &Controls,
    ) -> Result<(), LdapError> {
        let page = controls
            .get(oid::PAGED_RESULTS)
            .map(|control| self.paged_searches.resume(control, &request))
            .transpose()?;
        let is_paged = page.is_some();
        // With both controls, 389 DS returns the virtual attributes.
        let is_virtual_only = controls.get(oid::VIRTUAL_ATTRIBUTES_ONLY).is_some();
        let omitted = Omitted {
            real_attributes: is_virtual_only,
            virtual_attributes: !is_virtual_only && controls.get(oid::REAL_ATTRIBUTES_ONLY).is_some(),
        };
        let options = SearchOptions {
            first_id: 0,
            page,
            limits: self.limits,
            omitted,
            effective_rights: controls.parse(oid::EFFECTIVE_RIGHTS, rights_request)?,
            target: controls.on_target()?,
            sort: sort_request(controls)?,
            deref: controls.parse(oid::DEREFERENCE, control::deref_request)?,
            matched_values: controls.parse(oid::MATCHED_VALUES, control::matched_values)?,
            subentries: controls.parse(oid::SUBENTRIES, control::subentries)?,
        };
        if let Some(kind) = feed::requested(controls)? {
            return self.start_feed(id, request, options, kind, controls);
        }
        let search = self.server.directory.search(&request, options, self.requester_for(controls)?)?;
        self.run_slice(Running { id, search, request, request_bytes: self.request_bytes, is_paged });
        if !self.searches.is_empty() {
            self.pace.end_turn();
        }
        Ok(())
    }

    pub(super) fn can_continue_a_search(&self) -> bool {
        !self.output.is_full() && !self.searches.is_empty()
    }

    pub(super) async fn continue_a_search(&mut self) {
        self.pace.before_next_slice().await;
        if self.searches.front().is_some_and(|running| running.search.is_at_a_long_step()) {
            self.booking.place().aside(|| self.run_next_slice()).await;
        } else {
            self.run_next_slice();
        }
    }

    fn run_next_slice(&mut self) {
        if let Some(running) = self.searches.pop_front() {
            self.run_slice(running);
        }
    }

    fn run_slice(&mut self, mut running: Running) {
        let (cursor, outcome) = match running.search.run(&mut Entries { id: running.id, output: &mut self.output }) {
            Ok(Progress::Paused) => return self.searches.push_back(running),
            Ok(Progress::Done(cursor)) => (cursor, Ok(ResultCode::Success)),
            Err(refusal) => (None, Err(refusal)),
        };
        running.show_to(&mut self.watch, &self.requester);
        let end_of_page =
            running.is_paged.then(|| self.paged_searches.suspend(running.request, running.request_bytes, cursor));
        let mut controls = Vec::from_iter(end_of_page);
        if let Some(Sorted { result, position }) = running.search.sorted() {
            controls.push(control::sort_response(result));
            controls.extend(position.map(control::list_view_response));
        }
        self.answer(running.id, ResponseKind::SearchDone, outcome, &controls);
    }
}

fn sort_request(controls: &Controls) -> Result<Option<SortRequest>, LdapError> {
    match (controls.get(oid::SORT), controls.parse(oid::LIST_VIEW, control::list_view)?) {
        (Some(sort), view) => {
            Ok(Some(SortRequest { keys: control::sort_keys(sort)?, is_critical: sort.critical, view }))
        }
        (None, Some(_)) => Err(LdapError::new(ResultCode::SortControlMissing, "a list view needs the sort control")),
        (None, None) => Ok(None),
    }
}

fn rights_request(control: &Control) -> Result<RightsRequest, LdapError> {
    Ok(RightsRequest { subject: control::effective_rights_subject(control)?, is_critical: control.critical })
}

/// Writes entries from the snapshot straight into the connection's buffer.
struct Entries<'a> {
    id: MessageId,
    output: &'a mut Output,
}

impl Sink for Entries<'_> {
    fn entry<'a>(
        &mut self,
        dn: &Dn,
        attributes: impl Iterator<Item = (Cow<'a, str>, Values<'a>)>,
        dereferenced: &[Dereferenced],
    ) {
        let mut encoder = EntryEncoder::begin(&mut self.output.buffer, self.id, dn.as_str());
        attributes.for_each(|(name, values)| encoder.attribute(&name, values.map(|value| value.raw)));
        encoder.finish((!dereferenced.is_empty()).then(|| control::deref_response(dereferenced)).as_slice());
    }

    fn reference(&mut self, urls: &[String]) {
        encode_search_reference(&mut self.output.buffer, self.id, urls);
    }

    fn is_full(&self) -> bool {
        self.output.is_full()
    }
}
