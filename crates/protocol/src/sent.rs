//! A glance at responses that are already encoded, which is how a server learns how its operations have ended.

use crate::ber::{ENUMERATED, INTEGER, OCTET_STRING, Reader, SEQUENCE};
use crate::{MessageId, tag};

#[derive(Debug, PartialEq, Eq)]
pub enum Sent<'a> {
    Entry,
    /// The last response to a request, or a notice.
    Result {
        code: u16,
        message: &'a [u8],
    },
    Other,
}

/// `bytes` must be whole messages.
pub fn sent_in(bytes: &[u8]) -> impl Iterator<Item = (MessageId, Sent<'_>)> {
    const WHAT: &str = "a response";
    let mut messages = Reader::new(bytes);
    std::iter::from_fn(move || {
        let mut envelope = (!messages.is_empty()).then(|| messages.nested(SEQUENCE, WHAT))?.ok()?;
        let id = envelope.unsigned(INTEGER, WHAT).ok()?;
        let mut fields = match envelope.any(WHAT).ok()? {
            (tag::SEARCH_ENTRY, _) => return Some((id, Sent::Entry)),
            (tag::SEARCH_REFERENCE | tag::INTERMEDIATE_RESPONSE, _) => return Some((id, Sent::Other)),
            (_, fields) => Reader::new(fields),
        };
        let code = fields.unsigned(ENUMERATED, WHAT).ok()?.try_into().ok()?;
        fields.bytes(OCTET_STRING, WHAT).ok()?;
        Some((id, Sent::Result { code, message: fields.bytes(OCTET_STRING, WHAT).ok()? }))
    })
}
