//! A plain model of the store, and what the tests share.

mod compaction;
mod damage;
mod failure;
mod generations;
mod layout;
mod log;
mod model;
mod upgrade;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::*;

/// What a store should hold.
#[derive(Clone, Default, PartialEq)]
struct Content {
    records: BTreeMap<RecordKey, Vec<u8>>,
    log: Vec<(u64, Vec<u8>)>,
    head: Head,
}

impl Content {
    fn read(store: &Store) -> Result<Self, DiskError> {
        let mut records = Vec::new();
        store.scan(|key, value| records.push((key, value)))?;
        assert!(records.is_sorted_by(|a, b| a.0 < b.0));
        store.verify()?;
        Ok(Self { records: records.into_iter().collect(), log: store.read_log(0, usize::MAX)?, head: store.head() })
    }

    fn of(store: &Store) -> Self {
        Self::read(store).unwrap()
    }

    /// The next commit, which sets each entry's head record to a value of the given length, or deletes it.
    fn batch(&self, lengths: impl IntoIterator<Item = (u64, Option<usize>)>) -> Batch {
        let commit = self.head.commit + 1;
        let record =
            |(entry, length): (u64, Option<usize>)| (key(entry), length.map(|n| bytes(commit ^ (entry << 20), n)));
        Batch {
            records: lengths.into_iter().map(record).collect(),
            commits: vec![(commit, bytes(commit, 5000))],
            head: Head { commit, next_entry_id: self.head.next_entry_id + 1 },
        }
    }

    fn with(&self, batch: &Batch) -> Self {
        let mut after = self.clone();
        for (key, value) in &batch.records {
            match value {
                Some(value) => after.records.insert(*key, value.clone()),
                None => after.records.remove(key),
            };
        }
        after.log.extend(batch.commits.iter().cloned());
        after.head = batch.head;
        after
    }

    fn commit(&mut self, store: &mut Store, lengths: impl IntoIterator<Item = (u64, Option<usize>)>) {
        let batch = self.batch(lengths);
        *self = self.with(&batch);
        store.commit(batch).unwrap();
    }
}

impl std::fmt::Debug for Content {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} records and {} log records at {:?}", self.records.len(), self.log.len(), self.head)
    }
}

fn key(entry: u64) -> RecordKey {
    RecordKey { entry, attribute: 0, chunk: 0 }
}

/// Bytes that differ from seed to seed, and do not compress.
fn bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut word = xxhash_rust::xxh3::xxh3_64(&seed.to_be_bytes()) | 1;
    let mut bytes = vec![0; length.next_multiple_of(8)];
    for place in bytes.as_chunks_mut().0 {
        word = word.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
        *place = word.to_be_bytes();
    }
    bytes.truncate(length);
    bytes
}

fn empty_store() -> (TempDir, DataDir, Store) {
    let temp = TempDir::new().unwrap();
    let dir = DataDir::lock(&temp.path().join("data")).unwrap();
    let store = dir.new_generation().unwrap().finish(Head::default()).unwrap();
    (temp, dir, store)
}

/// Everything below a directory.
fn paths_below(directory: &Path) -> Vec<PathBuf> {
    let children = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    let below = |path: &Path| if path.is_dir() { paths_below(path) } else { Vec::new() };
    children.flat_map(|path| [below(&path), vec![path]].concat()).collect()
}

fn generations(dir: &DataDir) -> Vec<PathBuf> {
    fs::read_dir(dir.path()).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect()
}

fn generation(dir: &DataDir) -> PathBuf {
    let [only] = generations(dir).try_into().unwrap();
    only
}

/// The names in the only generation, in order.
fn names_in(dir: &DataDir) -> Vec<String> {
    let names = fs::read_dir(generation(dir)).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.collect::<BTreeSet<_>>().into_iter().collect()
}

fn assert_no_blobs(dir: &DataDir) {
    assert_eq!(paths_below(dir.path()).iter().find(|path| path.parent().unwrap().ends_with("blobs")), None);
}

/// A store whose next batch, also returned, adds, overwrites, grows, shrinks and deletes records, and trims the log.
fn store_in_use() -> (TempDir, DataDir, Store, Content, Batch) {
    let (temp, dir, mut store) = empty_store();
    let mut content = Content::default();
    content.commit(&mut store, [(1, Some(100)), (2, Some(100)), (3, Some(9000)), (4, Some(100))]);
    store.set_log_retention(6000);
    let batch = content.batch([(1, Some(200)), (2, Some(5000)), (3, Some(10)), (4, None), (5, Some(300))]);
    (temp, dir, store, content, batch)
}

fn unhex(spaced: &str) -> Vec<u8> {
    let digits = spaced.replace(' ', "");
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}
