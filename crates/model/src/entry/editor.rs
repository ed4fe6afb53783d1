use std::borrow::Cow;

use ahash::AHashMap;

use super::value::{Value, Values, locate};
use super::{Attribute, Entry, Place, Shape, Strips, ValueSet};
use crate::matching::Matching;
use crate::{AttrId, Description, Dn, Schema};

/// An attribute whose packed values pass this size moves to a [`ValueSet`].
const LARGE_BYTES: usize = 2048;

/// An entry in the making. It keeps each attribute a set, and checks nothing else.
#[derive(Debug)]
pub struct Editor<'a> {
    schema: &'a Schema,
    dn: Dn,
    /// One that loses its values keeps its place until the end.
    drafts: Vec<Draft<'a>>,
    normal: Vec<u8>,
}

#[derive(Debug)]
struct Draft<'a> {
    description: Description<'a>,
    packed: Cow<'a, [u8]>,
    large: Option<Box<ValueSet>>,
}

impl<'a> Editor<'a> {
    pub fn new(dn: Dn, schema: &'a Schema) -> Self {
        Self { schema, dn, drafts: Vec::with_capacity(32), normal: Vec::new() }
    }

    pub(super) fn of(entry: &'a Entry, schema: &'a Schema) -> Self {
        let mut editor = Self::new(entry.dn.clone(), schema);
        editor.drafts.extend(entry.attributes().map(|attribute| Draft {
            description: attribute.description(),
            packed: Cow::Borrowed(attribute.packed),
            large: attribute.large.cloned().map(Box::new),
        }));
        editor
    }

