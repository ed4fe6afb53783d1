use alder_model::collections::PackedSet;
use alder_model::matching::{Matching, parse_integer};
use roaring::RoaringBitmap;

const PREFIX_BYTES: usize = 12;
/// How many runs are counted before a range is just called large.
const RUNS_COUNTED: usize = 64;

/// Entry ids in the order of their values. A key is the first twelve bytes of a value, or a number, and then the id.
#[derive(Debug, Clone)]
pub struct Ordered {
    matching: Matching,
    keys: PackedSet<u128>,
}

pub struct KeyRange<'a> {
    keys: &'a PackedSet<u128>,
    first: u128,
    last: u128,
}

impl Ordered {
    pub fn from_keys(matching: Matching, keys: Vec<u128>) -> Self {
        Self { matching, keys: PackedSet::from_keys(keys) }
    }

    pub fn insert<'v>(&mut self, id: u32, normals: impl Iterator<Item = &'v [u8]>) {
        normals.for_each(|normal| self.keys.insert(key(self.matching, normal, id)));
    }

    pub fn remove<'v>(&mut self, id: u32, normals: impl Iterator<Item = &'v [u8]>) {
        normals.for_each(|normal| self.keys.remove(key(self.matching, normal, id)));
    }

    pub fn at_least(&self, normal: &[u8]) -> KeyRange<'_> {
        KeyRange { keys: &self.keys, first: key(self.matching, normal, 0), last: u128::MAX }
    }

    pub fn at_most(&self, normal: &[u8]) -> KeyRange<'_> {
        KeyRange { keys: &self.keys, first: 0, last: key(self.matching, normal, u32::MAX) }
    }

    /// `None` where values with one beginning are not neighbours.
    pub fn starting_with(&self, initial: &[u8]) -> Option<KeyRange<'_>> {
        let (first, last) = (padded(initial, 0x00), padded(initial, 0xff));
        (self.matching != Matching::Integer && !initial.is_empty()).then_some(KeyRange {
            keys: &self.keys,
            first,
            last,
        })
    }
}

impl KeyRange<'_> {
    /// `None` if it is large.
    pub fn count(&self) -> Option<u64> {
        let mut runs = self.keys.slices(self.first, self.last);
        let counted = runs.by_ref().take(RUNS_COUNTED).map(|run| run.len() as u64).sum();
        runs.next().is_none().then_some(counted)
    }

    pub fn ids(&self) -> RoaringBitmap {
        let mut ids: Vec<u32> = self.keys.range(self.first, self.last).map(|key| key as u32).collect();
        ids.sort_unstable();
        ids.into_iter().collect()
    }
}

pub fn key(matching: Matching, normal: &[u8], id: u32) -> u128 {
    if matching != Matching::Integer {
        return padded(normal, 0) | u128::from(id);
    }
    let beyond_128_bits = if normal.starts_with(b"-") { i128::MIN } else { i128::MAX };
    let number = parse_integer(normal).unwrap_or(beyond_128_bits).clamp(i64::MIN.into(), i64::MAX.into());
    ((number - i128::from(i64::MIN)) as u128) << 32 | u128::from(id)
}

fn padded(normal: &[u8], padding: u8) -> u128 {
    let (mut bytes, length) = ([padding; 16], normal.len().min(PREFIX_BYTES));
    bytes[..length].copy_from_slice(&normal[..length]);
    u128::from_be_bytes(bytes)
}
