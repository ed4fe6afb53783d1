use alder_model::{LdapError, ResultCode};
use alder_protocol::{ExtendedRequest, MessageId, encode_extended, oid};

use super::controls::Controls;
use super::inquiry::INQUIRIES;
use super::{Session, Turn};

pub const SUPPORTED: [&str; 10] = [
    oid::START_TLS,
    oid::WHO_AM_I,
    oid::PASSWORD_MODIFY,
    oid::CANCEL,
    oid::STATUS,
    oid::START_TRANSACTION,
    oid::END_TRANSACTION,
    oid::EXPORT,
    oid::CONFIGURE,
    oid::JSON_API,
];

impl Session {
    pub(super) fn extended(
        &mut self,
        id: MessageId,
        request: &ExtendedRequest,
        controls: &Controls,
    ) -> Result<Option<Turn>, LdapError> {
        let refuse = |message: &str| Err(LdapError::new(ResultCode::ProtocolError, message));
        match request.oid.as_str() {
            oid::START_TLS | oid::WHO_AM_I | oid::START_TRANSACTION
                if request.value.as_ref().is_some_and(|value| !value.is_empty()) =>
            {
                refuse("this extended operation takes no value")
            }
            oid::START_TLS => self.accept_start_tls(id).map(Some),
            oid::WHO_AM_I => {
                let requester = self.requester_for(controls)?;
                let name = self.server.directory.snapshot().state().authorization_id(&requester)?;
                encode_extended(&mut self.output.buffer, id, None, Some(name.as_bytes()), Ok(()));
                Ok(None)
            }
            oid::JSON_API => self.call_api(id, request.value.clone().unwrap_or_default(), controls).map(|()| None),
            oid::CANCEL => self.cancel(id, request.value.as_deref()).map(|()| None),
            oid::STATUS => self.tell_status(id).map(|()| None),
            oid::START_TRANSACTION => self.start_transaction(id, controls).map(|()| None),
            oid::END_TRANSACTION => self.end_transaction(id, request.value.as_deref()).map(|()| None),
            oid::PASSWORD_MODIFY => self.modify_password(id, request.value.as_deref(), controls).map(|()| None),
            oid::EXPORT => self.export(id, request.value.as_deref()).map(|()| None),
            oid::CONFIGURE => self.configure(id, request.value.as_deref()).map(|()| None),
            other => match INQUIRIES.iter().find(|known| known.oid == other) {
                Some(handler) => self.inquire(id, handler, request.value.clone().unwrap_or_default()).map(|()| None),
                None => refuse(&format!("the extended operation {other:.64?} is not supported")),
            },
        }
    }

    fn accept_start_tls(&mut self, id: MessageId) -> Result<Turn, LdapError> {
        if self.tls_ssf.is_some() {
            return Err(LdapError::new(ResultCode::OperationsError, "the connection has TLS already"));
        }
        if !self.feeds.is_empty() {
            return Err(LdapError::new(ResultCode::OperationsError, "a change feed is under way on the connection"));
        }
        // Anyone on the path could have added those bytes, and they would count as protected.
        if !self.input.is_empty() {
            let message = "a request followed StartTLS before the handshake";
            return Ok(Turn::Disconnect(LdapError::new(ResultCode::OperationsError, message)));
        }
        encode_extended(&mut self.output.buffer, id, Some(oid::START_TLS), None, Ok(()));
        Ok(Turn::StartTls)
    }
}
