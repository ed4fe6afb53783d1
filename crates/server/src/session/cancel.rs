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
        if !self.stop_search(target) {
            return Err(LdapError::new(ResultCode::NoSuchOperation, "no operation with that id is under way"));
        }
        self.answer(target, ResponseKind::SearchDone, Ok(ResultCode::Canceled), &[]);
        self.answer(id, ResponseKind::Extended, Ok(ResultCode::Success), &[]);
        Ok(())
    }

    /// Returns whether a search or a change feed with this id was under way.
    pub(super) fn stop_search(&mut self, id: MessageId) -> bool {
        let before = self.searches.len() + self.feeds.len();
        for stopped in self.searches.iter().filter(|search| search.id == id) {
            stopped.show_to(&mut self.watch, &self.requester);
        }
        self.searches.retain(|search| search.id != id);
        self.feeds.retain(|feed| feed.id != id);
        self.searches.len() + self.feeds.len() < before
    }
}
