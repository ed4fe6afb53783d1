//! Transactions (RFC 5805). Updates wait in the session, where they hold nothing up, and go to the writer together.

use std::sync::Arc;

use alder_directory::{FailedUpdate, Identity, Requester, Update, Written};
use alder_model::control::ReadEntries;
use alder_model::{LdapError, ResultCode};
use alder_protocol::transaction::{EndTransaction, failed_update, update_controls};
use alder_protocol::{Control, MessageId, ResponseKind, control, encode_extended, oid};

use super::Session;
use super::controls::Controls;
use super::dispatch::Incoming;
use super::memory::size_of_write;

const MAX_UPDATES: usize = 10_000;
const MAX_BYTES: usize = 16 << 20;
const MAX_UPDATES_WITH_CLEAR_PASSWORDS: usize = 100;

/// A connection has one open at a time.
#[derive(Default)]
pub struct Transactions {
    open: Option<Box<Open>>,
    issued: u64,
}

struct Open {
    identifier: Vec<u8>,
    /// A commit has one author. Proxied authorization on the start, or else on the first update, decides who.
    requester: Arc<Requester>,
    ids: Vec<MessageId>,
    updates: Vec<Update>,
    bytes: usize,
    /// With its controls as they are once parsed.
    bytes_in_memory: usize,
    with_clear_passwords: usize,
}

type Outcome = Result<Written<Result<Vec<ReadEntries>, FailedUpdate>>, LdapError>;

impl Session {
    pub(super) fn start_transaction(&mut self, id: MessageId, controls: &Controls) -> Result<(), LdapError> {
        if self.requester.identity == Identity::Anonymous {
            return Err(LdapError::new(ResultCode::InsufficientAccessRights, "bind before starting a transaction"));
        }
        if self.transactions.open.is_some() {
            return Err(LdapError::new(ResultCode::Busy, "this connection has a transaction open already"));
        }
        let requester = self.requester_for(controls)?;
        self.transactions.issued += 1;
        let identifier = format!("transaction {}", self.transactions.issued).into_bytes();
        encode_extended(&mut self.output.buffer, id, None, Some(&identifier), Ok(()));
        let open = Open {
            identifier,
            requester,
            ids: vec![],
            updates: vec![],
            bytes: 0,
            bytes_in_memory: 0,
            with_clear_passwords: 0,
        };
        self.transactions.open = Some(Box::new(open));
        Ok(())
    }

    /// Success says only that the update is noted.
    pub(super) fn add_to_transaction(
        &mut self,
        id: MessageId,
        update: Update,
        specification: &Control,
        controls: &Controls,
    ) -> Result<(), LdapError> {
        let identifier = specification.required_value("the transaction's identifier")?;
        let open = self.transactions.open.as_mut().filter(|open| open.identifier == identifier).ok_or_else(not_open)?;
        let kind = ResponseKind::of_write(&update.request);
        open.bytes += size_of_write(&update.request) + controls.size();
        open.bytes_in_memory += size_of::<Update>() + self.request_bytes;
        open.with_clear_passwords += usize::from(self.server.directory.snapshot().has_clear_passwords(&update.request));
        open.add(id, update)?;
        self.answer(id, kind, Ok(ResultCode::Success), &[]);
        Ok(())
    }

    /// One of its updates was refused, and the rest must not be committed without it.
    pub(super) fn abort_transaction(&mut self, refusal: &LdapError) {
        if let Some(open) = self.transactions.open.take() {
            let (output, identifier) = (&mut self.output.buffer, Some(open.identifier.as_slice()));
            encode_extended(output, 0, Some(oid::ABORTED_TRANSACTION), identifier, Err(refusal));
        }
    }

