//! The keys and values in sled. All numbers are big-endian.
//!
//! | sled tree | Key | Value |
//! | --- | --- | --- |
//! | default | `e`, entry (8 bytes), attribute (4), chunk (4), part (4) | a part of a record |
//! | default | `l`, last commit (8), part (4) | a part of a group of log records |
//! | `head` | `m` | the [`Meta`] |
//! | `head` | `r`, sequence (8), part (4) | a part of the redo journal |
//!
//! The key without its part number is the *stem*. Parts count from zero, and all but the last are full.
//!
//! A group holds log records of one batch, each as its commit (8), its length (8) and its bytes.

use sled::IVec;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{Head, RecordKey};

/// Covers the whole data directory, including how callers encode records and commits.
pub const FORMAT_VERSION: u64 = 1;

/// sled moves a leaf of larger values to a file in `blobs/`, which it never syncs.
pub const PART_SIZE: usize = 4096;

pub const RECORDS: &[u8] = b"e";
pub const LOG: &[u8] = b"l";
pub const META: &[u8] = b"m";
pub const JOURNAL: &[u8] = b"r";

/// Holds the keys that every commit rewrites. sled writes a whole leaf on every tenth change to it, so they are kept
/// where they have no neighbours.
pub const HEAD_TREE: &str = "head";

pub fn is_in_head_tree(key: &[u8]) -> bool {
    key.starts_with(META) || key.starts_with(JOURNAL)
}

/// Describes the store. Writing it is the instant at which a batch is committed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Meta {
    pub history_id: u128,
    /// Counts the batches. Unlike the head, it also advances when one is undone.
    pub sequence: u64,
    pub head: Head,
    pub records: Tally,
    pub log: Tally,
    /// The log holds no commit before this one.
    pub log_start: u64,
    /// The length of this batch's journal.
    pub journal_parts: u64,
}

impl Meta {
    pub fn encode(&self) -> Vec<u8> {
        seal(&[
            (self.history_id >> 64) as u64,
            self.history_id as u64,
            self.sequence,
            self.head.commit,
            self.head.next_entry_id,
            self.records.digest,
            self.records.bytes,
            self.log.digest,
            self.log.bytes,
            self.log_start,
            self.journal_parts,
        ])
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let [high, low, sequence, commit, next_entry_id, tallies @ .., log_start, journal_parts] = unseal::<11>(bytes)?;
        Some(Self {
            history_id: (u128::from(high) << 64) | u128::from(low),
            sequence,
            head: Head { commit, next_entry_id },
            records: Tally { digest: tallies[0], bytes: tallies[1] },
            log: Tally { digest: tallies[2], bytes: tallies[3] },
            log_start,
            journal_parts,
        })
    }

    pub fn live_bytes(&self) -> u64 {
        self.records.bytes.saturating_add(self.log.bytes)
    }
}

/// The digest and size of a set of parts. Both are sums, so a batch keeps them up without reading the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub digest: u64,
    pub bytes: u64,
}

impl Tally {
    pub fn add(&mut self, key: &[u8], value: &[u8]) {
        let part = Self::of(key, value);
        *self = Self { digest: self.digest.wrapping_add(part.digest), bytes: self.bytes.wrapping_add(part.bytes) };
    }

    pub fn remove(&mut self, key: &[u8], value: &[u8]) {
        let part = Self::of(key, value);
        *self = Self { digest: self.digest.wrapping_sub(part.digest), bytes: self.bytes.wrapping_sub(part.bytes) };
    }

    fn of(key: &[u8], value: &[u8]) -> Self {
        Self { digest: xxh3_64_with_seed(value, xxh3_64(key)), bytes: (key.len() + value.len()) as u64 }
    }
}

pub fn record_stem(key: RecordKey) -> Vec<u8> {
    [RECORDS, &key.entry.to_be_bytes(), &key.attribute.to_be_bytes(), &key.chunk.to_be_bytes()].concat()
}

pub fn parse_record_stem(stem: &[u8]) -> Option<RecordKey> {
    let (entry, rest) = stem.strip_prefix(RECORDS)?.split_first_chunk()?;
    let (attribute, chunk) = rest.split_first_chunk()?;
    Some(RecordKey {
        entry: u64::from_be_bytes(*entry),
        attribute: u32::from_be_bytes(*attribute),
        chunk: u32::from_be_bytes(chunk.try_into().ok()?),
    })
}

pub fn log_stem(commit: u64) -> Vec<u8> {
    [LOG, &commit.to_be_bytes()].concat()
}

pub fn parse_log_stem(stem: &[u8]) -> Option<u64> {
    Some(u64::from_be_bytes(stem.strip_prefix(LOG)?.try_into().ok()?))
}

pub fn append_to_group(group: &mut Vec<u8>, commit: u64, record: &[u8]) {
    group.extend(commit.to_be_bytes());
    group.extend((record.len() as u64).to_be_bytes());
    group.extend_from_slice(record);
}

pub fn take_from_group<'a>(group: &mut &'a [u8]) -> Option<(u64, &'a [u8])> {
    let mut number = || Some(u64::from_be_bytes(group.split_off(..8)?.try_into().ok()?));
    let (commit, length) = (number()?, number()?);
    Some((commit, group.split_off(..usize::try_from(length).ok()?)?))
}

pub fn journal_stem(sequence: u64) -> Vec<u8> {
    [JOURNAL, &sequence.to_be_bytes()].concat()
}

pub fn part_key(stem: &[u8], part: u32) -> IVec {
    [stem, &part.to_be_bytes()].concat().into()
}

pub fn stem_of(key: &[u8]) -> &[u8] {
    key.split_last_chunk::<4>().map_or(key, |(stem, _part)| stem)
}

/// Splits a value into keys and parts. An empty value has one empty part, so that it exists.
pub fn split<'a>(stem: &'a [u8], value: &'a [u8]) -> impl Iterator<Item = (IVec, IVec)> + 'a {
    let parts = value.chunks(PART_SIZE).chain(value.is_empty().then_some(value));
    parts.zip(0..).map(move |(part, number)| (part_key(stem, number), part.into()))
}

/// Encodes numbers, followed by their XXH3 checksum.
pub fn seal(numbers: &[u64]) -> Vec<u8> {
    let mut bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_be_bytes()).collect();
    bytes.extend(xxh3_64(&bytes).to_be_bytes());
    bytes
}

/// Decodes what [`seal`] wrote at the start of `bytes`.
pub fn unseal<const N: usize>(bytes: &[u8]) -> Option<[u64; N]> {
    let (body, rest) = bytes.split_at_checked(N * 8)?;
    let numbers: [[u8; 8]; N] = body.as_chunks().0.try_into().ok()?;
    rest.starts_with(&xxh3_64(body).to_be_bytes()).then(|| numbers.map(u64::from_be_bytes))
}
