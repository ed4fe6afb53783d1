//! Alder's own extended operations, whose request and response values are JSON.

use alder_directory::doctor::Doctor;
use alder_directory::history::History;
use alder_directory::inquiry::Inquiry;
use alder_directory::preview::Preview;
use alder_directory::undo::Undo;
use alder_directory::{Directory, Identity, Requester, audit};
use alder_model::{LdapError, ResultCode};
use alder_protocol::{MessageId, ResponseKind, encode_extended};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Session;
use crate::admission::Work;

/// To offer another inquiry, add it here.
pub const INQUIRIES: &[Handler] = &[
    Handler::of::<audit::Explain>(),
    Handler::of::<audit::WhoCan>(),
    Handler::of::<audit::Lint>(),
    Handler::of::<audit::Diff>(),
    Handler::of::<Preview>(),
    Handler::of::<Doctor>(),
    Handler { oid: Doctor::REPAIR_OID, answer: repair },
    Handler { oid: History::OID, answer: history },
    Handler { oid: Undo::OID, answer: undo },
];

type Answer = fn(&[u8], &Directory, &Requester) -> Result<Vec<u8>, LdapError>;

pub struct Handler {
    pub oid: &'static str,
    answer: Answer,
}

impl Handler {
    const fn of<I: Inquiry>() -> Self {
        Self { oid: I::OID, answer: answer::<I> }
    }
}

fn answer<I: Inquiry>(value: &[u8], directory: &Directory, requester: &Requester) -> Result<Vec<u8>, LdapError> {
    in_json(value, |inquiry: I| inquiry.answer(&directory.snapshot(), requester))
}

/// The one that writes.
fn repair(value: &[u8], directory: &Directory, requester: &Requester) -> Result<Vec<u8>, LdapError> {
    in_json(value, |doctor: Doctor| doctor.repair(directory, requester))
}

fn history(value: &[u8], directory: &Directory, requester: &Requester) -> Result<Vec<u8>, LdapError> {
    in_json(value, |history: History| history.answer(directory, requester))
}

fn undo(value: &[u8], directory: &Directory, requester: &Requester) -> Result<Vec<u8>, LdapError> {
    in_json(value, |undo: Undo| undo.answer(directory, requester))
}

fn in_json<Q: DeserializeOwned, R: Serialize>(
    value: &[u8],
    work: impl FnOnce(Q) -> Result<R, LdapError>,
) -> Result<Vec<u8>, LdapError> {
    // The parser's own message could quote a password.
    let request = serde_json::from_slice(value).map_err(|cause| {
        let place = format!("line {}, column {}", cause.line(), cause.column());
        LdapError::new(ResultCode::ProtocolError, format!("the value is not the JSON of this operation ({place})"))
    })?;
    serde_json::to_vec(&work(request)?).map_err(|cause| LdapError::new(ResultCode::Other, cause))
}

impl Session {
    pub(super) fn inquire(
        &mut self,
        id: MessageId,
        handler: &'static Handler,
        value: Vec<u8>,
    ) -> Result<(), LdapError> {
        if self.requester.identity == Identity::Anonymous {
            return Err(LdapError::new(ResultCode::InsufficientAccessRights, "insufficient access: bind first"));
        }
        let (directory, requester) = (self.server.directory.clone(), self.requester.clone());
        let sender = self.expect(id, ResponseKind::Extended, true);
        self.booking.place().in_turn(Work::Inquiry, move |turn| {
            if sender.is_closed() {
                return;
            }
            // Not the runtime's blocking pool, for which a stopping server would wait.
            let started = std::thread::Builder::new().name("inquiry".into()).spawn(move || {
                let outcome = (handler.answer)(&value, &directory, &requester);
                drop(turn);
                sender.send(Box::new(move |session: &mut Self| match outcome {
                    Ok(report) => {
                        encode_extended(&mut session.output.buffer, id, Some(handler.oid), Some(&report), Ok(()));
                    }
                    Err(refusal) => session.answer(id, ResponseKind::Extended, Err(refusal), &[]),
                }));
            });
            if let Err(cause) = started {
                tracing::error!("cannot start a thread: {cause}");
            }
        });
        Ok(())
    }
}
