//! Attribute indexes. They live in memory only, and give candidates: whoever uses one tests the entries again.

mod attribute;
mod equality;
mod ordered;
mod signature;

use std::collections::BTreeMap;
use std::ops::BitOr;
use std::sync::Arc;

use alder_model::entry::Delta;
use alder_model::{AttrId, Entry};
pub(crate) use attribute::AttributeIndex;
pub(crate) use equality::Holders;
pub(crate) use ordered::KeyRange;
pub(crate) use signature::SignatureProbe;

use crate::{Data, EntryId};

/// Which filter items an attribute's index serves. Any index serves presence.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct IndexKinds {
    pub equality: bool,
    pub ordering: bool,
    pub substrings: bool,
}

impl IndexKinds {
    pub const PRESENCE: Self = Self { equality: false, ordering: false, substrings: false };
    pub const EQUALITY: Self = Self { equality: true, ..Self::PRESENCE };
    pub const ORDERING: Self = Self { ordering: true, ..Self::PRESENCE };
    pub const SUBSTRINGS: Self = Self { substrings: true, ..Self::PRESENCE };
}

impl BitOr for IndexKinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            equality: self.equality || other.equality,
            ordering: self.ordering || other.ordering,
            substrings: self.substrings || other.substrings,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Indexes(Arc<BTreeMap<AttrId, Arc<AttributeIndex>>>);

impl Indexes {
    pub fn get(&self, id: AttrId) -> Option<&AttributeIndex> {
        self.0.get(&id).map(Arc::as_ref)
    }

    /// `entry` is the entry after the change; a deleted one is empty.
    pub fn update(&mut self, id: EntryId, entry: &Entry, deltas: &[Delta]) {
        for delta in deltas {
            if self.0.contains_key(&delta.description.id)
                && let Some(index) = Arc::make_mut(&mut self.0).get_mut(&delta.description.id)
            {
                Arc::make_mut(index).update(id, entry, delta);
            }
        }
    }
}

/// An index that was built beside the writer, and the data that it was built from.
#[derive(Debug)]
pub struct BuiltIndex {
    source: Data,
    index: AttributeIndex,
}

impl BuiltIndex {
    /// Roughly how much memory it takes.
    pub fn bytes(&self) -> usize {
        self.index.bytes()
    }
}

impl Data {
    pub fn index_kinds(&self, id: AttrId) -> Option<IndexKinds> {
        self.indexes.get(id).map(AttributeIndex::kinds)
    }

    /// Keeps or builds these indexes and drops the rest. Those that storage itself needs are added; secrets get none.
    pub fn set_indexes(&mut self, wanted: impl IntoIterator<Item = (AttrId, IndexKinds)>) {
        let needed = [AttrId::OBJECT_CLASS, AttrId::MEMBER, AttrId::UNIQUE_MEMBER].map(|id| (id, IndexKinds::EQUALITY));
        // With this one, a filter on a name that the schema lacks costs no scan.
        let needed = needed.into_iter().chain([(AttrId::UNDEFINED, IndexKinds::PRESENCE)]);
        let mut missing = BTreeMap::<AttrId, IndexKinds>::new();
        for (id, kinds) in needed.chain(wanted).filter(|(id, _)| !self.schema.attribute(*id).is_secret) {
            missing.entry(id).and_modify(|earlier| *earlier = *earlier | kinds).or_insert(kinds);
        }

        let indexes = Arc::make_mut(&mut self.indexes.0);
        indexes.retain(|id, index| missing.get(id) == Some(&index.kinds()) && missing.remove(id).is_some());
        let built = AttributeIndex::build_all(self, &missing);
        Arc::make_mut(&mut self.indexes.0).extend(missing.into_keys().zip(built.into_iter().map(Arc::new)));
    }

    /// Builds an index for [`Self::install_index`]. `None` for a secret.
    pub fn build_index(&self, id: AttrId, kinds: IndexKinds) -> Option<BuiltIndex> {
        let wanted = (!self.schema.attribute(id).is_secret).then(|| BTreeMap::from([(id, kinds)]))?;
        Some(BuiltIndex { index: AttributeIndex::build_all(self, &wanted).pop()?, source: self.clone() })
    }

    /// Brings an index up to date and puts it in use. False if the schema has changed since it was built.
    pub fn install_index(&mut self, BuiltIndex { source, mut index }: BuiltIndex) -> bool {
        if !Arc::ptr_eq(&source.schema, &self.schema) {
            return false;
        }
        let (attribute, nothing) = (index.attribute(), Entry::default());
        source.entries.diff(&self.entries, |id, before, after| {
            let [before, after] = [before, after].map(|entry| entry.map_or(&nothing, |entry| entry));
            for delta in before.diff(after).iter().filter(|delta| delta.description.id == attribute) {
                index.update(EntryId(id), after, delta);
            }
        });
        Arc::make_mut(&mut self.indexes.0).insert(attribute, Arc::new(index));
        true
    }
}
