//! Responses other than entries. Each function appends one whole message to `out`.

use alder_model::{LdapError, ResultCode};

use crate::ber::{ENUMERATED, INTEGER, OCTET_STRING, SEQUENCE, Writer};
use crate::control::write_controls;
use crate::{Control, MessageId, ResponseKind, oid, tag};

/// Ends an operation, with a bare code such as success or compareTrue, or with a refusal.
pub fn encode_result(
    out: &mut Vec<u8>,
    id: MessageId,
    kind: ResponseKind,
    outcome: Result<ResultCode, &LdapError>,
    controls: &[Control],
) {
    encode_message(out, id, kind.tag(), controls, |fields| write_result(fields, outcome));
}

pub fn encode_extended(
    out: &mut Vec<u8>,
    id: MessageId,
    oid: Option<&str>,
    value: Option<&[u8]>,
    outcome: Result<(), &LdapError>,
) {
    encode_message(out, id, tag::EXTENDED_RESPONSE, &[], |fields| {
        write_result(fields, outcome.map(|()| ResultCode::Success));
        if let Some(oid) = oid {
            fields.string(tag::RESPONSE_NAME, oid);
        }
        if let Some(value) = value {
            fields.bytes(tag::RESPONSE_VALUE, value);
        }
    });
}

/// Tells the client why its connection is about to close (RFC 4511 4.4.1).
pub fn encode_notice_of_disconnection(out: &mut Vec<u8>, cause: &LdapError) {
    encode_extended(out, 0, Some(oid::NOTICE_OF_DISCONNECTION), None, Err(cause));
}

pub fn encode_search_reference(out: &mut Vec<u8>, id: MessageId, urls: &[String]) {
    encode_message(out, id, tag::SEARCH_REFERENCE, &[], |list| write_strings(list, urls));
}

pub(crate) fn encode_message(
    out: &mut Vec<u8>,
    id: MessageId,
    operation: u8,
    controls: &[Control],
    write_fields: impl FnOnce(&mut Writer<'_>),
) {
    Writer::new(out).nested(SEQUENCE, |envelope| {
        envelope.integer(INTEGER, id.into());
        envelope.nested(operation, write_fields);
        write_controls(envelope, controls);
    });
}

pub(crate) fn write_strings(list: &mut Writer<'_>, strings: &[String]) {
    strings.iter().for_each(|string| list.string(OCTET_STRING, string));
}

pub(crate) fn write_result(fields: &mut Writer<'_>, outcome: Result<ResultCode, &LdapError>) {
    let (code, matched_dn, message, referrals) = match outcome {
        Ok(code) => (code, "", "", &[][..]),
        Err(error) => (error.code, &*error.matched_dn, &*error.message, &*error.referrals),
    };
    fields.integer(ENUMERATED, code.number().into());
    fields.string(OCTET_STRING, matched_dn);
    fields.string(OCTET_STRING, message);
    if !referrals.is_empty() {
        fields.nested(tag::REFERRAL, |list| write_strings(list, referrals));
    }
}
