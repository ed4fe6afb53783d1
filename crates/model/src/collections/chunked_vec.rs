use std::cmp::Ordering;
use std::sync::Arc;

const BITS: u32 = 6;
const WIDTH: usize = 1 << BITS;

/// A sparse vector: a tree of 64-slot chunks, as high as its largest index needs.
#[derive(Debug)]
pub struct ChunkedVec<T> {
    root: Option<Arc<Node<T>>>,
    /// How many levels of branches stand above the leaves.
    height: u32,
    /// The last leaf stands outside the tree, because most changes are to it and then copy no branch.
    tail: Link<T>,
    /// The tail's first index. The tree holds none as high.
    tail_start: u32,
}

type Link<T> = Option<Arc<Node<T>>>;

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "both are about as large for the types that are stored")]
enum Node<T> {
    Leaf([Option<T>; WIDTH]),
    Branch([Link<T>; WIDTH]),
}

impl<T> Clone for ChunkedVec<T> {
    fn clone(&self) -> Self {
        Self { root: self.root.clone(), height: self.height, tail: self.tail.clone(), tail_start: self.tail_start }
    }
}

impl<T> Default for ChunkedVec<T> {
    fn default() -> Self {
        Self { root: None, height: 0, tail: None, tail_start: 0 }
    }
}

fn slot_of(index: u32, level: u32) -> usize {
    (index >> (level * BITS)) as usize % WIDTH
}

fn leaf_start(index: u32) -> u32 {
    index >> BITS << BITS
}

impl<T: Clone> ChunkedVec<T> {
    pub fn get(&self, index: u32) -> Option<&T> {
        self.leaf(index)?[slot_of(index, 0)].as_ref()
    }

    pub fn insert(&mut self, index: u32, value: T) {
        *self.slot_mut(index) = Some(value);
    }

    /// The slot of an index, no longer shared with any clone.
    pub fn slot_mut(&mut self, index: u32) -> &mut Option<T> {
        if leaf_start(index) > self.tail_start {
            if let Some(passed) = self.tail.take() {
                self.reach(self.tail_start);
                Self::graft(&mut self.root, self.height, self.tail_start, passed);
            }
            self.tail_start = leaf_start(index);
        }
        if index >= self.tail_start {
            return Self::descend(&mut self.tail, 0, index);
        }
        self.reach(index);
        Self::descend(&mut self.root, self.height, index)
    }

    pub fn remove(&mut self, index: u32) -> Option<T> {
        self.get(index)?;
        let (link, level) = if index >= self.tail_start { (&mut self.tail, 0) } else { (&mut self.root, self.height) };
        Self::remove_below(link, level, index)
    }

    /// The filled slots, in order.
    pub fn iter(&self) -> Iter<'_, T> {
        Iter { vector: self, leaf: &[], next: 0 }
    }

    /// Adds the first index of each leaf that the two do not share.
    fn diff_below(
        old: Option<&Arc<Node<T>>>,
        new: Option<&Arc<Node<T>>>,
        level: u32,
        first: u32,
        leaves: &mut Vec<u32>,
    ) {
        if old.map(Arc::as_ptr) == new.map(Arc::as_ptr) {
            return;
        }
        if level == 0 {
            return leaves.push(first);
        }
        for slot in 0..WIDTH {
            let (old, new) = (old.and_then(|node| node.child(slot)), new.and_then(|node| node.child(slot)));
            Self::diff_below(old, new, level - 1, first | (slot as u32) << (level * BITS), leaves);
        }
    }

    fn reaches(&self, index: u32) -> bool {
        u64::from(index) >> ((self.height + 1) * BITS) == 0
    }

    fn reach(&mut self, index: u32) {
        while !self.reaches(index) {
            self.grow();
        }
    }

    fn grow(&mut self) {
        if self.root.is_some() {
            let mut children = [const { None }; WIDTH];
            children[0] = self.root.take();
            self.root = Some(Arc::new(Node::Branch(children)));
        }
        self.height += 1;
    }

    fn leaf(&self, index: u32) -> Option<&[Option<T>; WIDTH]> {
        let mut node = match leaf_start(index).cmp(&self.tail_start) {
            Ordering::Less if self.reaches(index) => self.root.as_deref()?,
            Ordering::Equal => self.tail.as_deref()?,
            _ => return None,
        };
        let mut level = self.height;
        loop {
            match node {
                Node::Leaf(values) => return Some(values),
                Node::Branch(children) => node = children[slot_of(index, level)].as_deref()?,
            }
            level -= 1;
        }
    }

    /// The first leaf that holds `from` or lies after it, with its first index.
    fn leaf_from(node: &Node<T>, level: u32, first: u64, from: u64) -> Option<(u64, &[Option<T>])> {
        match node {
            Node::Leaf(values) => Some((first, values)),
            Node::Branch(children) => {
                let passed = (from.saturating_sub(first) >> (level * BITS)) as usize;
                children.iter().enumerate().skip(passed).find_map(|(slot, child)| {
                    Self::leaf_from(child.as_deref()?, level - 1, first + ((slot as u64) << (level * BITS)), from)
                })
            }
        }
    }

    fn descend(link: &mut Link<T>, level: u32, index: u32) -> &mut Option<T> {
        match Arc::make_mut(link.get_or_insert_with(|| Node::empty(level))) {
            Node::Leaf(values) => &mut values[slot_of(index, 0)],
            Node::Branch(children) => Self::descend(&mut children[slot_of(index, level)], level - 1, index),
        }
    }

    fn graft(link: &mut Link<T>, level: u32, index: u32, leaf: Arc<Node<T>>) {
        if level == 0 {
            *link = Some(leaf);
        } else if let Node::Branch(children) = Arc::make_mut(link.get_or_insert_with(|| Node::empty(level))) {
            Self::graft(&mut children[slot_of(index, level)], level - 1, index, leaf);
        }
    }

    /// Frees the chunks that become empty, since indexes are never used again.
    fn remove_below(link: &mut Link<T>, level: u32, index: u32) -> Option<T> {
        let (removed, emptied) = match Arc::make_mut(link.as_mut()?) {
            Node::Leaf(values) => (values[slot_of(index, 0)].take(), values.iter().all(Option::is_none)),
            Node::Branch(children) => {
                let removed = Self::remove_below(&mut children[slot_of(index, level)], level - 1, index);
                (removed, children.iter().all(Option::is_none))
            }
        };
        if emptied {
            *link = None;
        }
        removed
    }
}

