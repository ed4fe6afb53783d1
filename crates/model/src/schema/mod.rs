//! Attribute types and object classes, with every reference between them resolved (RFC 4512).

mod attribute;
mod build;
mod built_in;
mod check;
mod class;
mod description;
mod inheritance;
mod secrets;

use ahash::AHashMap;
pub use attribute::{AttrId, AttrSet, AttributeType};
pub use build::{Definitions, Named, SchemaError};
pub use check::SchemaViolation;
pub use class::ObjectClass;
pub use description::{BadDescription, Description};

/// An immutable schema. An [`AttrId`] means something only to the schema that gave it.
#[derive(Debug)]
pub struct Schema {
    /// By id.
    attributes: Vec<AttributeType>,
    classes: Vec<ObjectClass>,
    attribute_names: Names,
    class_names: Names,
    custom: Definitions,
}

impl Schema {
    /// For an id of another schema, this is the type of undefined attributes.
    pub fn attribute(&self, id: AttrId) -> &AttributeType {
        self.attributes.get(id.index()).unwrap_or(&self.attributes[AttrId::UNDEFINED.index()])
    }

    pub fn find_attribute(&self, name_or_oid: &str) -> Option<&AttributeType> {
        self.attributes.get(self.attribute_names.get(name_or_oid.as_bytes())?)
    }

    pub fn find_class(&self, name_or_oid: impl AsRef<[u8]>) -> Option<&ObjectClass> {
        self.classes.get(self.class_names.get(name_or_oid.as_ref())?)
    }

    pub fn attributes(&self) -> impl Iterator<Item = &AttributeType> {
        self.attributes.iter().filter(|attribute| attribute.id != AttrId::UNDEFINED)
    }

    pub fn classes(&self) -> impl Iterator<Item = &ObjectClass> {
        self.classes.iter()
    }

    /// What was added to the built-in definitions, or replaces some.
    pub fn custom(&self) -> &Definitions {
        &self.custom
    }

    /// Whether an attribute type or a class has this name or OID.
    pub fn defines(&self, name_or_oid: &str) -> bool {
        self.first_name_of(name_or_oid).is_some()
    }

    /// The first name of the class, or else attribute type, that has this name or OID.
    pub(crate) fn first_name_of(&self, name_or_oid: &str) -> Option<&str> {
        let class = self.find_class(name_or_oid).map(ObjectClass::name);
        class.or_else(|| self.find_attribute(name_or_oid).map(AttributeType::name))
    }
}

/// Whether this has the form of a name or OID. Real schemas put `_` in names and use words as OIDs.
pub(crate) fn is_descriptor(text: &[u8]) -> bool {
    text.first().is_some_and(u8::is_ascii_alphanumeric)
        && text.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.' | b'_'))
}

/// Positions by name or OID, in any case.
#[derive(Debug, Default)]
struct Names(AHashMap<Box<[u8]>, usize>);

impl Names {
    fn get(&self, name: &[u8]) -> Option<usize> {
        // A buffer of fixed size changes its case in a few instructions.
        let mut lower = [0; 32];
        let Some(start) = lower.get_mut(..name.len()) else {
            return self.0.get(name.to_ascii_lowercase().as_slice()).copied();
        };
        start.copy_from_slice(name);
        lower.make_ascii_lowercase();
        self.0.get(&lower[..name.len()]).copied()
    }

    /// Returns the position that had the name before.
    fn insert(&mut self, name: &str, position: usize) -> Option<usize> {
        self.0.insert(name.as_bytes().to_ascii_lowercase().into(), position)
    }
}
