//! A whole directory as a stream, for a node of a cluster that cannot catch up from the log. It keeps every number.
//!
//! ```text
//! image   version (1 byte), history id (16), commit (8), next entry id (8), records, 0 (8), XXH3 of all before (8)
//! record  entry (8), attribute (4), chunk (4), length (4), the bytes as they are stored
//! ```
//!
//! Numbers are big-endian.

use std::io::{self, Read, Write};

use xxhash_rust::xxh3::Xxh3;

use crate::disk::{DataDir, Head, RecordKey, Store};
use crate::{Data, record};

/// The record in which a cluster's member notes how much of the cluster's log it has applied. No entry has its number.
pub const MARKER: RecordKey = RecordKey { entry: 0, attribute: 0, chunk: 0 };

const VERSION: u8 = 1;

impl Data {
    pub fn write_image(&self, history_id: u128, out: &mut dyn Write) -> io::Result<()> {
        let mut checksum = Xxh3::new();
        let mut write = |parts: &[&[u8]]| {
            parts.iter().for_each(|part| checksum.update(part));
            parts.iter().try_for_each(|part| out.write_all(part))
        };
        let Head { commit, next_entry_id } = self.head;
        write(&[&[VERSION], &history_id.to_be_bytes(), &commit.to_be_bytes(), &next_entry_id.to_be_bytes()])?;
        for (key, bytes) in self.entries().flat_map(|entry| record::encode(entry, &self.schema)) {
            let length = u32::try_from(bytes.len()).map_err(io::Error::other)?;
            let numbers = [key.attribute, key.chunk, length].map(u32::to_be_bytes);
            write(&[&key.entry.to_be_bytes(), numbers.as_flattened(), &bytes])?;
        }
        write(&[&0u64.to_be_bytes()])?;
        out.write_all(&checksum.digest().to_be_bytes())
    }

    /// Makes an image, with `marker`, the whole content of the data directory. A damaged one changes nothing.
    pub fn store_image(input: &mut dyn Read, marker: &[u8], directory: &DataDir) -> io::Result<Store> {
        let mut input = Checked { input, checksum: Xxh3::new() };
        let [version] = input.array()?;
        if version != VERSION {
            return Err(invalid(&format!("the image has version {version}, which this program does not read")));
        }
        let history_id = u128::from_be_bytes(input.array()?);
        let head = Head { commit: input.long()?, next_entry_id: input.long()? };
        let mut generation = directory.new_generation().map_err(io::Error::other)?;
        generation.put(MARKER, marker).map_err(io::Error::other)?;
        while let entry @ 1.. = input.long()? {
            let key = RecordKey { entry, attribute: input.short()?, chunk: input.short()? };
            let length = input.short()?;
            generation.put(key, &input.bytes(length)?).map_err(io::Error::other)?;
        }
        if input.checksum.digest() != input.long()? {
            return Err(invalid("the image does not match its checksum"));
        }
        generation.finish_in_history(head, history_id).map_err(io::Error::other)
    }
}

struct Checked<'a> {
    input: &'a mut dyn Read,
    checksum: Xxh3,
}

impl Checked<'_> {
    fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes)?;
        self.checksum.update(&bytes);
        Ok(bytes)
    }

    fn short(&mut self) -> io::Result<u32> {
        self.array().map(u32::from_be_bytes)
    }

    fn long(&mut self) -> io::Result<u64> {
        self.array().map(u64::from_be_bytes)
    }

    /// Fewer at the end of the input, which the next read reports.
    fn bytes(&mut self, length: u32) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        (&mut self.input).take(length.into()).read_to_end(&mut bytes)?;
        self.checksum.update(&bytes);
        Ok(bytes)
    }
}

fn invalid(message: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}
