//! The requests that `ldap3_proto` converts.
//!
//! Its conversions wrap integers around, and drop a field that is surplus, wrongly tagged or not UTF-8, so that a move
//! can turn into a rename. Each request is therefore checked in place first, which also gives a refusal its cause.

use alder_model::request::{CompareRequest, RenameRequest, WriteRequest};
use alder_model::{LdapError, ResultCode};
use ldap3_lber::Parser;
use ldap3_proto::proto::LdapOp;

use super::{Operation, as_dn, read_dn};
use crate::ber::{BOOLEAN, OCTET_STRING, Reader, SEQUENCE};
use crate::{ExtendedRequest, Request, tag};

/// The parser recurses. These requests have three levels; the rest is room for extensions.
const MAX_DEPTH: usize = 16;

pub(super) fn delete(operation: Operation<'_>) -> Result<Request, LdapError> {
    as_dn(operation.contents, "the DN")?;
    convert(operation)
}

pub(super) fn rename(operation: Operation<'_>) -> Result<Request, LdapError> {
    let mut fields = operation.fields();
    read_dn(&mut fields, "the DN")?;
    read_dn(&mut fields, "the new RDN")?;
    fields.boolean(BOOLEAN, "deleteoldrdn")?;
    if let Some(superior) = fields.optional_last(tag::NEW_SUPERIOR, "the new superior")? {
        as_dn(superior, "the new superior")?;
    }
    convert(operation)
}

pub(super) fn compare(operation: Operation<'_>) -> Result<Request, LdapError> {
    let mut fields = operation.fields();
    read_dn(&mut fields, "the DN")?;
    let mut assertion = Reader::new(fields.last(SEQUENCE, "the assertion")?);
    assertion.string(OCTET_STRING, "the attribute to compare")?;
    assertion.bytes(OCTET_STRING, "the value to compare")?;
    assertion.finish("the assertion")?;
    convert(operation)
}

pub(super) fn extended(operation: Operation<'_>) -> Result<Request, LdapError> {
    let mut fields = operation.fields();
    fields.string(tag::REQUEST_NAME, "the OID of the extended operation")?;
    fields.optional_last(tag::REQUEST_VALUE, "the value of the extended operation")?;
    convert(operation)
}

fn convert(operation: Operation<'_>) -> Result<Request, LdapError> {
    // The parser's own error quotes its input, passwords and all.
    let (_, tree) = Parser::new(MAX_DEPTH)
        .parse(operation.element)
        .map_err(|_| LdapError::new(ResultCode::ProtocolError, "an extension of the request is nested too deeply"))?;
    Ok(match LdapOp::try_from(tree) {
        Ok(LdapOp::DelRequest(dn)) => Request::Write(WriteRequest::Delete { dn }),
        Ok(LdapOp::ModifyDNRequest(rename)) => Request::Write(WriteRequest::Rename(RenameRequest {
            dn: rename.dn,
            new_rdn: rename.newrdn,
            delete_old_rdn: rename.deleteoldrdn,
            new_superior: rename.new_superior,
        })),
        Ok(LdapOp::CompareRequest(compare)) => {
            Request::Compare(CompareRequest { dn: compare.dn, attribute: compare.atype, value: compare.val })
        }
        Ok(LdapOp::ExtendedRequest(extended)) => {
            Request::Extended(ExtendedRequest { oid: extended.name, value: extended.value })
        }
        _ => return Err(LdapError::new(ResultCode::ProtocolError, "the request is malformed")),
    })
}
