//! The values of `mepStaticAttr` and `mepMappedAttr`.

use alder_model::{Description, Schema};
use alder_storage::{StoredEntry, View};

use crate::source::Source;

/// `type: text`, where the text has exactly one variable.
#[derive(Debug)]
pub struct Mapping {
    pub target: Description<'static>,
    prefix: String,
    pub source: Source,
    suffix: String,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum MappingError {
    #[error("expected an attribute name, a colon and a value")]
    NoPair,
    #[error("{0:?} is not an attribute name")]
    BadName(String),
    #[error("the server keeps `{0}`")]
    Kept(String),
    #[error("it is not UTF-8")]
    NotText,
    #[error("it has no variable; a fixed value belongs in `mepStaticAttr`")]
    NoVariable,
    #[error("it has more than one variable")]
    SeveralVariables,
    #[error("a `$` must start a variable; write `$$` for the sign itself")]
    LoneDollar,
    #[error("a `${{` is not closed")]
    Unclosed,
    #[error("secrets can be mapped only to secrets, and from them")]
    Secret,
}

impl Mapping {
    pub fn parse(value: &[u8], schema: &Schema) -> Result<Self, MappingError> {
        let (target, text) = split_pair(value, schema)?;
        let (prefix, rest) = literal(str::from_utf8(text).map_err(|_| MappingError::NotText)?);
        let (name, rest) = variable(rest.ok_or(MappingError::NoVariable)?)?;
        let (suffix, rest) = literal(rest);
        if let Some(rest) = rest {
            return Err(variable(rest).err().unwrap_or(MappingError::SeveralVariables));
        }
        let source = Source::parse(name, schema).ok_or_else(|| MappingError::BadName(name.to_owned()))?;
        if source.is_secret(schema) != schema.attribute(target.id).is_secret {
            return Err(MappingError::Secret);
        }
        Ok(Self { target, prefix, source, suffix })
    }

    /// `None` if the origin lacks the source attribute.
    pub fn value_for(&self, origin: &StoredEntry, view: View) -> Option<Vec<u8>> {
        Some(self.around(&self.source.first_value(origin, view)?))
    }

    /// As [`Self::value_for`], but a source value that stands in the origin's RDN comes first.
    pub fn name_for(&self, origin: &StoredEntry, view: View) -> Option<Vec<u8>> {
        let is_source = |name: &str| view.schema().describe(name).is_ok_and(|named| self.source.is(&named));
        let named = origin
            .dn()
            .rdn_values()
            .into_iter()
            .filter(|part| is_source(&part.name))
            .flat_map(|part| part.values)
            .next();
        named.map(|value| self.around(&value)).or_else(|| self.value_for(origin, view))
    }

    fn around(&self, value: &[u8]) -> Vec<u8> {
        [self.prefix.as_bytes(), value, self.suffix.as_bytes()].concat()
    }
}

/// Splits `type: value` at its first colon.
pub fn split_pair<'a>(pair: &'a [u8], schema: &Schema) -> Result<(Description<'static>, &'a [u8]), MappingError> {
    let mut halves = pair.splitn(2, |byte| *byte == b':');
    let name = String::from_utf8_lossy(halves.next().unwrap_or_default().trim_ascii());
    let value = halves.next().unwrap_or_default().trim_ascii_start();
    if name.is_empty() || value.is_empty() {
        return Err(MappingError::NoPair);
    }
    let target = schema.describe(&name).map_err(|_| MappingError::BadName(name.to_string()))?;
    if schema.attribute(target.id).definition.no_user_modification {
        return Err(MappingError::Kept(name.into_owned()));
    }
    Ok((target, value))
}

/// The text up to the first `$` that is not doubled, and what follows that sign.
fn literal(mut text: &str) -> (String, Option<&str>) {
    let mut plain = String::new();
    while let Some((before, after)) = text.split_once('$') {
        plain.push_str(before);
        let Some(rest) = after.strip_prefix('$') else { return (plain, Some(after)) };
        plain.push('$');
        text = rest;
    }
    (plain + text, None)
}

/// The name that follows a `$`, and the rest.
fn variable(text: &str) -> Result<(&str, &str), MappingError> {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | ';');
    let (name, rest) = match text.strip_prefix('{') {
        Some(braced) => braced.split_once('}').ok_or(MappingError::Unclosed)?,
        None => text.split_at(text.find(|c| !is_in_name(c)).unwrap_or(text.len())),
    };
    if name.is_empty() { Err(MappingError::LoneDollar) } else { Ok((name, rest)) }
}
