use std::borrow::Cow;

use super::{AttrId, Schema, is_descriptor};
use crate::{LdapError, ResultCode};

const MAX_DESCRIPTION_BYTES: usize = 255;
/// Options have no order, so comparing two descriptions takes the square of their number.
const MAX_OPTIONS: usize = 8;

/// An attribute type with its options, such as `cn;lang-fr` (RFC 4512 2.5).
#[derive(Debug, Clone)]
pub struct Description<'a> {
    pub id: AttrId,
    /// The whole description if it has options or an undefined type, and otherwise empty.
    pub(crate) label: Cow<'a, str>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum BadDescription {
    #[error("{0:?} is not an attribute name")]
    Malformed(String),
    #[error("an attribute name with its options may be at most {MAX_DESCRIPTION_BYTES} bytes long")]
    TooLong,
    #[error("an attribute name may have at most {MAX_OPTIONS} options")]
    TooManyOptions,
}

impl From<BadDescription> for LdapError {
    fn from(cause: BadDescription) -> Self {
        Self::new(ResultCode::ObjectClassViolation, cause)
    }
}

impl Schema {
    /// Resolves a description. A type that the schema lacks is no error: its id is [`AttrId::UNDEFINED`].
    pub fn describe(&self, text: &str) -> Result<Description<'static>, BadDescription> {
        if let Some(attribute) = self.find_attribute(text) {
            return Ok(attribute.id.into());
        }
        if text.len() > MAX_DESCRIPTION_BYTES {
            return Err(BadDescription::TooLong);
        }
        if !text.split(';').all(|part| is_descriptor(part.as_bytes())) {
            return Err(BadDescription::Malformed(text.to_owned()));
        }
        if text.matches(';').count() > MAX_OPTIONS {
            return Err(BadDescription::TooManyOptions);
        }
        let (name, options) = text.split_at(text.find(';').unwrap_or(text.len()));
        match self.find_attribute(name) {
            Some(known) if known.name().len() + options.len() > MAX_DESCRIPTION_BYTES => Err(BadDescription::TooLong),
            Some(known) => Ok(Description { id: known.id, label: [known.name(), options].concat().into() }),
            None => Ok(Description { id: AttrId::UNDEFINED, label: text.to_owned().into() }),
        }
    }
}

impl From<AttrId> for Description<'static> {
    fn from(id: AttrId) -> Self {
        Self { id, label: Cow::Borrowed("") }
    }
}

impl Description<'_> {
    /// The type's first name, then the options.
    pub fn name<'s>(&'s self, schema: &'s Schema) -> &'s str {
        if self.is_plain() { schema.attribute(self.id).name() } else { &self.label }
    }

    /// Whether it is a defined type without options.
    pub fn is_plain(&self) -> bool {
        self.label.is_empty()
    }

    pub fn is_defined(&self) -> bool {
        self.id != AttrId::UNDEFINED
    }

    pub fn options(&self) -> impl Iterator<Item = &str> {
        self.label.split(';').skip(1)
    }

    /// Whether `other` is this attribute, or a subtype of it by `SUP` or by further options.
    pub fn covers(&self, other: &Description, schema: &Schema) -> bool {
        if self.id == other.id {
            return self.is_plain() || (self.has_type_of(other) && other.has_options_of(self));
        }
        schema.attribute(self.id).family.contains(&other.id) && other.has_options_of(self)
    }

    pub fn has_type_of(&self, other: &Description) -> bool {
        self.id == other.id && (self.is_defined() || self.type_label().eq_ignore_ascii_case(other.type_label()))
    }

    pub fn has_options_of(&self, other: &Description) -> bool {
        other.options().all(|wanted| self.options().any(|option| option.eq_ignore_ascii_case(wanted)))
    }

    pub fn into_owned(self) -> Description<'static> {
        Description { id: self.id, label: Cow::Owned(self.label.into_owned()) }
    }

    fn type_label(&self) -> &str {
        self.label.split(';').next().unwrap_or_default()
    }
}

/// Options have no order and no case.
impl PartialEq<Description<'_>> for Description<'_> {
    fn eq(&self, other: &Description) -> bool {
        if self.is_plain() || other.is_plain() {
            return self.id == other.id && self.is_plain() == other.is_plain();
        }
        self.has_type_of(other) && self.has_options_of(other) && other.has_options_of(self)
    }
}
