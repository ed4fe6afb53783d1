use std::sync::Arc;

use imbl::OrdMap;

const MAX_RUN: usize = 128;

/// An ordered set of small keys, kept in sorted runs. It takes little more memory than the keys themselves, and
/// sorted keys load at the speed of a copy.
#[derive(Debug, Clone)]
pub struct PackedSet<K: Ord + Clone> {
    /// Each run is filed under a bound that is at most its first key, and above every key of the run before it.
    runs: OrdMap<K, Arc<Vec<K>>>,
}

impl<K: Ord + Clone> Default for PackedSet<K> {
    fn default() -> Self {
        Self { runs: OrdMap::new() }
    }
}

impl<K: Ord + Copy + Default> PackedSet<K> {
    /// `K::default()` must be the least key.
    pub fn from_keys(mut keys: Vec<K>) -> Self {
        keys.sort_unstable();
        keys.dedup();
        Self { runs: keys.chunks(MAX_RUN).map(|run| (run[0], Arc::new(run.to_vec()))).collect() }
    }

    pub fn insert(&mut self, key: K) {
        let bound = self.runs.get_prev(&key).map_or_else(K::default, |(bound, _)| *bound);
        let run = Arc::make_mut(self.runs.entry(bound).or_default());
        let Err(position) = run.binary_search(&key) else { return };
        if run.len() == run.capacity() {
            run.reserve_exact(8);
        }
        run.insert(position, key);
        if run.len() > MAX_RUN {
            let upper = run.split_off(MAX_RUN / 2);
            run.shrink_to_fit();
            self.runs.insert(upper[0], Arc::new(upper));
        }
    }

    pub fn remove(&mut self, key: K) {
        let Some((&bound, run)) = self.runs.get_prev(&key) else { return };
        let Ok(position) = run.binary_search(&key) else { return };
        if run.len() == 1 {
            self.runs.remove(&bound);
        } else if let Some(run) = self.runs.get_mut(&bound) {
            Arc::make_mut(run).remove(position);
        }
    }

    /// The keys from `first` to `last`, both included, as ascending slices.
    pub fn slices(&self, first: K, last: K) -> impl Iterator<Item = &[K]> {
        let start = self.runs.get_prev(&first);
        let within =
            move |run: &'_ [K]| run.partition_point(|key| *key < first)..run.partition_point(|key| *key <= last);
        // Most ranges end inside their first run, and then no iterator over the map is made.
        let goes_on = first < last && start.is_none_or(|(_, run)| run.last().is_none_or(|key| *key < last));
        let later =
            goes_on.then(|| self.runs.range((std::ops::Bound::Excluded(first), std::ops::Bound::Included(last))));
        let runs = start.into_iter().chain(later.into_iter().flatten());
        runs.map(move |(_, run)| run.get(within(run)).unwrap_or_default())
    }

    pub fn range(&self, first: K, last: K) -> impl Iterator<Item = K> {
        self.slices(first, last).flatten().copied()
    }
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
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn it_acts_as_an_ordered_set(
            loaded in vec(100..900u64, 0..500),
            edits in vec((0..1000u64, 1..150u64, any::<bool>()), 0..30),
            ranges in vec((0..1000u64, 0..1000u64), 20),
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
