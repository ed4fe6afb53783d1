//! Which request starts when. Writes go to the writer in order without waiting for each other, and a read waits for
//! the writes before it, so a client that pipelines gets the answers that it would have got by waiting.

use alder_directory::{Identity, Snapshot};
use alder_model::{LdapError, ResultCode};
use alder_protocol::{DecodeError, Message, MessageId, Request, ResponseKind, decode, oid};

use super::{Session, Turn, controls, memory};

/// Enough for any bind, and little enough that strangers cannot fill the memory.
const MAX_ANONYMOUS_MESSAGE_BYTES: usize = 256 << 10;
const MAX_SEARCHES_UNDER_WAY: usize = 16;
const MAX_WRITES_UNDER_WAY: usize = 64;
/// Reading a longer request, or compiling its filter, can take milliseconds.
const LARGE_REQUEST_BYTES: usize = 16 << 10;

pub(super) enum Incoming {
    Valid(Message),
    /// One whose envelope is sound, so that it can be answered.
    Refused {
        id: MessageId,
        response: Option<ResponseKind>,
        error: LdapError,
    },
}

impl Session {
    /// Starts the requests that have arrived, until one must wait. A large one needs a thread that it may keep.
    pub(super) fn start_requests(&mut self, may_be_large: bool) -> Option<Turn> {
        while may_be_large || !self.is_at_a_large_request() {
            if self.held.is_none()
                && !self.is_blocked()
                && !self.input.is_empty()
                && let Err(cause) = self.read_request()
            {
                return Some(Turn::Disconnect(cause));
            }
            if self.pace.is_turn_over() || !self.can_start_held() {
                break;
            }
            if let Some(turn) = self.held.take().and_then(|incoming| self.start(incoming)) {
                return Some(turn);
            }
        }
        None
    }

    pub(super) fn is_at_a_large_request(&self) -> bool {
        match self.held {
            Some(_) => self.request_length > LARGE_REQUEST_BYTES && self.can_start_held(),
            None => self.input.has_frame_over(LARGE_REQUEST_BYTES) && !self.is_blocked(),
        }
    }

    pub(super) fn can_start_held(&self) -> bool {
        let request = match &self.held {
            None => return false,
            Some(Incoming::Refused { .. }) => return self.is_idle() && !self.output.is_full(),
            Some(Incoming::Valid(message)) => &message.request,
        };
        match request {
            Request::Abandon(_) => true,
            Request::Unbind => self.pending.is_empty(),
            _ if self.output.is_full() => false,
            Request::Bind(_) => self.is_idle(),
            Request::Extended(request) if request.oid == oid::START_TLS => self.is_idle(),
            Request::Extended(request) if request.oid == oid::CANCEL => true,
            Request::Write(_) => self.pending.len() < MAX_WRITES_UNDER_WAY,
            _ => self.pending.is_empty() && self.searches.len() < MAX_SEARCHES_UNDER_WAY,
        }
    }

    fn read_request(&mut self) -> Result<(), LdapError> {
        let limit = self.server.directory.glance().settings().max_message_bytes;
        let is_anonymous = self.requester.identity == Identity::Anonymous;
        let limit = if is_anonymous { limit.min(MAX_ANONYMOUS_MESSAGE_BYTES) } else { limit };
        let Some(frame) = self.input.take_frame(limit)? else { return Ok(()) };
        (self.request_length, self.request_bytes) = (frame.len(), 0);
        match decode(frame) {
            Ok(message) => self.hold(message),
            Err(DecodeError::Refused { id, response, error }) => {
                self.held = Some(Incoming::Refused { id, response, error });
            }
            Err(DecodeError::Fatal(cause)) => return Err(cause.into()),
        }
        Ok(())
    }

    /// Makes it the next request, or its refusal if there is no memory for it.
    fn hold(&mut self, message: Message) {
        let (id, response) = (message.id, message.request.response_kind());
        self.request_bytes = memory::size_of_message(&message, self.request_length);
        self.held = Some(Incoming::Valid(message));
        if response.is_some()
            && let Err(error) = self.book_memory()
        {
            (self.held, self.request_bytes) = (Some(Incoming::Refused { id, response, error }), 0);
        }
    }

    fn start(&mut self, incoming: Incoming) -> Option<Turn> {
        let snapshot = self.server.directory.glance();
        self.pace.start_request(self.request_length);
        self.watch_request(&incoming, &snapshot);
        let is_in_transaction = self.transactions.includes(&incoming);
        let (id, response, outcome) = match incoming {
            Incoming::Valid(message) => {
                (message.id, message.request.response_kind(), self.start_valid(message, &snapshot))
            }
            Incoming::Refused { id, response, error } => (id, response, Err(error)),
        };
        outcome.unwrap_or_else(|refusal| {
            if response == Some(ResponseKind::Bind) {
                self.become_anonymous();
            }
            match response {
                Some(kind) => self.answer(id, kind, Err(refusal.clone()), &[]),
                None => tracing::warn!("ignored a request from {}: {}", self.peer, refusal.message.escape_debug()),
            }
            if is_in_transaction {
                self.abort_transaction(&refusal);
            }
            None
        })
    }

    fn start_valid(
        &mut self,
        Message { id, request, controls }: Message,
        snapshot: &Snapshot,
    ) -> Result<Option<Turn>, LdapError> {
        self.admit(&request, snapshot)?;
        let controls = controls::accept(controls, &request)?;
        match request {
            Request::Bind(request) => self.bind(id, request, &controls)?,
            Request::Search(request) => self.search(id, request, &controls)?,
            Request::Compare(request) => {
                let requester = self.requester_for(&controls)?;
                let is_true = self.server.directory.snapshot().compare(request, &controls.on_target()?, &requester)?;
                let code = if is_true { ResultCode::CompareTrue } else { ResultCode::CompareFalse };
                self.answer(id, ResponseKind::Compare, Ok(code), &[]);
            }
            Request::Write(request) => self.write(id, request, &controls)?,
            Request::Extended(request) => return self.extended(id, &request, &controls),
            // A write cannot be called back once it is with the writer, so it is still answered.
            Request::Abandon(target) => {
                self.stop_search(target);
                self.watch.abandon(target);
            }
            Request::Unbind => return Ok(Some(Turn::Close)),
        }
        Ok(None)
    }
}
