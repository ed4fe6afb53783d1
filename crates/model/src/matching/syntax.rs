//! Which values an attribute can hold (RFC 4517 3.3).

use super::Matching::{self, *};
use super::time;

#[derive(Debug)]
pub struct Syntax {
    pub oid: &'static str,
    pub name: &'static str,
    /// How its values are compared when their type names no rule.
    pub matching: Matching,
    check: fn(&[u8]) -> bool,
}

impl Syntax {
    pub fn all() -> &'static [Self] {
        SYNTAXES
    }

    pub fn find(oid: &str) -> Option<&'static Self> {
        SYNTAXES.iter().find(|syntax| syntax.oid == oid)
    }

    /// An unknown name gives the syntax that takes any bytes.
    pub(crate) fn named(name: &str) -> &'static Self {
        SYNTAXES.iter().find(|syntax| syntax.name == name).unwrap_or(&SYNTAXES[0])
    }

    pub fn accepts(&self, value: &[u8]) -> bool {
        (self.check)(value)
    }

    pub fn definition(&self) -> String {
        format!("( {} DESC '{}' )", self.oid, self.name)
    }
}

/// A number stands for an OID of RFC 4517's own arc.
macro_rules! syntax {
    ($number:literal, $($rest:tt)*) => { syntax!(oid concat!("1.3.6.1.4.1.1466.115.121.1.", $number), $($rest)*) };
    (oid $oid:expr, $name:literal, $matching:expr, $check:expr) => {
        Syntax { oid: $oid, name: $name, matching: $matching, check: $check }
    };
}

const SYNTAXES: &[Syntax] = &[
    syntax!(40, "Octet String", Octets, anything),
    syntax!(3, "Attribute Type Description", FirstComponent, is_text),
    syntax!(4, "Audio", Octets, anything),
    syntax!(5, "Binary", Octets, anything),
    syntax!(6, "Bit String", Octets, is_bit_string),
    syntax!(7, "Boolean", CaseIgnore, |value| matches!(value, b"TRUE" | b"FALSE")),
    syntax!(8, "Certificate", Octets, anything),
    syntax!(9, "Certificate List", Octets, anything),
    syntax!(10, "Certificate Pair", Octets, anything),
    syntax!(11, "Country String", CaseIgnore, |value| value.len() == 2 && is_printable(value)),
    syntax!(12, "DN", Dn, is_dn),
    syntax!(13, "Data Quality", CaseIgnore, is_text),
    syntax!(14, "Delivery Method", CaseIgnore, is_delivery_method),
    syntax!(15, "Directory String", CaseIgnore, is_text),
    syntax!(16, "DIT Content Rule Description", FirstComponent, is_text),
    syntax!(17, "DIT Structure Rule Description", FirstComponent, is_text),
    syntax!(19, "DSA Quality", CaseIgnore, is_text),
    syntax!(21, "Enhanced Guide", CaseIgnore, is_text),
    syntax!(22, "Facsimile Telephone Number", Telephone, |value| fields(value).all(is_printable)),
    syntax!(23, "Fax", Octets, anything),
    syntax!(24, "Generalized Time", Time, time::is_valid),
    syntax!(25, "Guide", CaseIgnore, is_text),
    syntax!(26, "IA5 String", CaseExact, <[u8]>::is_ascii),
    syntax!(27, "INTEGER", Integer, is_integer),
    syntax!(28, "JPEG", Octets, anything),
    syntax!(30, "Matching Rule Description", FirstComponent, is_text),
    syntax!(31, "Matching Rule Use Description", FirstComponent, is_text),
    syntax!(34, "Name And Optional UID", UniqueMember, |value| is_dn(split_optional_uid(value).0)),
    syntax!(35, "Name Form Description", FirstComponent, is_text),
    syntax!(36, "Numeric String", Numeric, |value| consists_of(value, |byte| byte.is_ascii_digit() || byte == b' ')),
    syntax!(37, "Object Class Description", FirstComponent, is_text),
    syntax!(38, "OID", ObjectIdentifier, |value| crate::schema::is_descriptor(value.trim_ascii())),
    syntax!(39, "Other Mailbox", CaseIgnore, |value| value.is_ascii() && value.contains(&b'$')),
    syntax!(41, "Postal Address", CaseIgnoreList, is_text),
    syntax!(42, "Protocol Information", CaseIgnore, is_text),
    syntax!(43, "Presentation Address", CaseIgnore, is_text),
    syntax!(44, "Printable String", CaseIgnore, is_printable),
    syntax!(45, "Subtree Specification", CaseIgnore, is_text),
    syntax!(49, "Supported Algorithm", Octets, anything),
    syntax!(50, "Telephone Number", Telephone, is_printable),
    syntax!(51, "Teletex Terminal Identifier", CaseIgnore, |value| fields(value).take(1).all(is_printable)),
    syntax!(52, "Telex Number", CaseIgnore, |value| fields(value).count() == 3 && fields(value).all(is_printable)),
    syntax!(53, "UTC Time", CaseIgnore, is_printable),
    syntax!(54, "LDAP Syntax Description", FirstComponent, is_text),
    syntax!(58, "Substring Assertion", CaseIgnore, is_text),
    syntax!(oid "1.3.6.1.1.16.1", "UUID", CaseIgnore, is_uuid),
    syntax!(oid "1.3.6.1.1.1.0.0", "NIS Netgroup Triple", CaseIgnore, <[u8]>::is_ascii),
    syntax!(oid "1.3.6.1.1.1.0.1", "Boot Parameter", CaseIgnore, <[u8]>::is_ascii),
    syntax!(oid "1.3.6.1.4.1.4203.1.1.2", "Authentication Password", Octets, <[u8]>::is_ascii),
];

