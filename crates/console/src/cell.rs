//! A value, as a page shows it.
#![allow(unused_qualifications, reason = "askama writes them for an enum")]

use alder_model::{AttributeType, Schema};
use askama::Template;
use askama::filters::HtmlSafe;

use crate::link::entry_link;
use crate::words::counted;

const BINARY_SYNTAXES: [&str; 8] =
    ["Audio", "Binary", "Certificate", "Certificate List", "Certificate Pair", "Fax", "JPEG", "Supported Algorithm"];
/// A longer text is treated as a file.
const MAX_TEXT_BYTES: usize = 16 << 10;

#[derive(Template)]
#[template(path = "parts/cell.html")]
pub enum Cell {
    Text(String),
    Entry { dn: String, address: String },
    File { summary: String, address: String },
}

impl HtmlSafe for Cell {}

impl Cell {
    /// `download` gives the address at which the value can be had as a file.
    pub fn of(kind: &AttributeType, value: &[u8], download: impl FnOnce() -> String) -> Self {
        match as_text(kind, value) {
            Some(dn) if kind.holds_dns() => Self::Entry { dn: dn.to_owned(), address: entry_link(dn) },
            Some(text) => Self::Text(text.to_owned()),
            None => Self::File { summary: summary(value), address: download() },
        }
    }
}

/// The type of an attribute, whatever options its name has.
pub fn kind_of<'a>(name: &str, schema: &'a Schema) -> &'a AttributeType {
    schema.attribute(schema.describe(name).map_or(alder_model::AttrId::UNDEFINED, |named| named.id))
}

/// Whether its values stay off the screen until they are asked for.
pub fn is_secret(name: &str, schema: &Schema) -> bool {
    schema.describe(name).is_ok_and(|named| schema.masks(&named))
}

pub fn is_binary(kind: &AttributeType) -> bool {
    BINARY_SYNTAXES.contains(&kind.syntax.name)
}

/// `None` unless a form would send the value back as it is, but for the spelling of its line breaks.
pub fn as_text<'a>(kind: &AttributeType, value: &'a [u8]) -> Option<&'a str> {
    let text = str::from_utf8(value).ok().filter(|_| !is_binary(kind) && value.len() <= MAX_TEXT_BYTES)?;
    let is_plain = |line: &str| line.chars().all(|letter| letter == '\t' || !letter.is_control());
    (!text.trim().is_empty() && text.lines().all(is_plain)).then_some(text)
}

pub fn summary(value: &[u8]) -> String {
    format!("Data, {}", counted(value.len(), "byte", "bytes"))
}