    pub(super) fn end_transaction(&mut self, id: MessageId, value: Option<&[u8]>) -> Result<(), LdapError> {
        let EndTransaction { commits, identifier } = EndTransaction::parse(value)?;
        let Open { requester, ids, updates, bytes_in_memory, with_clear_passwords, .. } =
            *self.transactions.take(identifier)?;
        self.request_bytes += bytes_in_memory;
        if !commits {
            self.answer(id, ResponseKind::Extended, Ok(ResultCode::Success), &[]);
            return Ok(());
        }
        let sender = self.expect(id, ResponseKind::Extended, false);
        self.submit(with_clear_passwords > 0, move |directory, turn| {
            directory.submit_transaction(requester, updates, move |outcome| {
                drop(turn);
                let warnings = outcome.iter().flat_map(|written| &written.warnings);
                warnings.for_each(|warning| tracing::warn!("{}", warning.escape_debug()));
                sender.send(Box::new(move |session| session.finish_transaction(id, &ids, outcome)));
            })
        });
        Ok(())
    }

    fn finish_transaction(&mut self, id: MessageId, ids: &[MessageId], outcome: Outcome) {
        let (value, result) = match outcome {
            Ok(Written { value: Ok(read), warnings }) => {
                let controls = read.iter().map(|entries| control::read_responses(entries).collect::<Vec<_>>());
                let updates: Vec<_> = ids.iter().copied().zip(controls).filter(|(_, own)| !own.is_empty()).collect();
                let value = (!updates.is_empty()).then(|| update_controls(&updates));
                (value, LdapError::new(ResultCode::Success, warnings.join("; ")))
            }
            Ok(Written { value: Err(FailedUpdate { position, refusal }), .. }) => {
                let message = format!("update {} failed, so none was made: {}", position + 1, refusal.message);
                (ids.get(position).copied().map(failed_update), LdapError { message, ..refusal })
            }
            Err(refusal) => (None, refusal),
        };
        encode_extended(&mut self.output.buffer, id, None, value.as_deref(), Err(&result));
    }
}

impl Transactions {
    pub fn bytes(&self) -> usize {
        self.open.as_ref().map_or(0, |open| open.bytes_in_memory)
    }

    /// As a bind does, with no notice.
    pub fn abort(&mut self) {
        self.open = None;
    }

    /// Whether the request is meant for the open transaction. Any write may be whose controls could not be read.
    pub(super) fn includes(&self, incoming: &Incoming) -> bool {
        use ResponseKind::{Add, Delete, Modify, Rename};
        let Some(open) = &self.open else { return false };
        let names_it =
            |given: &Control| given.oid == oid::TRANSACTION && given.value.as_ref() == Some(&open.identifier);
        match incoming {
            Incoming::Valid(message) => message.controls.iter().any(names_it),
            Incoming::Refused { response, .. } => matches!(response, Some(Add | Delete | Modify | Rename)),
        }
    }

    fn take(&mut self, identifier: &[u8]) -> Result<Box<Open>, LdapError> {
        self.open.take_if(|open| open.identifier == identifier).ok_or_else(not_open)
    }
}

fn not_open() -> LdapError {
    LdapError::new(ResultCode::UnwillingToPerform, "no transaction with that identifier is open here")
}

impl Open {
    fn add(&mut self, id: MessageId, update: Update) -> Result<(), LdapError> {
        for (count, most, what) in [
            (self.updates.len() + 1, MAX_UPDATES, "updates"),
            (self.bytes, MAX_BYTES, "bytes"),
            (self.with_clear_passwords, MAX_UPDATES_WITH_CLEAR_PASSWORDS, "updates with clear passwords"),
        ] {
            if count > most {
                let message = format_args!("the transaction is aborted: it may hold at most {most} {what}");
                return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
            }
        }
        if update.requester.proxy.is_some() {
            if self.updates.is_empty() && self.requester.proxy.is_none() {
                self.requester = Arc::clone(&update.requester);
            } else if self.requester.proxy.is_none() || update.requester.identity != self.requester.identity {
                let message = "the transaction is aborted: all its updates must act as the same identity";
                return Err(LdapError::new(ResultCode::UnwillingToPerform, message));
            }
        }
        self.ids.push(id);
        self.updates.push(Update { requester: Arc::clone(&self.requester), ..update });
        Ok(())
    }
}
