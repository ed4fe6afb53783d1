//! The subject of an X.509 certificate (RFC 5280 4.1), as a DN string (RFC 4514).

use std::fmt::Write;

use alder_model::dn::escape_value;
use alder_protocol::ber::{Reader, SEQUENCE, SET, constructed, context};

const OBJECT_IDENTIFIER: u8 = 0x06;
const TELETEX_STRING: u8 = 0x14;
const BMP_STRING: u8 = 0x1e;
/// UTF8String, NumericString, PrintableString and IA5String.
const UTF8_STRINGS: [u8; 4] = [0x0c, 0x12, 0x13, 0x16];
/// Common in subjects, but not in the schema, so only the name that OpenSSL gives it would match.
const EMAIL_ADDRESS: &str = "1.2.840.113549.1.9.1";

/// Types are written as OIDs, which name the same entry as their names do.
pub fn subject(certificate: &[u8]) -> Option<String> {
    const WHAT: &str = "the certificate";
    let mut fields = Reader::sole(certificate, SEQUENCE, WHAT).ok()?.nested(SEQUENCE, WHAT).ok()?;
    fields.optional(constructed(context(0)), WHAT, Reader::bytes).ok()?;
    for skipped in ["the serial number", "the signature algorithm", "the issuer", "the validity"] {
        fields.any(skipped).ok()?;
    }
    let (mut name, mut rdns) = (fields.nested(SEQUENCE, WHAT).ok()?, Vec::new());
    while !name.is_empty() {
        let (mut rdn, mut parts) = (name.nested(SET, WHAT).ok()?, Vec::new());
        while !rdn.is_empty() {
            let mut part = rdn.nested(SEQUENCE, WHAT).ok()?;
            let (kind, (tag, value)) = (part.bytes(OBJECT_IDENTIFIER, WHAT).ok()?, part.any(WHAT).ok()?);
            parts.push(format!("{}={}", type_name(kind)?, escape_value(text(tag, value)?.as_bytes())));
        }
        rdns.push(parts.join("+"));
    }
    rdns.reverse();
    Some(rdns.join(","))
}

fn type_name(oid: &[u8]) -> Option<String> {
    dotted(oid).map(|oid| if oid == EMAIL_ADDRESS { "emailAddress".to_owned() } else { oid })
}

fn dotted(oid: &[u8]) -> Option<String> {
    let arc = |digits: &[u8]| {
        digits.iter().try_fold(0, |arc: u128, digit| Some(arc.checked_mul(128)? | u128::from(digit & 0x7f)))
    };
    let mut arcs = oid.split_inclusive(|digit| digit & 0x80 == 0).map(arc);
    let first_two = arcs.next()??;
    let first = (first_two / 40).min(2);
    let mut text = format!("{first}.{}", first_two - first * 40);
    arcs.try_for_each(|arc| write!(text, ".{}", arc?).ok())?;
    Some(text)
}

fn text(tag: u8, value: &[u8]) -> Option<String> {
    match (tag, value.as_chunks()) {
        (BMP_STRING, (units, [])) => {
            String::from_utf16(&units.iter().copied().map(u16::from_be_bytes).collect::<Vec<_>>()).ok()
        }
        (TELETEX_STRING, _) => Some(value.iter().copied().map(char::from).collect()),
        _ if UTF8_STRINGS.contains(&tag) => String::from_utf8(value.to_vec()).ok(),
        _ => None,
    }
}
