//! The bind request (RFC 4511 4.2).

use alder_model::{LdapError, ResultCode};

use super::{Operation, as_dn};
use crate::ber::{self, INTEGER, OCTET_STRING, Reader};
use crate::{BindRequest, Credentials, Request, tag};

pub(super) fn read(operation: Operation<'_>) -> Result<Request, LdapError> {
    let mut fields = operation.fields();
    let version = fields.bounded(INTEGER, "the protocol version", 1..=127)? as u8;
    let name = fields.bytes(OCTET_STRING, "the bind DN")?;
    let credentials = read_credentials(fields)?;
    // To a bind, a malformed name is one more name that does not exist.
    let name =
        as_dn(name, "the bind DN").map_err(|error| LdapError { code: ResultCode::InvalidCredentials, ..error })?;
    Ok(Request::Bind(BindRequest { version, name: name.to_owned(), credentials }))
}

fn read_credentials(mut fields: Reader<'_>) -> Result<Credentials, ber::Error> {
    const WHAT: &str = "the authentication";
    Ok(match fields.peek_tag() {
        Some(tag::SIMPLE_CREDENTIALS) => Credentials::Simple(fields.last(tag::SIMPLE_CREDENTIALS, WHAT)?.into()),
        Some(tag::SASL_CREDENTIALS) => {
            let mut sasl = Reader::new(fields.last(tag::SASL_CREDENTIALS, WHAT)?);
            Credentials::Sasl {
                mechanism: sasl.string(OCTET_STRING, "the SASL mechanism")?.to_owned(),
                credentials: sasl.optional_last(OCTET_STRING, "the SASL message")?.map(Vec::from),
            }
        }
        _ => fields.any(WHAT).map(|_| Credentials::Unknown)?,
    })
}
