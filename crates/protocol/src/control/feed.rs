//! Content synchronisation (RFC 4533) and persistent search (draft-ietf-ldapext-psearch).

use alder_model::control::{ChangeType, FeedRequest, Notice, RefreshPhase};
use alder_model::{LdapError, ResultCode};

use super::{Control, response};
use crate::ber::{BOOLEAN, ENUMERATED, INTEGER, OCTET_STRING, Reader, SET, Writer, constructed, context};
use crate::response::encode_message;
use crate::{MessageId, oid, tag};

const REFRESH_ONLY: u32 = 1;
const REFRESH_AND_PERSIST: u32 = 3;

/// The Sync Info message.
pub enum SyncInfo<'a> {
    NewCookie(&'a str),
    /// The refresh is over, and changes follow.
    Refreshed(RefreshPhase, &'a str),
    /// A present phase is over, and the refresh goes on.
    EndOfPresents(&'a str),
    /// These entries are in the content, and have not changed.
    Present(&'a [[u8; 16]]),
}

pub fn sync_request(control: &Control) -> Result<FeedRequest, LdapError> {
    const WHAT: &str = "the value of the sync request control";
    let mut fields = control.sequence(WHAT)?;
    let mode = fields.unsigned(ENUMERATED, "the mode of the sync request control")?;
    if mode != REFRESH_ONLY && mode != REFRESH_AND_PERSIST {
        let message = "the mode of the sync request control must be 1 or 3";
        return Err(LdapError::new(ResultCode::ProtocolError, message));
    }
    let cookie = fields.optional(OCTET_STRING, "the sync cookie", Reader::bytes)?.map(<[u8]>::to_vec);
    // The hint asks for the whole content where a cookie does not serve, which is what happens anyway.
    fields.optional(BOOLEAN, "the reload hint", Reader::boolean)?;
    fields.finish(WHAT)?;
    Ok(FeedRequest::Sync { persists: mode == REFRESH_AND_PERSIST, cookie })
}

pub fn persistent_search(control: &Control) -> Result<FeedRequest, LdapError> {
    const WHAT: &str = "the value of the persistent search control";
    let mut fields = control.sequence(WHAT)?;
    let change_types = fields.bounded(INTEGER, "the change types of the persistent search control", 1..=15)?;
    let (changes_only, returns_notices) = (fields.boolean(BOOLEAN, WHAT)?, fields.boolean(BOOLEAN, WHAT)?);
    fields.finish(WHAT)?;
    Ok(FeedRequest::Persistent { change_types, changes_only, returns_notices })
}

/// The Sync State control, or the entry change notification.
pub fn notice(notice: &Notice) -> Control {
    match notice {
        Notice::State { change, uuid, .. } => response(oid::SYNC_STATE, |fields| {
            let state = match change {
                ChangeType::Add => 1,
                ChangeType::Modify | ChangeType::Rename => 2,
                ChangeType::Delete => 3,
            };
            fields.integer(ENUMERATED, state);
            fields.bytes(OCTET_STRING, uuid);
        }),
        Notice::Change { change, previous_dn } => response(oid::ENTRY_CHANGE, |fields| {
            fields.integer(ENUMERATED, *change as i64);
            previous_dn.iter().for_each(|dn| fields.string(OCTET_STRING, dn));
        }),
    }
}

pub fn sync_done(phase: RefreshPhase, cookie: &str) -> Control {
    response(oid::SYNC_DONE, |fields| {
        fields.string(OCTET_STRING, cookie);
        if phase == RefreshPhase::Delete {
            fields.boolean(BOOLEAN, true);
        }
    })
}

impl SyncInfo<'_> {
    /// Appends the whole message.
    pub fn encode(&self, out: &mut Vec<u8>, id: MessageId) {
        encode_message(out, id, tag::INTERMEDIATE_RESPONSE, &[], |fields| {
            fields.string(context(0), oid::SYNC_INFO);
            fields.nested(context(1), |value| self.write(value));
        });
    }

    fn write(&self, value: &mut Writer<'_>) {
        match self {
            Self::NewCookie(cookie) => value.string(context(0), cookie),
            Self::Refreshed(phase, cookie) => {
                let choice = context(if *phase == RefreshPhase::Delete { 1 } else { 2 });
                value.nested(constructed(choice), |fields| fields.string(OCTET_STRING, cookie));
            }
            Self::EndOfPresents(cookie) => value.nested(constructed(context(2)), |fields| {
                fields.string(OCTET_STRING, cookie);
                fields.boolean(BOOLEAN, false);
            }),
            Self::Present(uuids) => value.nested(constructed(context(3)), |fields| {
                fields.nested(SET, |set| uuids.iter().for_each(|uuid| set.bytes(OCTET_STRING, uuid)));
            }),
        }
    }
}
