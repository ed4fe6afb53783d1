use std::sync::Arc;

use roaring::RoaringBitmap;

/// A bitmap of entry ids in which a change copies only one block of 65,536, and a new entry mostly none.
#[derive(Debug, Clone, Default)]
pub struct IdSet {
    /// The ids below the tail.
    blocks: Arc<Vec<(u32, Arc<RoaringBitmap>)>>,
    tail: Tail,
    length: u64,
}

/// The highest ids, held in place. Each new entry joins dozens of sets, and a block takes up to 8 KB.
#[derive(Debug, Clone, Copy, Default)]
struct Tail {
    first: u64,
    bits: u64,
}

fn block_of(id: u32) -> u32 {
    id >> 16
}

impl IdSet {
    pub fn from_sorted(ids: &[u32]) -> Self {
        let runs = ids.chunk_by(|left, right| block_of(*left) == block_of(*right));
        let blocks: Vec<_> = runs.map(|run| (block_of(run[0]), Arc::new(RoaringBitmap::from_iter(run)))).collect();
        let tail = Tail { first: ids.last().map_or(0, |last| u64::from(*last) + 1), bits: 0 };
        Self { length: blocks.iter().map(|(_, block)| block.len()).sum(), blocks: Arc::new(blocks), tail }
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    pub fn contains(&self, id: u32) -> bool {
        match self.tail.bit(id) {
            Some(bit) => self.tail.bits & bit != 0,
            None => self.position(id).is_ok_and(|position| self.blocks[position].1.contains(id)),
        }
    }

    pub fn insert(&mut self, id: u32) {
        if self.contains(id) {
            return;
        }
        match self.tail.bit(id) {
            None => self.insert_in_block(id),
            Some(0) => {
                let passed = std::mem::replace(&mut self.tail, Tail { first: id.into(), bits: 1 });
                passed.ids().for_each(|id| self.insert_in_block(id));
            }
            Some(bit) => self.tail.bits |= bit,
        }
        self.length += 1;
    }

    pub fn remove(&mut self, id: u32) {
        if !self.contains(id) {
            return;
        }
        if let Some(bit) = self.tail.bit(id) {
            self.tail.bits &= !bit;
        } else if let Ok(position) = self.position(id) {
            let blocks = Arc::make_mut(&mut self.blocks);
            Arc::make_mut(&mut blocks[position].1).remove(id);
            if blocks[position].1.is_empty() {
                blocks.remove(position);
            }
        }
        self.length -= 1;
    }

    pub fn add_to(&self, bitmap: &mut RoaringBitmap) {
        self.blocks.iter().for_each(|(_, block)| *bitmap |= &**block);
        bitmap.extend(self.tail.ids());
    }

    pub fn to_bitmap(&self) -> RoaringBitmap {
        let mut bitmap = RoaringBitmap::new();
        self.add_to(&mut bitmap);
        bitmap
    }

    fn insert_in_block(&mut self, id: u32) {
        let position = self.position(id).unwrap_or_else(|position| {
            Arc::make_mut(&mut self.blocks).insert(position, (block_of(id), Arc::default()));
            position
        });
        Arc::make_mut(&mut Arc::make_mut(&mut self.blocks)[position].1).insert(id);
    }

    fn position(&self, id: u32) -> Result<usize, usize> {
        self.blocks.binary_search_by_key(&block_of(id), |(block, _)| *block)
    }
}

impl Tail {
    /// `None` for an id below the tail, and zero for one beyond it.
    fn bit(self, id: u32) -> Option<u64> {
        u64::from(id).checked_sub(self.first).map(|offset| 1_u64.unbounded_shl(offset as u32))
    }

    fn ids(self) -> impl Iterator<Item = u32> {
        let offsets = 0..u64::BITS - self.bits.leading_zeros();
        offsets.filter(move |offset| self.bits >> offset & 1 == 1).map(move |offset| self.first as u32 + offset)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn id() -> impl Strategy<Value = u32> {
        prop_oneof![200 => 0..200_u32, 20 => 65_500..65_600_u32, 1 => u32::MAX - 2..=u32::MAX]
    }

    proptest! {
        #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn it_acts_as_a_set_and_its_clones_stay_as_they_were(
            loaded in btree_set(id(), 0..4),
            edits in vec((id(), 0..70_u32, any::<bool>()), 0..20),
        ) {
            let (mut set, mut model) = (IdSet::from_sorted(&Vec::from_iter(loaded.clone())), loaded);
            for (first, more, inserts) in edits {
                let earlier = (set.clone(), model.clone());
                for id in first..=first.saturating_add(more) {
                    prop_assert_eq!(set.contains(id), model.contains(&id));
                    if inserts { set.insert(id); model.insert(id) } else { set.remove(id); model.remove(&id) };
                }
                for (set, model) in [(&set, &model), (&earlier.0, &earlier.1)] {
                    prop_assert_eq!(&BTreeSet::from_iter(set.to_bitmap()), model);
                    prop_assert_eq!(set.len(), model.len() as u64);
                }
            }
        }
    }
}
