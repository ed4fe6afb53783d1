use std::num::NonZeroU128;

use alder_model::collections::ChunkedVec;
use alder_model::matching::SubstringPattern;
use alder_model::{AttrId, Attribute};
use roaring::RoaringBitmap;

use crate::{Data, EntryId};

/// With this many entries that really hold a substring, a search is large whatever else it is offered.
const MOST_CONFIRMED: usize = 5000;
const MOST_VALUES_READ: usize = 64;

/// For each entry, 128 bits in which every three-byte run of its values sets one. A substring can only be there if
/// its own bits are. Reading all of them is a hundred times quicker than reading the entries, and unlike with a
/// list of entries for each run, a write changes one slot.
#[derive(Debug, Clone, Default)]
pub struct Signatures(ChunkedVec<NonZeroU128>);

pub struct SignatureProbe<'a> {
    signatures: &'a ChunkedVec<NonZeroU128>,
    attribute: AttrId,
    pattern: &'a SubstringPattern,
    bits: u128,
}

pub fn signature<'v>(normals: impl Iterator<Item = &'v [u8]>) -> u128 {
    let bit = |run: &[u8]| u32::from_le_bytes([run[0], run[1], run[2], 0]).wrapping_mul(0x9e37_79b1) >> 25;
    normals.flat_map(|normal| normal.windows(3)).fold(0, |bits, run| bits | 1 << bit(run))
}

impl Signatures {
    pub fn widen(&mut self, id: u32, bits: u128) {
        self.replace(id, bits | self.0.get(id).map_or(0, |old| old.get()));
    }

    pub fn replace(&mut self, id: u32, bits: u128) {
        match NonZeroU128::new(bits) {
            Some(bits) => self.0.insert(id, bits),
            None => drop(self.0.remove(id)),
        }
    }

    /// `None` if every part is too short.
    pub fn probe<'a>(&'a self, attribute: AttrId, pattern: &'a SubstringPattern) -> Option<SignatureProbe<'a>> {
        let bits = signature(pattern.parts());
        (bits != 0).then_some(SignatureProbe { signatures: &self.0, attribute, pattern, bits })
    }
}

impl FromIterator<(u32, u128)> for Signatures {
    fn from_iter<I: IntoIterator<Item = (u32, u128)>>(entries: I) -> Self {
        let mut signatures = Self::default();
        entries.into_iter().for_each(|(id, bits)| signatures.widen(id, bits));
        signatures
    }
}

impl SignatureProbe<'_> {
    pub fn passes(&self, id: u32) -> bool {
        self.signatures.get(id).is_some_and(|found| found.get() & self.bits == self.bits)
    }

    /// A tenth of all signatures pass for any three letters, which would use up a search's look-through limit. So the
    /// values are read here.
    pub fn ids(&self, data: &Data) -> RoaringBitmap {
        let passing = self.signatures.iter().filter(|(_, found)| found.get() & self.bits == self.bits);
        let mut passing = passing.map(|(id, _)| id);
        let mut ids: RoaringBitmap = passing.by_ref().filter(|id| self.is_in(*id, data)).take(MOST_CONFIRMED).collect();
        ids.extend(passing);
        ids
    }

    fn is_in(&self, id: u32, data: &Data) -> bool {
        data.get(EntryId(id)).is_some_and(|entry| {
            // An attribute of many values is left to the search, which counts what it spends on an entry.
            let may_match = |attribute: Attribute| {
                let mut values = attribute.values();
                values.by_ref().take(MOST_VALUES_READ).any(|value| self.pattern.matches(value.normal))
                    || values.next().is_some()
            };
            entry.attributes_where(|id| id == self.attribute).any(may_match)
        })
    }
}
