//! Add and modify requests. They are the writes that come in bulk, so each is read in one pass.

use alder_model::request::{Modification, ModifyKind, ModifyRequest, WriteRequest};
use alder_model::{LdapError, RawAttribute, RawEntry, ResultCode};

use super::{Operation, read_dn};
use crate::Request;
use crate::ber::{self, ENUMERATED, OCTET_STRING, Reader, SEQUENCE, SET};

pub(super) fn add(operation: Operation<'_>) -> Result<Request, LdapError> {
    let mut fields = operation.fields();
    let dn = read_dn(&mut fields, "the DN")?.to_owned();
    let (mut list, mut attributes) = (Reader::new(fields.last(SEQUENCE, "the list of attributes")?), Vec::new());
    while !list.is_empty() {
        let attribute = read_attribute(&mut list)?;
        if attribute.values.is_empty() {
            let message = format!("the attribute `{:.100}` has no values", attribute.name.escape_debug().to_string());
            return Err(LdapError::new(ResultCode::ProtocolError, message));
        }
        attributes.push(attribute);
    }
    Ok(Request::Write(WriteRequest::Add(RawEntry { dn, attributes })))
}

pub(super) fn modify(operation: Operation<'_>) -> Result<Request, LdapError> {
    let mut fields = operation.fields();
    let dn = read_dn(&mut fields, "the DN")?.to_owned();
    let (mut list, mut changes) = (Reader::new(fields.last(SEQUENCE, "the list of changes")?), Vec::new());
    while !list.is_empty() {
        let mut change = list.nested(SEQUENCE, "a change")?;
        let kind = match change.bounded(ENUMERATED, "the kind of a change", 0..=3)? {
            0 => ModifyKind::Add,
            1 => ModifyKind::Delete,
            2 => ModifyKind::Replace,
            _ => ModifyKind::Increment,
        };
        changes.push(Modification { kind, attribute: read_attribute(&mut change)? });
        change.finish("a change")?;
    }
    Ok(Request::Write(WriteRequest::Modify(ModifyRequest { dn, changes })))
}

fn read_attribute(parent: &mut Reader<'_>) -> Result<RawAttribute, ber::Error> {
    let mut attribute = parent.nested(SEQUENCE, "an attribute")?;
    let name = attribute.string(OCTET_STRING, "an attribute's name")?.to_owned();
    let (mut set, mut values) = (attribute.nested(SET, "a set of values")?, Vec::new());
    attribute.finish("an attribute")?;
    while !set.is_empty() {
        values.push(set.bytes(OCTET_STRING, "a value")?.to_vec());
    }
    Ok(RawAttribute { name, values })
}
