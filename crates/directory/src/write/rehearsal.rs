//! A write that is carried out in full, and then thrown away.

use alder_model::{LdapError, ResultCode};

use super::Write;

impl Write {
    /// The writer never commits a rehearsal, and no plugin counts or logs a failure in it.
    pub fn rehearsing(&mut self, is_rehearsal: bool) -> &mut Self {
        self.is_rehearsal |= is_rehearsal;
        self
    }

    /// Turns the success of a rehearsal into the answer of the No-Op control.
    pub(crate) fn refuse_rehearsal(&mut self) -> Result<(), LdapError> {
        if !self.is_rehearsal {
            return Ok(());
        }
        let mut parts = vec!["the operation would have succeeded".to_owned()];
        parts.append(&mut self.warnings);
        Err(LdapError::new(ResultCode::NoOperation, parts.join("; ")))
    }
}
