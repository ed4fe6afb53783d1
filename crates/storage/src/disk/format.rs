//! What the files of a store have in common. All numbers are big-endian.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{Head, RecordKey};

/// Covers the whole data directory, including how callers encode records and commits.
pub const FORMAT_VERSION: u64 = 2;

/// The length that marks a deleted record.
const DELETED: u64 = u64::MAX;

/// Where the store stands after a batch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// Counts the batches.
    pub sequence: u64,
    pub head: Head,
    /// The log holds no commit before this one.
    pub log_start: u64,
}

impl Progress {
    pub fn to_numbers(self) -> [u64; 4] {
        [self.sequence, self.head.commit, self.head.next_entry_id, self.log_start]
    }

    pub fn from_numbers([sequence, commit, next_entry_id, log_start]: [u64; 4]) -> Self {
        Self { sequence, head: Head { commit, next_entry_id }, log_start }
    }
}

/// The digest and size of a set of sled's keys and values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub digest: u64,
    pub bytes: u64,
}

impl Tally {
    pub fn add(&mut self, key: &[u8], value: &[u8]) {
        self.digest = self.digest.wrapping_add(xxh3_64_with_seed(value, xxh3_64(key)));
        self.bytes += (key.len() + value.len()) as u64;
    }
}

/// A record is its entry (8 bytes), attribute (4), chunk (4), length (8) and bytes.
pub fn put_record(out: &mut Vec<u8>, key: RecordKey, value: Option<&[u8]>) {
    out.extend(key.entry.to_be_bytes());
    out.extend(key.attribute.to_be_bytes());
    out.extend(key.chunk.to_be_bytes());
    out.extend(value.map_or(DELETED, |value| value.len() as u64).to_be_bytes());
    out.extend_from_slice(value.unwrap_or_default());
}

pub fn take_record<'a>(input: &mut &'a [u8]) -> Option<(RecordKey, Option<&'a [u8]>)> {
    let key = take_record_key(input)?;
    match take_number(input)? {
        DELETED => Some((key, None)),
        length => Some((key, Some(input.split_off(..usize::try_from(length).ok()?)?))),
    }
}

pub fn take_record_key(input: &mut &[u8]) -> Option<RecordKey> {
    let (entry, within) = (take_number(input)?, take_number(input)?);
    Some(RecordKey { entry, attribute: (within >> 32) as u32, chunk: within as u32 })
}

/// A log record is its commit (8 bytes), length (8) and bytes.
pub fn put_commit(out: &mut Vec<u8>, commit: u64, record: &[u8]) {
    out.extend(commit.to_be_bytes());
    out.extend((record.len() as u64).to_be_bytes());
    out.extend_from_slice(record);
}

pub fn take_commit<'a>(input: &mut &'a [u8]) -> Option<(u64, &'a [u8])> {
    let (commit, length) = (take_number(input)?, take_number(input)?);
    Some((commit, input.split_off(..usize::try_from(length).ok()?)?))
}

pub fn take_number(input: &mut &[u8]) -> Option<u64> {
    Some(u64::from_be_bytes(input.split_off(..8)?.try_into().ok()?))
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
