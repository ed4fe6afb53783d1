//! Counts and logs the operations of one LDAP connection. It learns how they end from the bytes that go out, so no way
//! of answering can pass it by. With the access log off it reads the clock twice for each, and allocates nothing.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use alder_directory::monitor::{ACTIVITY, Operation};
use alder_directory::search::Search;
use alder_directory::{Identity, Requester, Snapshot};
use alder_model::request::SearchRequest;
use alder_protocol::{Message, MessageId, Request, ResponseKind, Sent, oid, sent_in};

use super::discretion::{Discretion, bounded};
use super::request::Summary;
use crate::logging::{self, ACCESS, SLOW};
use crate::session::Peer;

pub struct Watch {
    connection: u64,
    peer: Peer,
    /// `peer` in words, once a line has needed it.
    client: Option<String>,
    ssf: u32,
    under_way: Vec<UnderWay>,
    /// As it was when the latest operation began.
    slow_from: Option<Duration>,
}

struct UnderWay {
    id: MessageId,
    operation: Operation,
    began: Instant,
    /// If the clock has been read for its end already.
    took: Option<Duration>,
    entries: u64,
    /// `None` while the access log is off.
    line: Option<Box<(Summary, Arc<Requester>)>>,
}

impl Watch {
    pub fn new(peer: Peer) -> Self {
        ACTIVITY.opened();
        Self {
            connection: Self::number_a_connection(),
            peer,
            client: None,
            ssf: 0,
            under_way: Vec::new(),
            slow_from: None,
        }
    }

