//! The search request (RFC 4511 4.5.1).

use alder_model::request::SearchRequest;
use alder_model::{LdapError, ResultCode, Scope};

use super::{Operation, read_dn};
use crate::ber::{BOOLEAN, ENUMERATED, INTEGER, OCTET_STRING, Reader, SEQUENCE};
use crate::{Request, filter};

/// How many attributes a search may ask for by name.
pub const MAX_REQUESTED_ATTRIBUTES: usize = 10_000;

pub(super) fn read(operation: Operation<'_>) -> Result<Request, LdapError> {
    let mut fields = operation.fields();
    let base = read_dn(&mut fields, "the search base")?.to_owned();
    let scope = match fields.bounded(ENUMERATED, "the scope", 0..=3)? {
        0 => Scope::Base,
        1 => Scope::OneLevel,
        2 => Scope::Subtree,
        _ => Scope::Children,
    };
    // Aliases are never followed.
    fields.bounded(ENUMERATED, "derefAliases", 0..=3)?;
    Ok(Request::Search(SearchRequest {
        base,
        scope,
        size_limit: fields.unsigned(INTEGER, "the size limit")?,
        time_limit: fields.unsigned(INTEGER, "the time limit")?,
        types_only: fields.boolean(BOOLEAN, "typesOnly")?,
        filter: filter::read(&mut fields)?,
        attributes: read_selection(Reader::new(fields.last(SEQUENCE, "the list of attributes")?))?,
    }))
}

fn read_selection(mut list: Reader<'_>) -> Result<Vec<String>, LdapError> {
    let mut names = Vec::new();
    while !list.is_empty() {
        if names.len() == MAX_REQUESTED_ATTRIBUTES {
            let message = format!("a search may ask for at most {MAX_REQUESTED_ATTRIBUTES} attributes");
            return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
        }
        names.push(list.string(OCTET_STRING, "a requested attribute")?.to_owned());
    }
    Ok(names)
}
