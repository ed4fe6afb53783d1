//! The JSON API as an extended operation, which is how the command line reaches it.

use std::sync::Arc;

use alder_directory::Identity;
use alder_model::{LdapError, ResultCode};
use alder_protocol::{MessageId, ResponseKind, encode_extended, oid};

use super::Session;
use super::controls::Controls;

impl Session {
    pub(super) fn call_api(&mut self, id: MessageId, request: Vec<u8>, controls: &Controls) -> Result<(), LdapError> {
        let (directory, requester) = (Arc::clone(&self.server.directory), self.requester_for(controls)?);
        if requester.identity == Identity::Anonymous {
            return Err(LdapError::new(ResultCode::InsufficientAccessRights, "insufficient access: bind first"));
        }
        let (sender, place) = (self.expect(id, ResponseKind::Extended, true), self.booking.place());
        tokio::spawn(async move {
            let Some(response) = crate::api::answer(directory, request, requester, place).await else { return };
            sender.send(Box::new(move |session| {
                encode_extended(&mut session.output.buffer, id, Some(oid::JSON_API), Some(response.as_bytes()), Ok(()));
            }));
        });
        Ok(())
    }
}