impl<T> ChunkedVec<Arc<T>> {
    /// Visits, in order, each index whose value the two do not share. Shared chunks are passed over unread.
    pub fn diff<'a>(&'a self, new: &'a Self, mut visit: impl FnMut(u32, Option<&'a Arc<T>>, Option<&'a Arc<T>>)) {
        let (mut old_tree, mut new_tree) = (self.clone(), new.clone());
        while old_tree.height != new_tree.height {
            if old_tree.height < new_tree.height { old_tree.grow() } else { new_tree.grow() }
        }
        let mut leaves = vec![self.tail_start, new.tail_start];
        Self::diff_below(old_tree.root.as_ref(), new_tree.root.as_ref(), old_tree.height, 0, &mut leaves);
        leaves.sort_unstable();
        leaves.dedup();
        for first in leaves {
            let (old_leaf, new_leaf) = (self.leaf(first), new.leaf(first));
            for slot in 0..WIDTH {
                let before = old_leaf.and_then(|leaf| leaf[slot].as_ref());
                let after = new_leaf.and_then(|leaf| leaf[slot].as_ref());
                if before.map(Arc::as_ptr) != after.map(Arc::as_ptr) {
                    visit(first + slot as u32, before, after);
                }
            }
        }
    }
}

impl<T> Node<T> {
    fn empty(level: u32) -> Arc<Self> {
        Arc::new(if level == 0 { Self::Leaf([const { None }; WIDTH]) } else { Self::Branch([const { None }; WIDTH]) })
    }

    fn child(&self, slot: usize) -> Option<&Arc<Self>> {
        match self {
            Self::Leaf(_) => None,
            Self::Branch(children) => children[slot].as_ref(),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Iter<'a, T> {
    vector: &'a ChunkedVec<T>,
    /// What is left of the present leaf; its first slot has the index `next`.
    leaf: &'a [Option<T>],
    next: u64,
}

impl<'a, T: Clone> Iterator for Iter<'a, T> {
    type Item = (u32, &'a T);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            while let Some((slot, rest)) = self.leaf.split_first() {
                self.leaf = rest;
                self.next += 1;
                if let Some(value) = slot {
                    return Some(((self.next - 1) as u32, value));
                }
            }
            let ChunkedVec { root, height, tail, tail_start } = self.vector;
            let next_in = |link: &'a Link<T>, level, first| {
                ChunkedVec::leaf_from(link.as_deref()?, level, first, self.next)
                    .filter(|(first, _)| *first >= self.next)
            };
            (self.next, self.leaf) = next_in(root, *height, 0).or_else(|| next_in(tail, 0, u64::from(*tail_start)))?;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::*;

    fn edits() -> impl Strategy<Value = Vec<(u32, Option<u8>)>> {
        let index = prop_oneof![200 => 0..200u32, 20 => 4000..4200u32, 2 => any::<u32>(), 1 => Just(u32::MAX)];
        proptest::collection::vec((index, proptest::option::weighted(0.7, 0..3u8)), 0..120)
    }

    fn play(edits: &[(u32, Option<u8>)], vector: &mut ChunkedVec<Arc<u8>>, model: &mut BTreeMap<u32, Arc<u8>>) {
        for &(index, value) in edits {
            match value {
                Some(value) => {
                    vector.insert(index, Arc::new(value));
                    model.insert(index, Arc::new(value));
                }
                None => assert_eq!(vector.remove(index), model.remove(&index)),
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(128))]

        #[test]
        fn it_acts_as_a_map_and_its_clones_stay_as_they_were(first in edits(), second in edits()) {
            let (mut old, mut old_model) = Default::default();
            play(&first, &mut old, &mut old_model);
            let (mut new, mut new_model) = (old.clone(), old_model.clone());
            play(&second, &mut new, &mut new_model);

            for (vector, model) in [(&old, &old_model), (&new, &new_model)] {
                prop_assert!(vector.iter().eq(model.iter().map(|(index, value)| (*index, value))));
            }
            old.diff(&new, |index, before, after| {
                assert!(second.iter().any(|(edited, _)| *edited == index));
                let was = match after {
                    Some(value) => old_model.insert(index, Arc::clone(value)),
                    None => old_model.remove(&index),
                };
                assert_eq!(was.as_ref(), before);
            });
            prop_assert_eq!(old_model, new_model);
        }
    }
}
