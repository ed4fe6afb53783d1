use std::borrow::Cow;

use alder_directory::search::{Omitted, Progress, RightsRequest, Search, SearchOptions, Sink};
use alder_model::entry::Values;
use alder_model::request::SearchRequest;
use alder_model::{Dn, LdapError, ResultCode};
use alder_protocol::{Control, EntryEncoder, MessageId, ResponseKind, control, oid};

use super::Session;
use super::controls::Controls;
use super::wire::Output;

pub(super) struct Running {
    pub id: MessageId,
    search: Search,
    /// The request, if the search is paged.
    paged: Option<SearchRequest>,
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
        let effective_rights = controls.get(oid::EFFECTIVE_RIGHTS).map(rights_request).transpose()?;
        let options = SearchOptions { page, limits: self.limits, omitted, effective_rights };
        let search = self.server.directory.search(&request, options, self.requester_for(controls)?)?;
        self.run_slice(Running { id, search, paged: is_paged.then_some(request) });
        Ok(())
    }

    pub(super) fn continue_a_search(&mut self) {
        if !self.output.is_full()
            && let Some(running) = self.searches.pop_front()
        {
            self.run_slice(running);
        }
    }

    fn run_slice(&mut self, mut running: Running) {
        let (cursor, outcome) = match running.search.run(&mut Entries { id: running.id, output: &mut self.output }) {
            Ok(Progress::Paused) => return self.searches.push_back(running),
            Ok(Progress::Done(cursor)) => (cursor, Ok(ResultCode::Success)),
            Err(refusal) => (None, Err(refusal)),
        };
        let end_of_page = running.paged.map(|request| self.paged_searches.suspend(request, cursor));
        self.answer(running.id, ResponseKind::SearchDone, outcome, end_of_page.as_slice());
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
    fn entry<'a>(&mut self, dn: &Dn, attributes: impl Iterator<Item = (Cow<'a, str>, Values<'a>)>) {
        let mut encoder = EntryEncoder::begin(&mut self.output.buffer, self.id, dn.as_str());
        attributes.for_each(|(name, values)| encoder.attribute(&name, values.map(|value| value.raw)));
        encoder.finish(&[]);
    }

    fn is_full(&self) -> bool {
        self.output.is_full()
    }
}
