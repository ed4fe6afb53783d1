use alder_model::collections::{PackedSet, keyed_hash};
use imbl::OrdMap;
use smallvec::SmallVec;

use crate::id_set::IdSet;

/// A value that more entries hold gets a bitmap.
const MOST_FOR_RARE: usize = 256;

/// Entry ids by the hash of a value. No value is kept, which is what makes it small.
#[derive(Debug, Clone)]
pub struct Equality {
    rare: PackedSet<u64>,
    common: OrdMap<u32, IdSet>,
}

pub enum Holders<'a> {
    Few(SmallVec<[u32; 8]>),
    Many(&'a IdSet),
}

/// True for about one id in sixteen.
fn is_time_to_count(id: u32) -> bool {
    id.wrapping_mul(0x9e37_79b1) >> 28 == 0
}

impl Equality {
    pub fn from_pairs(mut pairs: Vec<u64>) -> Self {
        pairs.sort_unstable();
        let (mut rare, mut common) = (Vec::with_capacity(pairs.len()), OrdMap::new());
        for same_hash in pairs.chunk_by(|left, right| left >> 32 == right >> 32) {
            if same_hash.len() <= MOST_FOR_RARE {
                rare.extend_from_slice(same_hash);
            } else {
                let ids: Vec<u32> = same_hash.iter().map(|pair| *pair as u32).collect();
                common.insert((same_hash[0] >> 32) as u32, IdSet::from_sorted(&ids));
            }
        }
        Self { rare: PackedSet::from_keys(rare), common }
    }

    /// The entries that may hold a value, ascending.
    pub fn holders(&self, normal: &[u8]) -> Holders<'_> {
        let hash = keyed_hash(normal);
        self.common.get(&hash).map_or_else(|| Holders::Few(self.rare.paired_with(hash).collect()), Holders::Many)
    }

    pub fn insert(&mut self, hash: u32, id: u32) {
        if let Some(ids) = self.common_mut(hash) {
            return ids.insert(id);
        }
        self.rare.insert(PackedSet::pair(hash, id));
        // Counting is dearer than inserting, and a value that has become common will come again.
        if is_time_to_count(id) && self.rare.paired_with(hash).nth(MOST_FOR_RARE).is_some() {
            let ids: Vec<u32> = self.rare.paired_with(hash).collect();
            ids.iter().for_each(|id| self.rare.remove(PackedSet::pair(hash, *id)));
            self.common.insert(hash, IdSet::from_sorted(&ids));
        }
    }

    pub fn remove(&mut self, hash: u32, id: u32) {
        let Some(ids) = self.common_mut(hash) else { return self.rare.remove(PackedSet::pair(hash, id)) };
        ids.remove(id);
        if ids.len() == 0 {
            self.common.remove(&hash);
        }
    }

    /// Looks before it asks to write, which would copy a path of the map even on a miss.
    fn common_mut(&mut self, hash: u32) -> Option<&mut IdSet> {
        self.common.contains_key(&hash).then(|| self.common.get_mut(&hash))?
    }
}