    pub fn schema(&self) -> &'a Schema {
        self.schema
    }

    pub fn dn(&self) -> &Dn {
        &self.dn
    }

    pub fn set_dn(&mut self, dn: Dn) {
        self.dn = dn;
    }

    /// Counts those that have lost their values too.
    pub fn attribute_count(&self) -> usize {
        self.drafts.len()
    }

    pub fn values(&self, description: &Description) -> Values<'_> {
        self.position(description).map(|position| self.drafts[position].view().values()).unwrap_or_default()
    }

    pub fn has(&self, description: &Description) -> bool {
        self.values(description).next().is_some()
    }

    pub fn contains(&self, description: &Description, value: &[u8]) -> bool {
        let normal = self.matching(description).normal_form(value, self.schema);
        self.position(description).is_some_and(|position| self.drafts[position].view().contains(&normal))
    }

    /// False, and no change, if an equal value is there.
    pub fn add(&mut self, description: &Description, value: &[u8]) -> bool {
        let position = self.open(description);
        self.normalize(description, value);
        if self.drafts[position].view().contains(&self.normal) {
            return false;
        }
        let value = Value { raw: value, normal: &self.normal };
        match &mut self.drafts[position] {
            Draft { large: Some(set), .. } => set.push(value),
            Draft { packed, .. } => value.pack(packed.to_mut()),
        }
        if self.drafts[position].packed.len() > LARGE_BYTES {
            self.enlarge(position);
        }
        true
    }

    /// False if no equal value is there.
    pub fn remove(&mut self, description: &Description, value: &[u8]) -> bool {
        let Some(position) = self.position(description) else { return false };
        self.normalize(description, value);
        match &mut self.drafts[position] {
            Draft { large: Some(set), .. } => set.remove(&self.normal),
            Draft { packed, .. } => {
                locate(packed, &self.normal).map(|place| drop(packed.to_mut().drain(place))).is_some()
            }
        }
    }

    /// False if the attribute was absent.
    pub fn clear(&mut self, description: &Description) -> bool {
        let Some(position) = self.position(description) else { return false };
        let draft = &mut self.drafts[position];
        let was_present = !draft.is_empty();
        (draft.packed, draft.large) = (Cow::default(), None);
        was_present
    }

    /// False if two of the values are equal; the first of them is kept.
    pub fn replace(&mut self, description: &Description, values: &[impl AsRef<[u8]>]) -> bool {
        let old = self.position(description).and_then(|position| self.drafts[position].large.clone());
        let Some(old) = old.filter(|_| values.len() > 1) else {
            self.clear(description);
            return values.iter().fold(true, |distinct, value| self.add(description, value.as_ref()) & distinct);
        };
        // Tools that synchronise a group send all of its members each time. Only the difference is applied.
        let matching = self.matching(description);
        let backwards = values.iter().rev().map(AsRef::as_ref);
        let wanted: AHashMap<Vec<u8>, &[u8]> =
            backwards.map(|raw| (matching.normal_form(raw, self.schema), raw)).collect();
        for unwanted in old.values().filter(|value| wanted.get(value.normal) != Some(&value.raw)) {
            self.remove(description, unwanted.raw);
        }
        for value in values {
            self.add(description, value.as_ref());
        }
        wanted.len() == values.len()
    }

    /// Makes this the only value of a type without options.
    pub fn set(&mut self, id: AttrId, value: impl AsRef<[u8]>) {
        self.replace(&id.into(), &[value]);
    }

    /// Lists in `objectClass` all that stands above the classes already there.
    pub fn add_superclasses(&mut self) {
        let (schema, object_class) = (self.schema, AttrId::OBJECT_CLASS.into());
        let listed = self.values(&object_class);
        let is_listed = |name: &str| listed.clone().any(|class| class.normal.eq_ignore_ascii_case(name.as_bytes()));
        let superclasses =
            listed.clone().filter_map(|name| schema.find_class(name.normal)).flat_map(|c| &c.superclasses);
        let missing: Vec<&String> = superclasses.filter(|name| !is_listed(name)).collect();
        for name in missing {
            self.add(&object_class, name.as_bytes());
        }
    }

    /// Takes an attribute as it was stored, even if a changed rule now finds two of its values equal.
    pub fn restore<'v>(&mut self, description: Description<'a>, values: impl Iterator<Item = &'v [u8]>) {
        let packed = self.pack(&description, values);
        self.drafts.push(Draft { description, packed: packed.into(), large: None });
    }

    /// As [`Self::restore`], for a large attribute. The chunks come by ascending number.
    pub fn restore_large<'v>(
        &mut self,
        description: Description<'a>,
        number: u32,
        chunks: impl Iterator<Item = (u32, impl Iterator<Item = &'v [u8]>)>,
    ) {
        let set = ValueSet::from_chunks(number, chunks.map(|(chunk, values)| (chunk, self.pack(&description, values))));
        self.drafts.push(Draft { description, packed: Cow::Borrowed(&[]), large: Some(set.into()) });
    }

    pub fn finish(mut self) -> Entry {
        self.drafts.retain(|draft| !draft.is_empty());
        let in_shape = |draft: &Draft| draft.description.label.len() + draft.packed_in(Place::Shape).len();
        let mut shape = Shape::with_capacity(self.drafts.len(), self.drafts.iter().map(in_shape).sum());
        for draft in &self.drafts {
            shape.push(draft.description.id, &draft.description.label, draft.place(), draft.packed_in(Place::Shape));
        }
        let packed = Strips::new(self.drafts.iter().map(|draft| draft.packed_in(Place::Entry)));
        let large = self.drafts.iter_mut().filter_map(|draft| draft.large.take()).map(|set| *set).collect();
        Entry { dn: self.dn, shape: shape.share(), packed, large }
    }

    fn matching(&self, description: &Description) -> Matching {
        self.schema.attribute(description.id).equality
    }

    fn normalize(&mut self, description: &Description, value: &[u8]) {
        self.normal.clear();
        self.matching(description).normalize(value, self.schema, &mut self.normal);
    }

    fn pack<'v>(&mut self, description: &Description, values: impl Iterator<Item = &'v [u8]>) -> Vec<u8> {
        let mut packed = Vec::with_capacity(64);
        for raw in values {
            self.normalize(description, raw);
            Value { raw, normal: &self.normal }.pack(&mut packed);
        }
        if packed.len() > LARGE_BYTES {
            packed.shrink_to_fit();
        }
        packed
    }

    fn position(&self, description: &Description) -> Option<usize> {
        self.drafts.iter().position(|draft| draft.description == *description)
    }

    fn open(&mut self, description: &Description) -> usize {
        self.position(description).unwrap_or_else(|| {
            let description = description.clone().into_owned();
            self.drafts.push(Draft { description, packed: Cow::Owned(Vec::with_capacity(64)), large: None });
            self.drafts.len() - 1
        })
    }

    fn enlarge(&mut self, position: usize) {
        let highest = self.drafts.iter().filter_map(|draft| draft.large.as_deref()).map(ValueSet::number).max();
        let mut set = ValueSet::new(highest.unwrap_or(0) + 1);
        let draft = &mut self.drafts[position];
        Values::packed(&std::mem::take(&mut draft.packed)).for_each(|value| set.push(value));
        draft.large = Some(set.into());
    }
}

impl Draft<'_> {
    fn view(&self) -> Attribute<'_> {
        Attribute {
            id: self.description.id,
            label: &self.description.label,
            packed: &self.packed,
            large: self.large.as_deref(),
        }
    }

    fn place(&self) -> Place {
        if self.large.is_some() { Place::ValueSet } else { Place::of_packed(self.description.id) }
    }

    fn packed_in(&self, place: Place) -> &[u8] {
        if self.place() == place { &self.packed } else { &[] }
    }

    fn is_empty(&self) -> bool {
        self.large.as_deref().map_or(self.packed.is_empty(), ValueSet::is_empty)
    }
}
