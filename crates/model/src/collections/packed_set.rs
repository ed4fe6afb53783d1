use std::iter::once;
use std::sync::Arc;

/// With its reference counts, a full run just fits a block of the allocator.
const MAX_RUN: usize = 126;
/// Small, because a change copies each branch on its path and counts a reference for every child.
const MAX_CHILDREN: usize = 12;

/// An ordered set of small keys, as a tree of sorted runs. It takes little more memory than the keys themselves, and
/// sorted keys load at the speed of a copy.
#[derive(Debug, Clone, Default)]
pub struct PackedSet<K> {
    root: Option<Node<K>>,
}

/// Never empty. Nodes that have grown small are not merged.
#[derive(Debug, Clone)]
enum Node<K> {
    Run(Arc<[K]>),
    Branch(Arc<[Child<K>]>),
}

/// A node, with a bound that is above every key of the child before it, and at most its own first key. That of a first
/// child is not read.
type Child<K> = (K, Node<K>);

impl<K: Ord + Copy> PackedSet<K> {
    pub fn from_keys(mut keys: Vec<K>) -> Self {
        keys.sort_unstable();
        keys.dedup();
        let mut level: Vec<_> = keys.chunks(MAX_RUN).map(|run| (run[0], Node::Run(run.into()))).collect();
        while level.len() > 1 {
            level = level.chunks(MAX_CHILDREN).map(|children| (children[0].0, Node::Branch(children.into()))).collect();
        }
        Self { root: level.pop().map(|(_, root)| root) }
    }

    pub fn insert(&mut self, key: K) {
        self.root = Some(match self.root.take() {
            None => Node::Run([key].into()),
            Some(mut root) => match root.insert(key) {
                Some(upper) => Node::Branch([(key, root), upper].into()),
                None => root,
            },
        });
    }

    pub fn remove(&mut self, key: K) {
        if self.run_for(key).0.binary_search(&key).is_ok() {
            self.root.take_if(|root| root.remove(key));
        }
    }

    /// The keys from `first` to `last`, both included, as ascending slices.
    pub fn slices(&self, first: K, last: K) -> impl Iterator<Item = &[K]> {
        let mut next = Some(first);
        std::iter::from_fn(move || {
            let (run, next_bound) = self.run_for(next.filter(|bound| *bound <= last)?);
            next = next_bound;
            let run = &run[run.partition_point(|key| *key < first)..];
            Some(&run[..run.iter().position(|key| *key > last).unwrap_or(run.len())])
        })
    }

    pub fn range(&self, first: K, last: K) -> impl Iterator<Item = K> {
        self.slices(first, last).flatten().copied()
    }

    /// The run where a key belongs, and the bound of the next.
    fn run_for(&self, key: K) -> (&[K], Option<K>) {
        let (mut node, mut next_bound) = (self.root.as_ref(), None);
        loop {
            match node {
                None => return (&[], None),
                Some(Node::Run(run)) => return (run, next_bound),
                Some(Node::Branch(children)) => {
                    let position = child_for(children, key);
                    next_bound = children.get(position + 1).map(|(bound, _)| *bound).or(next_bound);
                    node = Some(&children[position].1);
                }
            }
        }
    }
}

impl<K: Ord + Copy> Node<K> {
    /// Returns the upper half if the node had to split.
    fn insert(&mut self, key: K) -> Option<Child<K>> {
        match self {
            Self::Run(run) => {
                let position = run.binary_search(&key).err()?;
                insert_or_split(run, position, key, MAX_RUN).map(|upper| (upper[0], Self::Run(upper)))
            }
            Self::Branch(children) => {
                let position = child_for(children, key);
                let sibling = Arc::make_mut(children)[position].1.insert(key)?;
                let upper = insert_or_split(children, position + 1, sibling, MAX_CHILDREN)?;
                Some((upper[0].0, Self::Branch(upper)))
            }
        }
    }

    /// The key must be there. Returns whether it was the last.
    fn remove(&mut self, key: K) -> bool {
        match self {
            Self::Run(run) => remove_at(run, run.partition_point(|other| *other < key)),
            Self::Branch(children) => {
                let position = child_for(children, key);
                Arc::make_mut(children)[position].1.remove(key) && remove_at(children, position)
            }
        }
    }
}

fn child_for<K: Ord>(children: &[Child<K>], key: K) -> usize {
    children[1..].iter().filter(|(bound, _)| *bound <= key).count()
}

/// Returns the upper part if there are then more than `most`.
fn insert_or_split<T: Clone>(items: &mut Arc<[T]>, position: usize, item: T, most: usize) -> Option<Arc<[T]>> {
    let (before, after) = items.split_at(position);
    let grown: Arc<[T]> = before.iter().cloned().chain(once(item)).chain(after.iter().cloned()).collect();
    if grown.len() <= most {
        *items = grown;
        return None;
    }
    let (lower, upper) = grown.split_at(most / 2);
    *items = lower.into();
    Some(upper.into())
}

/// Returns whether none is left.
fn remove_at<T: Clone>(items: &mut Arc<[T]>, position: usize) -> bool {
    *items = items[..position].iter().chain(&items[position + 1..]).cloned().collect();
    items.is_empty()
}

/// A set of (hash, number) pairs.
impl PackedSet<u64> {
    pub fn pair(hash: u32, number: u32) -> u64 {
        u64::from(hash) << 32 | u64::from(number)
    }

    /// The numbers that are paired with this hash, ascending.
    pub fn paired_with(&self, hash: u32) -> impl Iterator<Item = u32> {
        self.range(Self::pair(hash, 0), Self::pair(hash, u32::MAX)).map(|pair| pair as u32)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(32))]

        #[test]
        fn it_acts_as_an_ordered_set(
            loaded in vec(1000..9000u64, 0..3000),
            edits in vec((0..10_000u64, 1..2500u64, any::<bool>()), 0..8),
            ranges in vec((0..13_000u64, 0..13_000u64), 10),
        ) {
            let mut model: BTreeSet<u64> = loaded.iter().copied().collect();
            let mut set = PackedSet::from_keys(loaded);
            for (start, count, insert) in edits {
                for key in start..start + count {
                    if insert { set.insert(key); model.insert(key) } else { set.remove(key); model.remove(&key) };
                }
            }
            for (first, last) in ranges.into_iter().flat_map(|(a, b)| [(a, b), (a, a), (0, b)]) {
                let expected: Vec<u64> = model.iter().copied().filter(|key| (first..=last).contains(key)).collect();
                prop_assert_eq!(set.range(first, last).collect::<Vec<_>>(), expected);
            }
        }
    }
}
