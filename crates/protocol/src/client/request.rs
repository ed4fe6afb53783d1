//! Requests as bytes. Binds and searches are written directly, since `ldap3_proto` holds their values as text.

use std::io;

use alder_model::request::{Modification, ModifyKind, SearchRequest, WriteRequest};
use alder_model::{RawAttribute, Scope};
use bytes::BytesMut;
use ldap3_proto::control::LdapControl;
use ldap3_proto::proto::{
    LdapAddRequest, LdapExtendedRequest, LdapModify, LdapModifyDNRequest, LdapModifyRequest, LdapModifyType, LdapMsg,
    LdapOp, LdapPartialAttribute,
};

use crate::ber::{BOOLEAN, ENUMERATED, INTEGER, OCTET_STRING, Reader, SEQUENCE, Writer};
use crate::response::{encode_message, write_strings};
use crate::{Control, MessageId, filter, tag};

const VERSION: i64 = 3;
const NEVER_DEREFERENCE: i64 = 0;

pub fn simple_bind(id: MessageId, dn: &str, password: &[u8]) -> Vec<u8> {
    bind(id, dn, |fields| fields.bytes(tag::SIMPLE_CREDENTIALS, password))
}

pub fn sasl_external_bind(id: MessageId) -> Vec<u8> {
    bind(id, "", |fields| {
        fields.nested(tag::SASL_CREDENTIALS, |sasl| {
            sasl.string(OCTET_STRING, "EXTERNAL");
            // Without this empty first message, a server may ask for one (RFC 4422 appendix A).
            sasl.bytes(OCTET_STRING, b"");
        });
    })
}

fn bind(id: MessageId, dn: &str, write_credentials: impl FnOnce(&mut Writer<'_>)) -> Vec<u8> {
    let mut out = Vec::new();
    encode_message(&mut out, id, tag::BIND_REQUEST, &[], |fields| {
        fields.integer(INTEGER, VERSION);
        fields.string(OCTET_STRING, dn);
        write_credentials(fields);
    });
    out
}

pub fn search(id: MessageId, request: &SearchRequest, controls: &[Control]) -> Vec<u8> {
    let scope = match request.scope {
        Scope::Base => 0,
        Scope::OneLevel => 1,
        Scope::Subtree => 2,
        Scope::Children => 3,
    };
    let mut out = Vec::new();
    encode_message(&mut out, id, tag::SEARCH_REQUEST, controls, |fields| {
        fields.string(OCTET_STRING, &request.base);
        fields.integer(ENUMERATED, scope);
        fields.integer(ENUMERATED, NEVER_DEREFERENCE);
        fields.integer(INTEGER, request.size_limit.min(Reader::MAX_INT).into());
        fields.integer(INTEGER, request.time_limit.min(Reader::MAX_INT).into());
        fields.boolean(BOOLEAN, request.types_only);
        filter::write(fields, &request.filter);
        fields.nested(SEQUENCE, |list| write_strings(list, &request.attributes));
    });
    out
}

pub fn extended(id: MessageId, oid: &str, value: Option<&[u8]>) -> io::Result<Vec<u8>> {
    encode(id, LdapOp::ExtendedRequest(LdapExtendedRequest { name: oid.to_owned(), value: value.map(Vec::from) }), &[])
}

pub fn write(id: MessageId, request: &WriteRequest, controls: &[Control]) -> io::Result<Vec<u8>> {
    let operation = match request.clone() {
        WriteRequest::Add(entry) => LdapOp::AddRequest(LdapAddRequest {
            dn: entry.dn,
            attributes: entry.attributes.into_iter().map(from_attribute).collect(),
        }),
        WriteRequest::Modify(modify) => LdapOp::ModifyRequest(LdapModifyRequest {
            dn: modify.dn,
            changes: modify.changes.into_iter().map(from_modification).collect(),
        }),
        WriteRequest::Delete { dn } => LdapOp::DelRequest(dn),
        WriteRequest::Rename(rename) => LdapOp::ModifyDNRequest(LdapModifyDNRequest {
            dn: rename.dn,
            newrdn: rename.new_rdn,
            deleteoldrdn: rename.delete_old_rdn,
            new_superior: rename.new_superior,
        }),
    };
    encode(id, operation, controls)
}

fn encode(id: MessageId, op: LdapOp, controls: &[Control]) -> io::Result<Vec<u8>> {
    let from_control = |Control { oid, critical, value }| LdapControl::Unknown { oid, criticality: critical, value };
    let message = LdapMsg { msgid: id.cast_signed(), op, ctrl: controls.iter().cloned().map(from_control).collect() };
    let mut out = BytesMut::new();
    ldap3_lber::write::encode_into(&mut out, message.into())?;
    Ok(out.into())
}

fn from_modification(change: Modification) -> LdapModify {
    let operation = match change.kind {
        ModifyKind::Add => LdapModifyType::Add,
        ModifyKind::Delete => LdapModifyType::Delete,
        ModifyKind::Replace => LdapModifyType::Replace,
        ModifyKind::Increment => LdapModifyType::Increment,
    };
    LdapModify { operation, modification: from_attribute(change.attribute) }
}

fn from_attribute(attribute: RawAttribute) -> LdapPartialAttribute {
    LdapPartialAttribute { atype: attribute.name, vals: attribute.values }
}