    /// LDAP and HTTP share the numbers.
    pub fn number_a_connection() -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        NEXT.fetch_add(1, Ordering::Relaxed)
    }

    pub fn begin(&mut self, message: &Message, requester: &Arc<Requester>, snapshot: &Snapshot) {
        let asks_for = |wanted| message.controls.iter().any(|control| control.oid == wanted);
        let operation = match &message.request {
            Request::Search(_) if asks_for(oid::SYNC_REQUEST) || asks_for(oid::PERSISTENT_SEARCH) => Operation::Feed,
            Request::Unbind => Operation::Unbind,
            other => operation_of(other.response_kind()),
        };
        let summary = || (!is_probe(message, requester)).then(|| Summary::of(message, snapshot.state()));
        self.push(message.id, operation, requester, snapshot, summary);
    }

    /// For a request of which only the envelope could be read.
    pub fn begin_unread(
        &mut self,
        id: MessageId,
        response: Option<ResponseKind>,
        requester: &Arc<Requester>,
        snapshot: &Snapshot,
    ) {
        let summary = || Some(Summary { hides_message: true, ..Summary::default() });
        self.push(id, operation_of(response), requester, snapshot, summary);
    }

    fn push(
        &mut self,
        id: MessageId,
        operation: Operation,
        requester: &Arc<Requester>,
        snapshot: &Snapshot,
        summary: impl FnOnce() -> Option<Summary>,
    ) {
        let (began, settings) = (Instant::now(), &snapshot.settings().logs);
        let summary = logging::logs_access(settings).then(summary).flatten();
        let line = summary.map(|summary| Box::new((summary, Arc::clone(requester))));
        let begun = UnderWay { id, operation, began, took: None, entries: 0, line };
        ACTIVITY.begun();
        self.slow_from = settings.slow_search;
        match operation {
            Operation::Abandon | Operation::Unbind => self.end(begun, Some(0), b""),
            _ => self.under_way.push(begun),
        }
    }

    /// Takes the responses that are new. `bound` is whoever the connection is bound as now.
    pub fn see(&mut self, responses: &[u8], bound: &Arc<Requester>) {
        if responses.is_empty() {
            return;
        }
        self.ssf = bound.ssf;
        let mut entries = 0;
        for (id, sent) in sent_in(responses) {
            let Some(position) = self.under_way.iter().position(|begun| begun.id == id) else { continue };
            match sent {
                Sent::Entry => {
                    self.under_way[position].entries += 1;
                    entries += 1;
                }
                Sent::Result { code, message } => {
                    let mut ended = self.under_way.remove(position);
                    if let (Operation::Bind, Some(line)) = (ended.operation, &mut ended.line) {
                        line.1 = Arc::clone(bound);
                    }
                    self.end(ended, Some(code), message);
                }
                Sent::Other => {}
            }
        }
        ACTIVITY.sent(entries, responses.len() as u64);
    }

    /// The searches with this id will get no answer.
    pub fn abandon(&mut self, id: MessageId) {
        let is_meant = |begun: &UnderWay| begun.id == id && begun.is_search();
        while let Some(position) = self.under_way.iter().position(is_meant) {
            let abandoned = self.under_way.remove(position);
            self.end(abandoned, None, b"");
        }
    }

    /// A search has done its last work, whether it is complete or not.
    pub fn searched(&mut self, id: MessageId, request: &SearchRequest, search: &Search, requester: &Requester) {
        let Some(own) = self.under_way.iter_mut().find(|begun| begun.id == id && begun.took.is_none()) else { return };
        let took = *own.took.insert(own.began.elapsed());
        if self.slow_from.is_some_and(|limit| took >= limit) {
            let (asked, report) = (Summary::of_search(request, &mut Discretion::new(search.schema())), search.report());
            tracing::warn!(
                target: SLOW,
                conn = self.connection,
                id,
                client = self.peer.to_string(),
                who = name_of(requester),
                dn = asked.dn,
                scope = asked.scope,
                filter = asked.filter,
                plan = bounded(report.plan),
                missing_indexes = Some(bounded(report.missing_indexes.join(","))).filter(|list| !list.is_empty()),
                examined = report.examined,
                entries = report.found,
                duration_us = took.as_micros() as u64,
            );
        }
    }

    fn end(&mut self, ended: UnderWay, result: Option<u16>, message: &[u8]) {
        let took = ended.took.unwrap_or_else(|| ended.began.elapsed());
        ACTIVITY.ended(ended.operation, result, took);
        let Some((asked, requester)) = ended.line.as_deref() else { return };
        let client = self.client.get_or_insert_with(|| self.peer.to_string());
        tracing::info!(
            target: ACCESS,
            conn = self.connection,
            id = ended.id,
            client = client.as_str(),
            ssf = Some(self.ssf).filter(|ssf| *ssf > 0),
            who = name_of(requester),
            acting_as = asked.acting_as,
            op = ended.operation.name(),
            dn = asked.dn,
            new_rdn = asked.new_rdn,
            new_superior = asked.new_superior,
            scope = asked.scope,
            filter = asked.filter,
            attributes = asked.attributes,
            method = asked.method,
            oid = asked.oid,
            command = asked.command,
            abandons = asked.abandons,
            controls = asked.controls,
            result,
            unanswered = result.is_none().then_some(true),
            error = (!message.is_empty() && !asked.hides_message).then(|| bounded(String::from_utf8_lossy(message))),
            entries = ended.is_search().then_some(ended.entries),
            duration_us = took.as_micros() as u64,
        );
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        std::mem::take(&mut self.under_way).into_iter().for_each(|left| self.end(left, None, b""));
        ACTIVITY.closed();
    }
}

impl UnderWay {
    fn is_search(&self) -> bool {
        matches!(self.operation, Operation::Search | Operation::Feed)
    }
}

fn operation_of(response: Option<ResponseKind>) -> Operation {
    match response {
        Some(ResponseKind::Bind) => Operation::Bind,
        Some(ResponseKind::SearchDone) => Operation::Search,
        Some(ResponseKind::Compare) => Operation::Compare,
        Some(ResponseKind::Add) => Operation::Add,
        Some(ResponseKind::Modify) => Operation::Modify,
        Some(ResponseKind::Rename) => Operation::Rename,
        Some(ResponseKind::Delete) => Operation::Delete,
        Some(ResponseKind::Extended) => Operation::Extended,
        None => Operation::Abandon,
    }
}

/// The watchdog's question, which would be all that an idle server logs.
fn is_probe(message: &Message, requester: &Requester) -> bool {
    requester.identity == Identity::Anonymous
        && matches!(&message.request, Request::Extended(request) if request.oid == oid::STATUS)
}

fn name_of(requester: &Requester) -> &str {
    requester.identity.dn().map_or("", |dn| dn.as_str())
}
