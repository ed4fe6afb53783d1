//! Cancel (RFC 3909): an abandon that is answered.

use alder_model::{LdapError, ResultCode};
use alder_protocol::ber::{INTEGER, Problem, Reader, SEQUENCE};
use alder_protocol::{MessageId, ResponseKind};

use super::Session;

impl Session {
    pub(super) fn cancel(&mut self, id: MessageId, value: Option<&[u8]>) -> Result<(), LdapError> {
        const WHAT: &str = "the value of Cancel";
        let mut fields = Reader::sole(value.ok_or(Problem::Missing.of(WHAT))?, SEQUENCE, WHAT)?;
        let target = fields.unsigned(INTEGER, "the id to cancel")?;
        if target == id {
            return Err(LdapError::new(ResultCode::CannotCancel, "a Cancel cannot be cancelled"));
        }
        if self.pending.iter().any(|pending| pending.id == target) {
            return Err(LdapError::new(ResultCode::TooLate, "the operation can no longer be called back"));
        }
        let Some(position) = self.searches.iter().position(|search| search.id == target) else {
            return Err(LdapError::new(ResultCode::NoSuchOperation, "no operation with that id is under way"));
        };
        self.searches.remove(position);
        self.answer(target, ResponseKind::SearchDone, Ok(ResultCode::Canceled), &[]);
        self.answer(id, ResponseKind::Extended, Ok(ResultCode::Success), &[]);
        Ok(())
    }
}
