use std::sync::Arc;

use super::value::{Value, Values, locate};
use crate::collections::{ChunkedVec, PackedSet, keyed_hash};

/// A chunk takes no further value once it would pass this, so that it fits one record of the store.
const CHUNK_BYTES: usize = 4000;

/// The values of a large attribute. Adding or removing one touches one chunk, in memory and on disk.
#[derive(Debug, Clone)]
pub struct ValueSet {
    number: u32,
    chunks: ChunkedVec<Arc<Vec<u8>>>,
    /// Pairs the hash of each normal form with the chunk that holds it.
    locator: PackedSet<u64>,
    last_chunk: u32,
    length: usize,
}

impl ValueSet {
    pub(super) fn new(number: u32) -> Self {
        Self { number, chunks: ChunkedVec::default(), locator: PackedSet::default(), last_chunk: 0, length: 0 }
    }

    /// From packed chunks, by ascending number.
    pub(super) fn from_chunks(number: u32, chunks: impl Iterator<Item = (u32, Vec<u8>)>) -> Self {
        let (mut set, mut pairs) = (Self::new(number), Vec::new());
        for (chunk, packed) in chunks {
            pairs.extend(Values::packed(&packed).map(|value| PackedSet::pair(keyed_hash(value.normal), chunk)));
            set.chunks.insert(chunk, Arc::new(packed));
            set.last_chunk = chunk;
        }
        Self { length: pairs.len(), locator: PackedSet::from_keys(pairs), ..set }
    }

    /// Tells it from the entry's other large attributes for as long as it exists. Never 0.
    pub fn number(&self) -> u32 {
        self.number
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    pub fn values(&self) -> Values<'_> {
        Values::chunked(self.chunks.iter())
    }

    pub fn chunks(&self) -> impl Iterator<Item = (u32, Values<'_>)> {
        self.chunks.iter().map(|(chunk, packed)| (chunk, Values::packed(packed)))
    }

    pub fn contains(&self, normal: &[u8]) -> bool {
        self.chunk_holding(normal).is_some()
    }

    pub(super) fn contains_hash(&self, hash: u32) -> bool {
        self.locator.paired_with(hash).next().is_some()
    }

    /// Visits each chunk that differs in `new`, with its values before and after.
    pub fn diff<'a>(&'a self, new: &'a Self, mut visit: impl FnMut(u32, Values<'a>, Values<'a>)) {
        let values = |packed: Option<&'a Arc<Vec<u8>>>| packed.map(|packed| Values::packed(packed)).unwrap_or_default();
        self.chunks.diff(&new.chunks, |chunk, before, after| visit(chunk, values(before), values(after)));
    }

    /// The value must not be there yet.
    pub(super) fn push(&mut self, value: Value) {
        if self.chunks.get(self.last_chunk).is_some_and(|last| last.len() + value.raw.len() > CHUNK_BYTES) {
            self.last_chunk += 1;
        }
        let packed = Arc::make_mut(self.chunks.slot_mut(self.last_chunk).get_or_insert_default());
        value.pack(packed);
        if packed.capacity() > CHUNK_BYTES + 256 {
            packed.shrink_to(CHUNK_BYTES + 256);
        }
        self.locator.insert(PackedSet::pair(keyed_hash(value.normal), self.last_chunk));
        self.length += 1;
    }

    pub(super) fn remove(&mut self, normal: &[u8]) -> bool {
        let Some((chunk, place)) = self.chunk_holding(normal) else { return false };
        let packed = Arc::make_mut(self.chunks.slot_mut(chunk).get_or_insert_default());
        packed.drain(place);
        let hash = keyed_hash(normal);
        if !Values::packed(packed).any(|neighbour| keyed_hash(neighbour.normal) == hash) {
            self.locator.remove(PackedSet::pair(hash, chunk));
        }
        if packed.is_empty() {
            self.chunks.remove(chunk);
        }
        self.length -= 1;
        true
    }

    fn chunk_holding(&self, normal: &[u8]) -> Option<(u32, std::ops::Range<usize>)> {
        let mut chunks = self.locator.paired_with(keyed_hash(normal));
        chunks.find_map(|chunk| Some((chunk, locate(self.chunks.get(chunk)?, normal)?)))
    }
}