fn anything(_: &[u8]) -> bool {
    true
}

fn is_text(value: &[u8]) -> bool {
    !value.is_empty() && str::from_utf8(value).is_ok()
}

fn is_dn(value: &[u8]) -> bool {
    str::from_utf8(value).is_ok_and(crate::dn::is_well_formed)
}

fn consists_of(value: &[u8], allowed: impl Fn(u8) -> bool) -> bool {
    !value.is_empty() && value.iter().copied().all(allowed)
}

fn fields(value: &[u8]) -> impl Iterator<Item = &[u8]> {
    value.split(|byte| *byte == b'$')
}

fn is_printable(value: &[u8]) -> bool {
    consists_of(value, |byte| byte.is_ascii_alphanumeric() || b" '()+,-./:=?".contains(&byte))
}

pub(super) fn is_integer(value: &[u8]) -> bool {
    let digits = value.strip_prefix(b"-").unwrap_or(value);
    value == b"0" || (!digits.starts_with(b"0") && consists_of(digits, |byte| byte.is_ascii_digit()))
}

fn is_bit_string(value: &[u8]) -> bool {
    matches!(value, [b'\'', bits @ .., b'\'', b'B'] if bits.iter().all(|bit| matches!(bit, b'0' | b'1')))
}

fn is_delivery_method(value: &[u8]) -> bool {
    let methods = ["any", "mhs", "physical", "telex", "teletex", "g3fax", "g4fax", "ia5", "videotex", "telephone"];
    fields(value).all(|field| methods.iter().any(|method| field.trim_ascii().eq_ignore_ascii_case(method.as_bytes())))
}

fn is_uuid(value: &[u8]) -> bool {
    let groups = value.split(|byte| *byte == b'-');
    groups.clone().map(<[u8]>::len).eq([8, 4, 4, 4, 12]) && groups.flatten().all(u8::is_ascii_hexdigit)
}

/// The name and the `#'0101'B` that may follow it.
pub(super) fn split_optional_uid(value: &[u8]) -> (&[u8], &[u8]) {
    let uid_start = memchr::memrchr(b'#', value).filter(|position| is_bit_string(&value[position + 1..]));
    value.split_at(uid_start.unwrap_or(value.len()))
}
