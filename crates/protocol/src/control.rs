//! Controls. A value stays bytes until its control applies, so a bad one that would be ignored does no harm.

use alder_model::LdapError;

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

pub(crate) fn write_controls(writer: &mut Writer<'_>, controls: &[Control]) {
    if controls.is_empty() {
        return;
    }
    writer.nested(tag::CONTROLS, |list| {
        for control in controls {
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
    });
}
