//! Responses from bytes. They are read directly, since `ldap3_proto` drops referrals and fails on some result codes.

use alder_model::{LdapError, RawAttribute, RawEntry, ResultCode};

use super::ClientError;
use crate::ber::{self, ENUMERATED, OCTET_STRING, Reader, SEQUENCE, SET};
use crate::tag;

pub fn read_entry(mut fields: Reader<'_>) -> Result<RawEntry, ber::Error> {
    let dn = fields.string(OCTET_STRING, "an entry's DN")?.to_owned();
    let attributes = read_all(fields.nested(SEQUENCE, "an entry's list of attributes")?, |list| {
        let mut attribute = list.nested(SEQUENCE, "an attribute")?;
        let name = attribute.string(OCTET_STRING, "an attribute's name")?;
        let values = read_all(attribute.nested(SET, "a set of values")?, |set| set.bytes(OCTET_STRING, "a value"))?;
        Ok(RawAttribute::new(name, values))
    })?;
    Ok(RawEntry { dn, attributes })
}

/// Any code but success is an error. Success gives the value of an extended response, if there is one.
pub fn read_result(mut fields: Reader<'_>) -> Result<Option<Vec<u8>>, ClientError> {
    let number = fields.unsigned(ENUMERATED, "the result code")?;
    let matched_dn = String::from_utf8_lossy(fields.bytes(OCTET_STRING, "the matched DN")?);
    let message = String::from_utf8_lossy(fields.bytes(OCTET_STRING, "the diagnostic message")?);
    let referral = fields.optional(tag::REFERRAL, "the referral", Reader::bytes)?.unwrap_or_default();
    let referrals = read_all(Reader::new(referral), |list| list.string(OCTET_STRING, "a URL").map(String::from))?;
    let error = match ResultCode::from_number(number) {
        Some(ResultCode::Success) => {
            fields.optional(tag::RESPONSE_NAME, "the name of the response", Reader::bytes)?;
            return Ok(fields
                .optional(tag::RESPONSE_VALUE, "the value of the response", Reader::bytes)?
                .map(Vec::from));
        }
        Some(code) => LdapError::new(code, message),
        None => LdapError::new(ResultCode::Other, format!("result code {number}: {message}")),
    };
    Err(LdapError { referrals, ..error.with_matched_dn(matched_dn) }.into())
}

fn read_all<'a, T>(
    mut list: Reader<'a>,
    read: impl Fn(&mut Reader<'a>) -> Result<T, ber::Error>,
) -> Result<Vec<T>, ber::Error> {
    std::iter::from_fn(|| (!list.is_empty()).then(|| read(&mut list))).collect()
}
