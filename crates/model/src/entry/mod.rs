//! Entries, packed small: each value is held once as written, and once in normal form if that differs.

mod delta;
mod editor;
mod shape;
mod strips;
mod value;
mod value_set;

use std::borrow::Cow;
use std::sync::Arc;

pub use delta::Delta;
pub use editor::Editor;
use shape::{Place, Shape};
use strips::Strips;
pub use value::{Value, Values};
pub use value_set::ValueSet;

use crate::collections::keyed_hash;
use crate::{AttrId, Description, Dn, RawAttribute, RawEntry, Schema};

/// An immutable entry, resolved against a schema. An [`Editor`] makes the next version.
#[derive(Debug, Clone, Default)]
pub struct Entry {
    dn: Dn,
    shape: Arc<Shape>,
    /// For each attribute, its packed values, unless they are in the shape or in `large`.
    packed: Strips,
    large: Box<[ValueSet]>,
}

/// An attribute of an entry. It has at least one value.
#[derive(Debug, Clone, Copy)]
pub struct Attribute<'a> {
    id: AttrId,
    label: &'a str,
    packed: &'a [u8],
    large: Option<&'a ValueSet>,
}

impl Entry {
    pub fn dn(&self) -> &Dn {
        &self.dn
    }

    #[must_use]
    pub fn with_dn(self, dn: Dn) -> Self {
        Self { dn, ..self }
    }

    pub fn edit<'a>(&'a self, schema: &'a Schema) -> Editor<'a> {
        Editor::of(self, schema)
    }

    pub fn attributes(&self) -> impl Iterator<Item = Attribute<'_>> {
        self.attributes_where(|_| true)
    }

    /// The attributes whose type passes the test, with any options. The others are not read at all.
    pub fn attributes_where(&self, mut wanted: impl FnMut(AttrId) -> bool) -> impl Iterator<Item = Attribute<'_>> {
        let positions = self.shape.ids().iter().enumerate().filter(move |(_, id)| wanted(**id));
        positions.map(|(position, _)| self.attribute_at(position))
    }

    /// The attribute with exactly this description.
    pub fn attribute(&self, description: &Description) -> Option<Attribute<'_>> {
        self.attributes_where(|id| id == description.id).find(|attribute| attribute.description() == *description)
    }

    /// Whether it has an attribute of this type, with any options.
    pub fn has(&self, id: AttrId) -> bool {
        self.shape.ids().contains(&id)
    }

    /// The values of a type without options.
    pub fn values(&self, id: AttrId) -> Values<'_> {
        self.attribute(&id.into()).map(Attribute::values).unwrap_or_default()
    }

    /// The values of the attribute with this description, whether or not the schema defines it.
    pub fn values_named(&self, name: &str, schema: &Schema) -> Values<'_> {
        let attribute = schema.describe(name).ok().and_then(|description| self.attribute(&description));
        attribute.map(Attribute::values).unwrap_or_default()
    }

    /// Whether a type without options has the value with this normal form.
    pub fn contains(&self, id: AttrId, normal: &[u8]) -> bool {
        self.attribute(&id.into()).is_some_and(|attribute| attribute.contains(normal))
    }

    /// `name` is the class's first name, in any case.
    pub fn has_class(&self, name: &str) -> bool {
        self.has_any_class(&[name])
    }

    pub fn has_any_class(&self, names: &[&str]) -> bool {
        let is_named = |class: Value| names.iter().any(|name| class.normal.eq_ignore_ascii_case(name.as_bytes()));
        self.values(AttrId::OBJECT_CLASS).any(is_named)
    }

    pub fn large_attributes(&self) -> &[ValueSet] {
        &self.large
    }

    pub fn to_raw(&self, schema: &Schema) -> RawEntry {
        let raw = |attribute: Attribute| RawAttribute::new(attribute.name(schema), attribute.values().map(|v| v.raw));
        RawEntry { dn: self.dn.to_string(), attributes: self.attributes().map(raw).collect() }
    }

    #[inline(always)]
    fn attribute_at(&self, position: usize) -> Attribute<'_> {
        let (label, place, shared) = self.shape.slot(position);
        Attribute {
            id: self.shape.ids()[position],
            label,
            packed: if place == Place::Entry { self.packed.get(position) } else { shared },
            large: (place == Place::ValueSet).then(|| &self.large[self.shape.value_sets_before(position)]),
        }
    }
}

impl<'a> Attribute<'a> {
    pub fn id(self) -> AttrId {
        self.id
    }

    pub fn description(self) -> Description<'a> {
        Description { id: self.id, label: Cow::Borrowed(self.label) }
    }

    /// The type's first name, then the options.
    pub fn name(self, schema: &'a Schema) -> &'a str {
        if self.label.is_empty() { schema.attribute(self.id).name() } else { self.label }
    }

    pub fn values(self) -> Values<'a> {
        self.large.map_or_else(|| Values::packed(self.packed), ValueSet::values)
    }

    pub fn contains(self, normal: &[u8]) -> bool {
        match self.large {
            Some(set) => set.contains(normal),
            None => self.values().any(|value| value.normal == normal),
        }
    }

    /// Whether the normal form of some value has this [`keyed_hash`].
    pub fn contains_hash(self, hash: u32) -> bool {
        match self.large {
            Some(set) => set.contains_hash(hash),
            None => self.values().any(|value| keyed_hash(value.normal) == hash),
        }
    }

    /// Its values, if they are many or long enough to be kept in chunks.
    pub fn as_large(self) -> Option<&'a ValueSet> {
        self.large
    }
}
