use std::sync::Arc;

use alder_directory::{Directory, Requester, Written, origin_of};
use alder_model::request::WriteRequest;
use alder_model::{LdapError, ResultCode};
use alder_protocol::{MessageId, ResponseKind};
use tokio::sync::oneshot::Sender;

use super::controls::Controls;
use super::{Completion, Session};

/// A write on its way, with what is needed to answer it.
struct Outgoing {
    id: MessageId,
    kind: ResponseKind,
    requester: Arc<Requester>,
    sender: Sender<Completion>,
}

impl Session {
    pub(super) fn write(&mut self, id: MessageId, request: WriteRequest, controls: &Controls) -> Result<(), LdapError> {
        let (kind, requester) = (ResponseKind::of_write(&request), self.requester_for(controls)?);
        let directory = Arc::clone(&self.server.directory);
        if !directory.snapshot().has_clear_passwords(&request) {
            Outgoing { id, kind, requester, sender: self.expect(id, kind, false) }.submit(request, &directory);
            return Ok(());
        }
        self.hash(id, kind, move |sender| {
            let outgoing = Outgoing { id, kind, requester, sender };
            match directory.snapshot().hash_passwords(request) {
                Ok(request) => outgoing.submit(request, &directory),
                Err(refusal) => outgoing.answer(Err(refusal)),
            }
        })
    }
}

impl Outgoing {
    fn submit(self, request: WriteRequest, directory: &Directory) {
        let requester = Arc::clone(&self.requester);
        directory.submit(
            origin_of(&requester),
            move |write| write.perform(request, &requester),
            |outcome| self.answer(outcome),
        );
    }

    fn answer(self, outcome: Result<Written<()>, LdapError>) {
        let Self { id, kind, sender, .. } = self;
        let outcome = outcome.and_then(|Written { warnings, .. }| {
            warnings.iter().for_each(|warning| tracing::warn!("{}", warning.escape_debug()));
            // A success with a message has the form of a refusal.
            let with_message = LdapError::new(ResultCode::Success, warnings.join("; "));
            if warnings.is_empty() { Ok(ResultCode::Success) } else { Err(with_message) }
        });
        let _ = sender.send(Box::new(move |session| session.answer(id, kind, outcome, &[])));
    }
}
