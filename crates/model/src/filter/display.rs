//! Writing filters as text (RFC 4515).

use std::fmt::{self, Display, Formatter, Write};

use super::text::is_name_character;
use super::{Assertion, ExtensibleMatch, Filter, Substrings};

/// Writes RFC 4515, on one line whatever the filter holds.
impl Display for Filter {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_char('(')?;
        match self {
            Self::And(filters) => write_list(f, '&', filters),
            Self::Or(filters) => write_list(f, '|', filters),
            Self::Not(filter) => write!(f, "!{filter}"),
            Self::Present(attribute) => write!(f, "{}=*", Escaped::name(attribute)),
            Self::Equal(assertion) => write_assertion(f, "=", assertion),
            Self::Approximate(assertion) => write_assertion(f, "~=", assertion),
            Self::GreaterOrEqual(assertion) => write_assertion(f, ">=", assertion),
            Self::LessOrEqual(assertion) => write_assertion(f, "<=", assertion),
            Self::Substring { attribute, parts } => write_substrings(f, attribute, parts),
            Self::Extensible(item) => write_extensible(f, item),
        }?;
        f.write_char(')')
    }
}

/// Spells any bytes as an assertion value that cannot end the filter, the quoted ACI or the log line around it.
pub fn escape_value(value: &[u8]) -> String {
    Escaped::value(value).to_string()
}

fn write_list(f: &mut Formatter<'_>, operator: char, filters: &[Filter]) -> fmt::Result {
    f.write_char(operator)?;
    filters.iter().try_for_each(|filter| filter.fmt(f))
}

fn write_assertion(f: &mut Formatter<'_>, operator: &str, Assertion { attribute, value }: &Assertion) -> fmt::Result {
    write!(f, "{}{operator}{}", Escaped::name(attribute), Escaped::value(value))
}

fn write_substrings(f: &mut Formatter<'_>, attribute: &str, parts: &Substrings) -> fmt::Result {
    write!(f, "{}={}*", Escaped::name(attribute), Escaped::value(parts.initial.as_deref().unwrap_or_default()))?;
    parts.any.iter().try_for_each(|part| write!(f, "{}*", Escaped::value(part)))?;
    Escaped::value(parts.last.as_deref().unwrap_or_default()).fmt(f)
}

fn write_extensible(f: &mut Formatter<'_>, item: &ExtensibleMatch) -> fmt::Result {
    Escaped::name(item.attribute.as_deref().unwrap_or_default()).fmt(f)?;
    if item.dn_attributes {
        f.write_str(":dn")?;
    }
    if let Some(rule) = &item.rule {
        write!(f, ":{}", Escaped::name(rule))?;
    }
    write!(f, ":={}", Escaped::value(&item.value))
}

/// Bytes shown as text, with `\xx` for all but the plain characters.
struct Escaped<'a> {
    bytes: &'a [u8],
    is_plain: fn(char) -> bool,
}

impl<'a> Escaped<'a> {
    fn value(bytes: &'a [u8]) -> Self {
        let is_plain = |character: char| {
            !character.is_control() && !matches!(character, '*' | '(' | ')' | '\\' | '"' | '\u{2028}' | '\u{2029}')
        };
        Self { bytes, is_plain }
    }

    /// A client may send any string as a name. Escaped, a bad one fails to parse instead of changing the filter.
    fn name(name: &'a str) -> Self {
        let is_plain = |character| is_name_character(character) || matches!(character, '.' | ';');
        Self { bytes: name.as_bytes(), is_plain }
    }
}

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let write_hex =
            |f: &mut Formatter<'_>, bytes: &[u8]| bytes.iter().try_for_each(|byte| write!(f, "\\{byte:02x}"));
        for chunk in self.bytes.utf8_chunks() {
            for character in chunk.valid().chars() {
                if (self.is_plain)(character) {
                    f.write_char(character)?;
                } else {
                    write_hex(f, character.encode_utf8(&mut [0; 4]).as_bytes())?;
                }
            }
            write_hex(f, chunk.invalid())?;
        }
        Ok(())
    }
}
