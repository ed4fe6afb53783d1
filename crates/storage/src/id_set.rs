use std::sync::Arc;

use roaring::RoaringBitmap;

/// A bitmap of entry ids in which a change copies only one block of 65,536.
#[derive(Debug, Clone, Default)]
pub struct IdSet {
    blocks: Arc<Vec<(u32, Arc<RoaringBitmap>)>>,
    length: u64,
}

fn block_of(id: u32) -> u32 {
    id >> 16
}

impl IdSet {
    pub fn from_sorted(ids: &[u32]) -> Self {
        let runs = ids.chunk_by(|left, right| block_of(*left) == block_of(*right));
        let blocks: Vec<_> = runs.map(|run| (block_of(run[0]), Arc::new(RoaringBitmap::from_iter(run)))).collect();
        Self { length: blocks.iter().map(|(_, block)| block.len()).sum(), blocks: Arc::new(blocks) }
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    pub fn contains(&self, id: u32) -> bool {
        self.position(id).is_ok_and(|position| self.blocks[position].1.contains(id))
    }

    pub fn insert(&mut self, id: u32) {
        if self.contains(id) {
            return;
        }
        let position = self.position(id).unwrap_or_else(|position| {
            Arc::make_mut(&mut self.blocks).insert(position, (block_of(id), Arc::default()));
            position
        });
        Arc::make_mut(&mut Arc::make_mut(&mut self.blocks)[position].1).insert(id);
        self.length += 1;
    }

    pub fn remove(&mut self, id: u32) {
        let Some(position) = self.position(id).ok().filter(|_| self.contains(id)) else { return };
        let blocks = Arc::make_mut(&mut self.blocks);
        Arc::make_mut(&mut blocks[position].1).remove(id);
        if blocks[position].1.is_empty() {
            blocks.remove(position);
        }
        self.length -= 1;
    }

    pub fn add_to(&self, bitmap: &mut RoaringBitmap) {
        self.blocks.iter().for_each(|(_, block)| *bitmap |= &**block);
    }

    pub fn to_bitmap(&self) -> RoaringBitmap {
        let mut bitmap = RoaringBitmap::new();
        self.add_to(&mut bitmap);
        bitmap
    }

    fn position(&self, id: u32) -> Result<usize, usize> {
        self.blocks.binary_search_by_key(&block_of(id), |(block, _)| *block)
    }
}
