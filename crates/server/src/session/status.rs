//! The server's side of `alder status`. Anybody gets an answer, and the root DN the details.

use alder_model::{LdapError, ResultCode};
use alder_protocol::{MessageId, encode_extended, oid};

use super::Session;
use crate::status::Status;

impl Session {
    pub(super) fn tell_status(&mut self, id: MessageId) -> Result<(), LdapError> {
        let details = self.requester.is_root().then(|| serde_json::to_vec(&Status::of(&self.server)));
        let details = details.transpose().map_err(|cause| LdapError::new(ResultCode::Other, cause))?;
        encode_extended(&mut self.output.buffer, id, Some(oid::STATUS), details.as_deref(), Ok(()));
        Ok(())
    }
}
