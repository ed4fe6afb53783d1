use std::sync::Arc;

/// With its reference counts, a full run just fits a block of the allocator.
const MAX_RUN: usize = 126;
/// Small, because a change copies each branch on its path and counts a reference for every child.
const MAX_CHILDREN: usize = 12;
/// New keys enter the tree this many at a time, and so share the copies of their paths.
const MAX_RECENT: usize = 62;

/// An ordered set of small keys, as a tree of sorted runs. It takes little more memory than the keys themselves, and
/// sorted keys load at the speed of a copy.
#[derive(Debug, Clone, Default)]
pub struct PackedSet<K> {
    root: Option<Node<K>>,
    /// Ascending. A key may be in the tree as well.
    recent: Option<Arc<[K]>>,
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
        Self { root: top_of(keys.chunks(MAX_RUN).map(|run| (run[0], Node::Run(run.into()))).collect()), recent: None }
    }

    pub fn insert(&mut self, key: K) {
        let recent = self.recent();
        let Err(position) = recent.binary_search(&key) else { return };
        let grown: Arc<[K]> = recent[..position].iter().chain([&key]).chain(&recent[position..]).copied().collect();
        if grown.len() <= MAX_RECENT {
            self.recent = Some(grown);
            return;
        }
        let mut level = Vec::new();
        match &self.root {
            Some(root) => root.merge(&grown, &mut level),
            None => level.push((grown[0], Node::Run(grown))),
        }
        *self = Self { root: top_of(level), recent: None };
    }

    pub fn remove(&mut self, key: K) {
        if let Ok(position) = self.recent().binary_search(&key) {
            self.recent.take_if(|recent| remove_at(recent, position));
        }
        if self.run_for(key).0.binary_search(&key).is_ok() {
            self.root.take_if(|root| root.remove(key));
        }
    }

    /// The keys from `first` to `last`, both included, ascending.
    pub fn range(&self, first: K, last: K) -> impl Iterator<Item = K> {
        let settled = self.runs(first, last).flatten().copied();
        union(settled, within(self.recent(), first, last))
    }

    /// The keys of [`Self::range`] in slices, which is quicker to read. They have no order, and a few may come twice.
    pub fn slices(&self, first: K, last: K) -> impl Iterator<Item = &[K]> {
        self.runs(first, last).chain([within(self.recent(), first, last)])
    }

    fn recent(&self) -> &[K] {
        self.recent.as_deref().unwrap_or_default()
    }

    fn runs(&self, first: K, last: K) -> impl Iterator<Item = &[K]> {
        let mut next = Some(first);
        std::iter::from_fn(move || {
            let (run, next_bound) = self.run_for(next.filter(|bound| *bound <= last)?);
            next = next_bound;
            Some(within(run, first, last))
        })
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
    /// Appends to `level` the nodes that take the place of this one when it gains these ascending keys.
    fn merge(&self, mut keys: &[K], level: &mut Vec<Child<K>>) {
        match self {
            Self::Run(run) => {
                let (mut merged, mut rest) = (Vec::with_capacity(run.len() + keys.len()), &run[..]);
                for key in keys {
                    let (lower, upper) = rest.split_at(rest.partition_point(|other| other < key));
                    merged.extend_from_slice(lower);
                    merged.push(*key);
                    rest = upper.strip_prefix(&[*key]).unwrap_or(upper);
                }
                merged.extend_from_slice(rest);
                level.extend(
                    merged.chunks(even_share(merged.len(), MAX_RUN)).map(|run| (run[0], Self::Run(run.into()))),
                );
            }
            Self::Branch(children) => {
                let mut below = Vec::with_capacity(children.len() + 2);
                for (position, (bound, child)) in children.iter().enumerate() {
                    let next_bound = children.get(position + 1).map(|(bound, _)| bound);
                    let (own, later) = keys.split_at(keys.partition_point(|key| next_bound.is_none_or(|it| key < it)));
                    if own.is_empty() {
                        below.push((*bound, child.clone()));
                    } else {
                        let first = below.len();
                        child.merge(own, &mut below);
                        // A branch cannot tell its own bound, since that of its first child is not kept up.
                        below[first].0 = *bound;
                    }
                    keys = later;
                }
                branch_out(below, level);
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

/// Stacks branches on neighbouring nodes until one is left.
fn top_of<K: Copy>(mut level: Vec<Child<K>>) -> Option<Node<K>> {
    while level.len() > 1 {
        branch_out(std::mem::take(&mut level), &mut level);
    }
    level.pop().map(|(_, root)| root)
}

/// Appends to `level` the branches that hold these nodes.
fn branch_out<K: Copy>(mut nodes: Vec<Child<K>>, level: &mut Vec<Child<K>>) {
    let share = even_share(nodes.len(), MAX_CHILDREN);
    let mut rest = nodes.drain(..);
    while let Some((bound, _)) = rest.as_slice().first() {
        level.push((*bound, Node::Branch(rest.by_ref().take(share).collect())));
    }
}

/// The size of the fewest equal parts of `total` that are at most `most`.
fn even_share(total: usize, most: usize) -> usize {
    total.div_ceil(total.div_ceil(most))
}

fn within<K: Ord>(ascending: &[K], first: K, last: K) -> &[K] {
    let rest = &ascending[ascending.partition_point(|key| *key < first)..];
    &rest[..rest.iter().position(|key| *key > last).unwrap_or(rest.len())]
}

/// Both are ascending, and so is the result.
fn union<K: Ord + Copy>(many: impl Iterator<Item = K>, mut few: &[K]) -> impl Iterator<Item = K> {
    let mut many = many.peekable();
    std::iter::from_fn(move || {
        let Some(&least) = few.first() else { return many.next() };
        let key = many.next_if(|key| *key <= least).unwrap_or(least);
        few = &few[usize::from(key == least)..];
        Some(key)
    })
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
        #![proptest_config(crate::seeded(96))]

        #[test]
        fn it_acts_as_an_ordered_set(
            loaded in vec(1000..9000u64, 0..3000),
            edits in vec((0..10_000u64, prop_oneof![1..40u64, 1..2500u64], prop_oneof![Just(1), 1..200u64], any::<bool>()), 0..12),
            ranges in vec((0..13_000u64, 0..13_000u64), 10),
        ) {
            let mut model: BTreeSet<u64> = loaded.iter().copied().collect();
            let mut set = PackedSet::from_keys(loaded);
            for (start, count, stride, insert) in edits {
                for key in (0..count).map(|step| (start + step * stride) % 12_007) {
                    if insert { set.insert(key); model.insert(key) } else { set.remove(key); model.remove(&key) };
                }
            }
            for (first, last) in ranges.into_iter().flat_map(|(a, b)| [(a, b), (a, a), (0, b), (0, 13_000)]) {
                let expected: Vec<u64> = model.iter().copied().filter(|key| (first..=last).contains(key)).collect();
                prop_assert!(BTreeSet::from_iter(set.slices(first, last).flatten()).into_iter().eq(&expected));
                prop_assert_eq!(set.range(first, last).collect::<Vec<_>>(), expected);
            }
        }
    }
}
