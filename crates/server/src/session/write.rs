//! Requests that go to the writer.

use std::sync::Arc;

use alder_directory::{Directory, Turn, Update, Written};
use alder_model::control::ReadEntries;
use alder_model::request::WriteRequest;
use alder_model::{LdapError, ResultCode};
use alder_protocol::password::{PasswordModify, encode_generated_password, policy_control};
use alder_protocol::{Control, MessageId, ResponseKind, control, oid};

use super::Session;
use super::controls::Controls;
use crate::admission::{self, Work};

/// What is needed to answer a write.
#[derive(Clone, Copy)]
struct Asked {
    id: MessageId,
    kind: ResponseKind,
    wants_policy: bool,
}

/// What a write brings back.
#[derive(Default)]
struct Done {
    /// The one that the server has made, if it was asked to.
    password: Option<Vec<u8>>,
    controls: Vec<Control>,
}

impl Done {
    fn read(entries: ReadEntries) -> Self {
        Self { controls: control::read_responses(&entries).collect(), ..Self::default() }
    }
}

type Outcome = Result<Written<Done>, LdapError>;

impl Session {
    pub(super) fn write(&mut self, id: MessageId, request: WriteRequest, controls: &Controls) -> Result<(), LdapError> {
        let kind = ResponseKind::of_write(&request);
        let update = Update { request, controls: controls.on_write()?, requester: self.requester_for(controls)? };
        let is_no_op = controls.is_no_op()?;
        if let Some(specification) = controls.get(oid::TRANSACTION) {
            if is_no_op {
                return Err(LdapError::new(ResultCode::UnwillingToPerform, "a transaction cannot hold a No-Op"));
            }
            return self.add_to_transaction(id, update, specification, controls);
        }
        let reply = self.expect_write(id, kind, controls, Done::read);
        let has_clear_passwords = self.server.directory.glance().has_clear_passwords(&update.request);
        self.submit(has_clear_passwords, move |directory, turn| {
            directory.submit_update(update, is_no_op, move |outcome| (reply(outcome), turn).0)
        });
        Ok(())
    }

    /// RFC 3062.
    pub(super) fn modify_password(
        &mut self,
        id: MessageId,
        value: Option<&[u8]>,
        controls: &Controls,
    ) -> Result<(), LdapError> {
        let snapshot = self.server.directory.snapshot();
        if !self.is_protected() && !snapshot.settings().security.allows_plain_password_modify {
            return Err(LdapError::new(ResultCode::ConfidentialityRequired, "Password Modify needs TLS"));
        }
        let (PasswordModify { user, old, new }, requester) =
            (PasswordModify::parse(value)?, self.requester_for(controls)?);
        let change = snapshot.state().password_request(user.as_deref(), old, new, &requester);
        if let (Ok(change), false) = (&change, controls.on_target()?.manages_referrals) {
            change.require_local(snapshot.state(), &requester)?;
        }
        let is_no_op = controls.is_no_op()?;
        let reply =
            self.expect_write(id, ResponseKind::Extended, controls, |password| Done { password, ..Done::default() });
        match change {
            Ok(change) => self.submit(true, move |directory, turn| {
                directory.submit_password(change, requester, is_no_op, move |outcome| (reply(outcome), turn).0)
            }),
            // With the same controls as a later refusal, or they would tell which names are in use.
            Err(refusal) => reply(Err(refusal)),
        }
        Ok(())
    }

    /// Starts the write that was expected last, and holds later requests back if they could overtake it.
    /// One with clear passwords first waits for a turn of its address, which `start` must keep until the answer.
    pub(super) fn submit(
        &mut self,
        has_clear_passwords: bool,
        start: impl FnOnce(&Directory, Option<admission::Turn>) -> Turn + Send + 'static,
    ) {
        let order = if has_clear_passwords {
            let directory = Arc::clone(&self.server.directory);
            self.booking.place().in_turn(Work::NewPassword, move |turn| _ = start(&directory, Some(turn)));
            Turn::MayBeOvertaken
        } else {
            start(&self.server.directory, None)
        };
        if let Some(pending) = self.pending.back_mut() {
            pending.is_exclusive |= order == Turn::MayBeOvertaken;
        }
    }

    fn expect_write<T, F: FnOnce(T) -> Done>(
        &mut self,
        id: MessageId,
        kind: ResponseKind,
        controls: &Controls,
        done: F,
    ) -> impl FnOnce(Result<Written<T>, LdapError>) + use<T, F> {
        let asked = Asked { id, kind, wants_policy: controls.get(oid::PASSWORD_POLICY).is_some() };
        let sender = self.expect(id, kind, self.must_change_password);
        move |outcome| {
            let outcome = outcome.map(|Written { value, warnings }| Written { value: done(value), warnings });
            let warnings = outcome.iter().flat_map(|written| &written.warnings);
            warnings.for_each(|warning| tracing::warn!("{}", warning.escape_debug()));
            sender.send(Box::new(move |session| session.finish_write(asked, outcome)));
        }
    }

    fn finish_write(&mut self, Asked { id, kind, wants_policy }: Asked, mut outcome: Outcome) {
        if self.must_change_password && outcome.is_ok() {
            let snapshot = self.server.directory.snapshot();
            let still_must = |own| snapshot.state().must_change_password(own);
            self.must_change_password = self.requester.identity.dn().is_some_and(still_must);
        }
        let fault = outcome.as_ref().err().and_then(|refusal| refusal.password_fault);
        let mut controls = outcome.as_mut().map(|done| std::mem::take(&mut done.value.controls)).unwrap_or_default();
        controls.extend(wants_policy.then(|| policy_control(None, fault)));
        let outcome = match outcome {
            Ok(Written { value: Done { password: Some(password), .. }, .. }) => {
                return encode_generated_password(&mut self.output.buffer, id, &password, &controls);
            }
            Ok(Written { warnings, .. }) if warnings.is_empty() => Ok(ResultCode::Success),
            // A success with a message has the form of a refusal.
            Ok(Written { warnings, .. }) => Err(LdapError::new(ResultCode::Success, warnings.join("; "))),
            Err(refusal) => Err(refusal),
        };
        self.answer(id, kind, outcome, &controls);
    }
}
