//! `($dn)`, `[$dn]` and `($attr.NAME)`. What they stand for stays text: it never becomes a wildcard or a filter item.

use alder_model::{AttrId, Description, Dn, Schema, dn, filter};

use super::Compiled;
use super::attributes::describe;
use crate::error::Expected;
use crate::syntax::Text;

#[derive(Debug, Clone, PartialEq)]
pub enum Macro {
    /// `($dn)`.
    Captured,
    /// `[$dn]`.
    CapturedOrAbove,
    Attribute(Description<'static>),
}

#[derive(Debug)]
pub struct Template {
    /// Each macro, with the text before it.
    pieces: Vec<(String, Macro)>,
    end: String,
}

pub enum MacroValues<'v> {
    /// Stand-ins, to check a template when it is written.
    Examples,
    Chosen(&'v [(&'v Macro, &'v [u8])]),
}

impl Macro {
    pub fn attribute(&self) -> Option<AttrId> {
        if let Self::Attribute(named) = self { Some(named.id) } else { None }
    }
}

impl Template {
    /// `captures` says whether the ACI's target has `($dn)`.
    pub fn new(Text { text, position }: &Text, captures: bool, schema: &Schema) -> Compiled<Self> {
        let (mut pieces, mut rest) = (Vec::new(), text.as_str());
        while let Some(start) = rest.as_bytes().windows(2).position(|pair| pair == b"($" || pair == b"[$") {
            let (before, found) = rest.split_at(start);
            let position = position + text.len() - found.len();
            let written = found.split_inclusive([')', ']']).next().unwrap_or_default();
            let lower = written.to_ascii_lowercase();
            let name = match (lower.as_str(), lower.strip_prefix("($attr.").and_then(|name| name.strip_suffix(')'))) {
                (_, Some(name)) => Macro::Attribute(describe(&Text { text: name.to_owned(), position }, schema)?),
                ("($dn)" | "[$dn]", _) if !captures => {
                    return Err(Expected::at(position, "`($dn)` in the ACI's `target`, to give a value to the macro"));
                }
                ("($dn)", _) => Macro::Captured,
                ("[$dn]", _) => Macro::CapturedOrAbove,
                _ => return Err(Expected::at(position, "`($dn)`, `[$dn]` or `($attr.NAME)`")),
            };
            pieces.push((before.to_owned(), name));
            rest = &found[written.len()..];
        }
        Ok(Self { pieces, end: rest.to_owned() })
    }

    pub fn macros(&self) -> impl Iterator<Item = &Macro> {
        self.pieces.iter().map(|(_, name)| name)
    }

    pub fn has_macros(&self) -> bool {
        !self.pieces.is_empty()
    }

    /// A value has the escapes of a DN only where it stands in one.
    pub fn as_filter(&self, values: &MacroValues, schema: &Schema) -> String {
        let mut text = String::new();
        for (before, which) in &self.pieces {
            text += before;
            let value = match (which, values.get(which), open_dn(&text, schema)) {
                (Macro::Attribute(_), value, Some(name)) if ends_in_value(name) => dn::escape_value(value).into(),
                (Macro::Captured | Macro::CapturedOrAbove, key, None) if is_part_of_value(key) => unescape(key),
                (_, value, _) => value.to_vec(),
            };
            text += &filter::escape_value(&value);
        }
        text + &self.end
    }

    /// `None` if a value that stands for whole RDNs is no DN.
    pub fn as_dn(&self, values: &MacroValues, schema: &Schema) -> Option<String> {
        let mut name = String::new();
        for (before, which) in &self.pieces {
            name += before;
            let text = match (which, values.get(which)) {
                (Macro::Attribute(_), value) if ends_in_value(&name) => dn::escape_value(value),
                (Macro::Attribute(_), value) => Dn::from_value(value, schema).ok()?.to_string(),
                (_, key) => String::from_utf8_lossy(key).into_owned(),
            };
            name += &text.replace('*', "\\2A").replace('$', "\\24");
        }
        Some(name + &self.end)
    }
}

impl MacroValues<'_> {
    fn get(&self, wanted: &Macro) -> &[u8] {
        match self {
            Self::Examples => b"o=x",
            Self::Chosen(values) => values.iter().find(|(name, _)| *name == wanted).map_or(b"", |(_, value)| value),
        }
    }
}

/// If the start of a filter ends in the value of an item on DNs, that value so far.
fn open_dn<'f>(filter: &'f str, schema: &Schema) -> Option<&'f str> {
    let (left, value) = filter.rsplit('(').next()?.split_once('=')?;
    let attribute = schema.describe(left.split([':', '~', '<', '>']).next()?.trim()).ok()?;
    schema.attribute(attribute.id).holds_dns().then_some(value)
}

/// Whether the start of a DN ends after the `=` of an RDN.
fn ends_in_value(name: &str) -> bool {
    name.rsplit([',', '+']).next().is_some_and(|part| part.contains('='))
}

/// A key escapes these bytes in its values.
fn is_part_of_value(key: &[u8]) -> bool {
    !key.iter().any(|byte| b",+=".contains(byte))
}

/// The only escapes in a key are a `\` and two hex digits.
fn unescape(key: &[u8]) -> Vec<u8> {
    let decode = |digits: &[u8]| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok();
    let mut parts = key.split(|byte| *byte == b'\\');
    let mut value = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at(part.len().min(2));
        value.extend(decode(digits).iter().chain(rest));
    }
    value
}
