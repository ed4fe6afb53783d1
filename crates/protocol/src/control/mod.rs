//! Controls. A value stays bytes until its control applies, so a bad one that would be ignored does no harm.

mod deref;
mod feed;
mod filters;
mod read_entry;
mod sort;

use alder_model::{LdapError, ResultCode};
pub use deref::{deref_request, deref_response};
pub use feed::{SyncInfo, notice, persistent_search, sync_done, sync_request};
pub use filters::{assertion, matched_values};
pub use read_entry::{attributes_to_read, read_responses};
pub use sort::{list_view, list_view_response, sort_keys, sort_response};

use crate::ber::{BOOLEAN, INTEGER, OCTET_STRING, Problem, Reader, SEQUENCE, Writer};
use crate::{oid, tag};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Control {
    pub oid: String,
    pub critical: bool,
    pub value: Option<Vec<u8>>,
}

impl Control {
    /// The value, for a control that must have one. `what` names it in the error.
    pub fn required_value(&self, what: &'static str) -> Result<&[u8], LdapError> {
        self.value.as_deref().ok_or_else(|| Problem::Missing.of(what).into())
    }

    /// The fields of a value that must be a sequence.
    fn sequence(&self, what: &'static str) -> Result<Reader<'_>, LdapError> {
        Ok(Reader::sole(self.required_value(what)?, SEQUENCE, what)?)
    }
}

/// The value of the paged results control (RFC 2696).
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct PagedResults {
    /// In a request, the size of the page. In a response, an estimate of all entries, or 0.
    pub size: u32,
    /// Empty in the first request and in the last response.
    pub cookie: Vec<u8>,
}

impl PagedResults {
    pub fn parse(control: &Control) -> Result<Self, LdapError> {
        const WHAT: &str = "the value of the paged results control";
        let mut fields = Reader::sole(control.required_value(WHAT)?, SEQUENCE, WHAT)?;
        let size = fields.unsigned(INTEGER, "the page size")?;
        Ok(Self { size, cookie: fields.last(OCTET_STRING, "the cookie of the paged results control")?.to_vec() })
    }

    pub fn to_control(&self, critical: bool) -> Control {
        let mut value = Vec::new();
        Writer::new(&mut value).nested(SEQUENCE, |fields| {
            fields.integer(INTEGER, self.size.min(Reader::MAX_INT).into());
            fields.bytes(OCTET_STRING, &self.cookie);
        });
        Control { oid: oid::PAGED_RESULTS.to_owned(), critical, value: Some(value) }
    }
}

/// The authzId of a proxied authorization control (RFC 4370). Its form, such as `dn:`, is the caller's to judge.
pub fn proxied_authorization(control: &Control) -> Result<String, LdapError> {
    authorization_id(control, "the identity in the proxied authorization control")
}

/// The authzId of a Get Effective Rights control. Its form, such as `dn:`, is the caller's to judge.
pub fn effective_rights_subject(control: &Control) -> Result<String, LdapError> {
    authorization_id(control, "the subject of the effective rights control")
}

/// Clients send an authzId bare, as an octet string, or first in a sequence. No valid one starts like the last two.
fn authorization_id(control: &Control, what: &'static str) -> Result<String, LdapError> {
    let value = control.required_value(what)?;
    let text = Reader::sole(value, OCTET_STRING, what)
        .map(|contents| contents.rest())
        .or_else(|_| Reader::sole(value, SEQUENCE, what)?.bytes(OCTET_STRING, what))
        .unwrap_or(value);
    Ok(str::from_utf8(text).map_err(|_| Problem::NotUtf8.of(what))?.to_owned())
}

/// Whether the subentries control (RFC 3672) asks for subentries, or for the other entries.
pub fn subentries(control: &Control) -> Result<bool, LdapError> {
    const WHAT: &str = "the value of the subentries control";
    let mut value = Reader::new(control.required_value(WHAT)?);
    let wants_subentries = value.boolean(BOOLEAN, WHAT)?;
    value.finish(WHAT)?;
    Ok(wants_subentries)
}

/// Reads a list to its end. `items` names what it holds, for the error.
fn list_of<'a, T>(
    mut list: Reader<'a>,
    most: usize,
    items: &str,
    mut read: impl FnMut(&mut Reader<'a>) -> Result<T, LdapError>,
) -> Result<Vec<T>, LdapError> {
    let mut all = Vec::new();
    while !list.is_empty() {
        if all.len() == most {
            let message = format_args!("a control may list at most {most} {items}");
            return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
        }
        all.push(read(&mut list)?);
    }
    Ok(all)
}

/// A response control whose value is a sequence.
fn response(oid: &str, write_fields: impl FnOnce(&mut Writer<'_>)) -> Control {
    let mut value = Vec::new();
    Writer::new(&mut value).nested(SEQUENCE, write_fields);
    Control { oid: oid.to_owned(), critical: false, value: Some(value) }
}

pub(crate) fn write_controls(writer: &mut Writer<'_>, controls: &[Control]) {
    if !controls.is_empty() {
        writer.nested(tag::CONTROLS, |list| controls.iter().for_each(|control| write_control(list, control)));
    }
}

pub(crate) fn write_control(list: &mut Writer<'_>, control: &Control) {
    list.nested(SEQUENCE, |fields| {
        fields.string(OCTET_STRING, &control.oid);
        if control.critical {
            fields.boolean(BOOLEAN, true);
        }
        if let Some(value) = &control.value {
            fields.bytes(OCTET_STRING, value);
        }
    });
}
