use std::collections::BTreeMap;

use alder_model::collections::{PackedSet, keyed_hash};
use alder_model::entry::Delta;
use alder_model::matching::Matching;
use alder_model::{AttrId, Attribute, Entry};
use rayon::prelude::*;

use super::IndexKinds;
use super::equality::Equality;
use super::ordered::{self, Ordered};
use super::signature::{Signatures, signature};
use crate::id_set::IdSet;
use crate::{Data, EntryId};

/// The indexes of one attribute type, whatever its options, over the normal forms of its values.
#[derive(Debug, Clone)]
pub struct AttributeIndex {
    attribute: AttrId,
    kinds: IndexKinds,
    /// How many values it was built from.
    values: usize,
    pub present: IdSet,
    pub equality: Option<Equality>,
    /// Serves ranges, and substrings that have a first part.
    pub ordered: Option<Ordered>,
    pub signatures: Option<Signatures>,
}

impl AttributeIndex {
    /// Builds them all, in the order of `wanted`, in one parallel pass over the entries.
    pub fn build_all(data: &Data, wanted: &BTreeMap<AttrId, IndexKinds>) -> Vec<Self> {
        let Some(last) = wanted.keys().next_back() else { return Vec::new() };
        let mut positions = vec![None; last.index() + 1];
        wanted.keys().enumerate().for_each(|(position, id)| positions[id.index()] = Some(position));
        let position_of = |id: AttrId| positions.get(id.index()).copied().flatten();
        let fresh = || wanted.iter().map(|(id, kinds)| Keys::new(data, *id, *kinds)).collect::<Vec<_>>();

        let entries: Vec<_> = data.entries().collect();
        let shares = entries.par_chunks(entries.len().div_ceil(rayon::current_num_threads()).max(1024));
        let gathered = shares.map(|share| {
            let mut all = fresh();
            for entry in share {
                for attribute in entry.attributes_where(|id| position_of(id).is_some()) {
                    position_of(attribute.id()).into_iter().for_each(|position| all[position].add(entry.id, attribute));
                }
            }
            all
        });
        let all = gathered.reduce_with(|left, right| left.into_iter().zip(right).map(Keys::join).collect());
        all.unwrap_or_else(fresh).into_par_iter().map(Keys::into_index).collect()
    }

    pub fn attribute(&self) -> AttrId {
        self.attribute
    }

    pub fn kinds(&self) -> IndexKinds {
        self.kinds
    }

    pub fn bytes(&self) -> usize {
        let per_value = 9 * usize::from(self.equality.is_some()) + 17 * usize::from(self.ordered.is_some());
        self.values * per_value + self.present.len() as usize * (1 + 17 * usize::from(self.signatures.is_some()))
    }

    /// A key stays while any value of the entry, with any options, still has it.
    pub fn update(&mut self, EntryId(id): EntryId, entry: &Entry, delta: &Delta) {
        let attribute = self.attribute;
        let attributes = || entry.attributes_where(move |id| id == attribute);
        let remaining = || attributes().flat_map(Attribute::values).map(|value| value.normal);
        let added = || delta.added.iter().map(|value| value.normal);
        let removed = || delta.removed.iter().map(|value| value.normal);

        if entry.has(attribute) {
            self.present.insert(id)
        } else {
            self.present.remove(id)
        }
        if let Some(equality) = &mut self.equality {
            let is_gone = |hash: &u32| !attributes().any(|attribute| attribute.contains_hash(*hash));
            removed().map(keyed_hash).filter(is_gone).for_each(|hash| equality.remove(hash, id));
            added().for_each(|normal| equality.insert(keyed_hash(normal), id));
        }
        let is_pure_addition = delta.removed.is_empty();
        if let Some(ordered) = &mut self.ordered {
            ordered.remove(id, removed());
            if is_pure_addition { ordered.insert(id, added()) } else { ordered.insert(id, remaining()) }
        }
        if let Some(signatures) = &mut self.signatures {
            if is_pure_addition {
                signatures.widen(id, signature(added()));
            } else {
                signatures.replace(id, signature(remaining()));
            }
        }
    }
}

/// An index's keys, gathered to be loaded at once.
struct Keys {
    attribute: AttrId,
    kinds: IndexKinds,
    matching: Matching,
    values: usize,
    present: Vec<u32>,
    hashes: Vec<u64>,
    ordered: Vec<u128>,
    signatures: Vec<(u32, u128)>,
}

impl Keys {
    fn new(data: &Data, attribute: AttrId, kinds: IndexKinds) -> Self {
        let matching = data.schema.attribute(attribute).equality;
        let (present, hashes, ordered, signatures) = Default::default();
        Self { attribute, kinds, matching, values: 0, present, hashes, ordered, signatures }
    }

    fn is_ordered(&self) -> bool {
        self.kinds.ordering || self.kinds.substrings
    }

    fn add(&mut self, EntryId(id): EntryId, attribute: Attribute) {
        self.present.push(id);
        for value in attribute.values() {
            self.values += 1;
            if self.kinds.equality {
                self.hashes.push(PackedSet::pair(keyed_hash(value.normal), id));
            }
            if self.is_ordered() {
                self.ordered.push(ordered::key(self.matching, value.normal, id));
            }
        }
        if self.kinds.substrings {
            self.signatures.push((id, signature(attribute.values().map(|value| value.normal))));
        }
    }

    fn join((mut earlier, mut later): (Self, Self)) -> Self {
        earlier.values += later.values;
        earlier.present.append(&mut later.present);
        earlier.hashes.append(&mut later.hashes);
        earlier.ordered.append(&mut later.ordered);
        earlier.signatures.append(&mut later.signatures);
        earlier
    }

    fn into_index(self) -> AttributeIndex {
        AttributeIndex {
            attribute: self.attribute,
            kinds: self.kinds,
            values: self.values,
            present: IdSet::from_sorted(&self.present),
            ordered: self.is_ordered().then(|| Ordered::from_keys(self.matching, self.ordered)),
            equality: self.kinds.equality.then(|| Equality::from_pairs(self.hashes)),
            signatures: self.kinds.substrings.then(|| self.signatures.into_iter().collect()),
        }
    }
}
