use std::num::NonZeroU128;

use alder_model::collections::ChunkedVec;
use alder_model::matching::SubstringPattern;
use roaring::RoaringBitmap;

/// For each entry, 128 bits in which every three-byte run of its values sets one. A substring can only be there if
/// its own bits are. Reading all of them is a hundred times quicker than reading the entries, and unlike with a
/// list of entries for each run, a write changes one slot.
#[derive(Debug, Clone, Default)]
pub struct Signatures(ChunkedVec<NonZeroU128>);

pub struct SignatureProbe<'a> {
    signatures: &'a ChunkedVec<NonZeroU128>,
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
    pub fn probe(&self, pattern: &SubstringPattern) -> Option<SignatureProbe<'_>> {
        Some(SignatureProbe { signatures: &self.0, bits: signature(pattern.parts()) }).filter(|probe| probe.bits != 0)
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

    pub fn ids(&self) -> RoaringBitmap {
        self.signatures.iter().filter(|(_, found)| found.get() & self.bits == self.bits).map(|(id, _)| id).collect()
    }
}
