//! Whether an entry is what its object classes say.

use smallvec::SmallVec;

use super::{AttrId, Description, ObjectClass, Schema};
use crate::{Entry, LdapError, ResultCode};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SchemaViolation {
    #[error("the entry has no objectClass")]
    NoClass,
    #[error("the object class {0:?} is not defined")]
    UnknownClass(String),
    #[error("the object class `{class}` requires `{attribute}`")]
    Missing { class: String, attribute: String },
    #[error("the attribute `{0}` is not defined")]
    Undefined(String),
    #[error("no object class of the entry allows `{0}`")]
    NotAllowed(String),
    #[error("`{0}` takes only one value")]
    SeveralValues(String),
    #[error("value {number} of `{attribute}` is not a valid {syntax}")]
    Syntax { attribute: String, number: usize, syntax: &'static str },
}

impl From<SchemaViolation> for LdapError {
    fn from(cause: SchemaViolation) -> Self {
        match cause {
            SchemaViolation::Syntax { .. } => Self::new(ResultCode::InvalidAttributeSyntax, cause),
            _ => Self::new(ResultCode::ObjectClassViolation, cause),
        }
    }
}

impl Schema {
    /// As in 389 DS, an entry may have any number of structural classes.
    pub fn check_entry(&self, entry: &Entry) -> Result<(), SchemaViolation> {
        let classes = entry.values(AttrId::OBJECT_CLASS).map(|name| {
            let unknown = || SchemaViolation::UnknownClass(String::from_utf8_lossy(name.raw).into_owned());
            self.find_class(name.normal).ok_or_else(unknown)
        });
        let classes: SmallVec<[&ObjectClass; 8]> = classes.collect::<Result<_, _>>()?;
        if classes.is_empty() {
            return Err(SchemaViolation::NoClass);
        }
        for class in &classes {
            if let Some(missing) = class.required.iter().find(|id| !entry.has(**id)) {
                let attribute = self.attribute(*missing).name().to_owned();
                return Err(SchemaViolation::Missing { class: class.name().to_owned(), attribute });
            }
        }

        let allows_anything = entry.has_class("extensibleObject");
        for attribute in entry.attributes() {
            let (id, name) = (attribute.id(), || attribute.name(self).to_owned());
            let kind = self.attribute(id);
            if !(allows_anything || kind.is_operational() || classes.iter().any(|class| class.allowed.contains(id))) {
                let violation =
                    if id == AttrId::UNDEFINED { SchemaViolation::Undefined } else { SchemaViolation::NotAllowed };
                return Err(violation(name()));
            }
            if kind.definition.single_valued && attribute.values().nth(1).is_some() {
                return Err(SchemaViolation::SeveralValues(name()));
            }
        }
        Ok(())
    }

    /// Whether the entry's classes allow an attribute of this type.
    pub fn allows(&self, entry: &Entry, id: AttrId) -> bool {
        let mut classes = entry.values(AttrId::OBJECT_CLASS).filter_map(|name| self.find_class(name.normal));
        self.attribute(id).is_operational()
            || entry.has_class("extensibleObject")
            || classes.any(|class| class.allowed.contains(id))
    }

    pub fn check_syntax(
        &self,
        description: &Description,
        values: impl IntoIterator<Item: AsRef<[u8]>>,
    ) -> Result<(), SchemaViolation> {
        let syntax = self.attribute(description.id).syntax;
        // An object class that is no name is an unknown class, which `check_entry` reports.
        let invalid = values
            .into_iter()
            .position(|value| description.id != AttrId::OBJECT_CLASS && !syntax.accepts(value.as_ref()));
        invalid.map_or(Ok(()), |position| {
            let attribute = description.name(self).to_owned();
            Err(SchemaViolation::Syntax { attribute, number: position + 1, syntax: syntax.name })
        })
    }
}
