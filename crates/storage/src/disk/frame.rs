//! One batch as it is written to the journal.
//!
//! ```text
//! header    sealed: the progress after the batch, the lengths of the two parts below, and their XXH3 checksum
//! commits   its log records
//! records   those that it sets or deletes
//! ```

use std::io::{self, Read};

use xxhash_rust::xxh3::xxh3_64;

use super::format::{self, Progress};
use super::{Batch, RecordKey};

const HEADER_SIZE: usize = 64;
/// The least that a disk writes whole or not at all.
const SECTOR_SIZE: usize = 512;

pub struct Frame {
    pub progress: Progress,
    bytes: Vec<u8>,
    records_start: usize,
}

impl Frame {
    /// `progress` is given what the frame adds to the size of the log.
    pub fn of(batch: &Batch, progress: impl FnOnce(u64) -> Progress) -> Self {
        let values = batch.commits.iter().map(|(_, record)| record).chain(batch.records.values().flatten());
        let mut bytes = Vec::with_capacity(HEADER_SIZE + values.map(|value| value.len() + 24).sum::<usize>());
        bytes.resize(HEADER_SIZE, 0);
        batch.commits.iter().for_each(|(commit, record)| format::put_commit(&mut bytes, *commit, record));
        let records_start = bytes.len();
        batch.records.iter().for_each(|(key, value)| format::put_record(&mut bytes, *key, value.as_deref()));
        Self { progress: progress(records_start as u64), bytes, records_start }.sealed()
    }

    /// `None` unless a whole frame of this sequence number is next, within `available` bytes.
    pub fn read(input: &mut impl Read, available: u64, sequence: u64) -> io::Result<Option<Self>> {
        let Some(room) = available.checked_sub(HEADER_SIZE as u64) else { return Ok(None) };
        let mut bytes = vec![0; HEADER_SIZE];
        input.read_exact(&mut bytes)?;
        let Some([progress @ .., commits, records, checksum]) = format::unseal::<7>(&bytes) else { return Ok(None) };
        let progress = Progress::from_numbers(progress);
        if progress.sequence != sequence || commits.saturating_add(records) > room {
            return Ok(None);
        }
        let records_start = HEADER_SIZE + commits as usize;
        bytes.resize(records_start + records as usize, 0);
        input.read_exact(&mut bytes[HEADER_SIZE..])?;
        Ok((xxh3_64(&bytes[HEADER_SIZE..]) == checksum).then_some(Self { progress, bytes, records_start }))
    }

    /// Whether `bytes`, which should start with the frame numbered `sequence`, hold the header of a later one.
    pub fn has_successor(bytes: &[u8], sequence: u64) -> bool {
        // Where its own header tells its size, its values are passed over: they could be anything.
        let rest = bytes.get(size_by_header(bytes, sequence).unwrap_or(0)..).unwrap_or_default();
        let later = sequence + 1..=sequence + (bytes.len() / HEADER_SIZE) as u64;
        rest.windows(HEADER_SIZE).any(|header| {
            header.first_chunk().is_some_and(|number| later.contains(&u64::from_be_bytes(*number)))
                && format::unseal::<7>(header).is_some()
        })
    }

    /// Whether the frame numbered `sequence`, which should start `bytes` at `offset` in its file, may lack a part that
    /// never reached the disk: its end, or a sector. Those read as zeros. A frame that fails without a gap is damaged.
    pub fn has_gap(bytes: &[u8], sequence: u64, offset: u64) -> bool {
        let size = size_by_header(bytes, sequence);
        let Some(frame) = bytes.get(..size.unwrap_or(HEADER_SIZE)) else { return true };
        let is_blank = |part: &[u8]| part.iter().all(|byte| *byte == 0);
        let (first, rest) = frame.split_at(frame.len().min(SECTOR_SIZE - (offset % SECTOR_SIZE as u64) as usize));
        // A sequence number begins with zeros of its own.
        (is_blank(first) && !sequence.to_be_bytes().starts_with(first))
            || rest.chunks(SECTOR_SIZE).any(is_blank)
            || frame.ends_with(&[0])
    }

    pub fn without_records(mut self) -> Self {
        self.bytes.truncate(self.records_start);
        self.sealed()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    /// Its size without the records.
    pub fn log_size(&self) -> u64 {
        self.records_start as u64
    }

    pub fn commits(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let mut rest = &self.bytes[HEADER_SIZE..self.records_start];
        std::iter::from_fn(move || format::take_commit(&mut rest))
    }

    /// With each, where in the frame its value starts and how long that is.
    pub fn records(&self) -> impl Iterator<Item = (RecordKey, Option<(u64, usize)>)> {
        let mut rest = &self.bytes[self.records_start..];
        std::iter::from_fn(move || {
            let (key, value) = format::take_record(&mut rest)?;
            Some((key, value.map(|value| ((self.bytes.len() - rest.len() - value.len()) as u64, value.len()))))
        })
    }

    fn sealed(mut self) -> Self {
        let lengths = [self.log_size() - HEADER_SIZE as u64, self.size() - self.log_size()];
        let numbers = [&self.progress.to_numbers()[..], &lengths, &[xxh3_64(&self.bytes[HEADER_SIZE..])]].concat();
        self.bytes[..HEADER_SIZE].copy_from_slice(&format::seal(&numbers));
        self
    }
}

/// `None` unless `bytes` start with a sound header of this sequence number.
fn size_by_header(bytes: &[u8], sequence: u64) -> Option<usize> {
    let [own, .., commits, records, _] = format::unseal::<7>(bytes)?;
    let size = commits.saturating_add(records).saturating_add(HEADER_SIZE as u64);
    (own == sequence).then(|| usize::try_from(size).unwrap_or(usize::MAX))
}
