use super::parse::{DnError, Parser};
use crate::Schema;
use crate::matching::string::{self, Case, Edges};

/// Writes a value so that it stays one value inside a DN.
pub fn escape_value(value: &[u8]) -> String {
    let mut out = Vec::with_capacity(value.len());
    write_escaped(value, &mut out);
    String::from_utf8_lossy(&out).into_owned()
}

/// Appends the normal form of a DN.
pub fn write_key(text: &str, schema: &Schema, key: &mut Vec<u8>) -> Result<(), DnError> {
    write_text_and_key(text, schema, None, key)
}

pub fn write_text_and_key(
    text: &str,
    schema: &Schema,
    mut tidy: Option<&mut Vec<u8>>,
    key: &mut Vec<u8>,
) -> Result<(), DnError> {
    let mut parser = Parser::new(text);
    let mut rdn_start = key.len();
    let mut separator = None;
    while let Some(ava) = parser.next()? {
        if let Some(tidy) = tidy.as_deref_mut() {
            tidy.extend(separator);
            tidy.extend_from_slice(ava.name.as_bytes());
            tidy.push(b'=');
            write_escaped(&ava.value, tidy);
        }
        key.extend(separator);
        if separator == Some(b',') {
            rdn_start = key.len();
        }
        let name = schema.find_attribute(ava.name).map_or(ava.name, |attribute| attribute.name());
        key.extend(name.bytes().map(|byte| byte.to_ascii_lowercase()));
        key.push(b'=');
        write_normal_value(&ava.value, key);
        if separator == Some(b'+') && !ava.rdn_goes_on {
            sort_parts(key, rdn_start);
        }
        separator = Some(if ava.rdn_goes_on { b'+' } else { b',' });
    }
    Ok(())
}

/// Names ignore case whatever their attributes' rules, as in 389 DS.
fn write_normal_value(value: &[u8], key: &mut Vec<u8>) {
    let start = key.len();
    if string::prepare(value, Case::Fold, Edges::TRIM, key).is_none() {
        key.extend_from_slice(value);
    }
    if !is_plain(&key[start..]) {
        let normal = key.split_off(start);
        write_escaped(&normal, key);
    }
}

fn sort_parts(key: &mut Vec<u8>, rdn_start: usize) {
    let rdn = key.split_off(rdn_start);
    let mut parts: Vec<&[u8]> = rdn.split(|byte| *byte == b'+').collect();
    parts.sort_unstable();
    key.extend(parts.join(&b'+'));
}

fn is_special(byte: u8) -> bool {
    matches!(byte, b',' | b'+' | b'"' | b'\\' | b'<' | b'>' | b';' | b'=') || byte.is_ascii_control()
}

fn is_plain(value: &[u8]) -> bool {
    !matches!(value, [b' ' | b'#', ..] | [.., b' ']) && value.iter().all(|byte| byte.is_ascii() && !is_special(*byte))
}

fn write_escaped(value: &[u8], out: &mut Vec<u8>) {
    const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
    if is_plain(value) {
        return out.extend_from_slice(value);
    }
    let is_utf8 = str::from_utf8(value).is_ok();
    for (position, &byte) in value.iter().enumerate() {
        let (is_first, is_last) = (position == 0, position + 1 == value.len());
        let at_edge = (byte == b' ' && (is_first || is_last)) || (byte == b'#' && is_first);
        if at_edge || is_special(byte) || !(is_utf8 || byte.is_ascii()) {
            out.extend([b'\\', DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 15)]]);
        } else {
            out.push(byte);
        }
    }
}
