//! One file of the log: a heading, and then records, each behind a header of little-endian numbers.
//!
//! ```text
//! 4 bytes   the record's length
//! 8 bytes   how much of the file had been synced when the record was written
//! 8 bytes   the record's checksum
//! 4 bytes   the checksum of the above, and of the header's own place
//! ```
//!
//! A crash may garble what was not yet synced, and that is dropped. A garbled record that a later one calls synced is
//! damage: the node may have promised to keep it, and must not go on as if it had not.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::Record;
use crate::{files, lock};

const HEADING: &str = "alder cluster log 1\n";
const HEADER: usize = 24;
/// The newest file is filled with zeros ahead of its records, this much at a time. A sync within space that is already
/// written need not wait for the file system's own journal. A start cuts them off like any torn end.
const GROWTH: u64 = 256 << 10;

#[derive(Debug)]
pub struct Segment {
    pub number: u64,
    pub path: PathBuf,
    file: File,
    length: AtomicU64,
    synced: AtomicU64,
    /// Where the zeros after the records end, if there are any.
    padded: AtomicU64,
    /// Why a sync failed. It is locked during each, since the kernel tells only one of two that overlap.
    failure: Mutex<Option<String>>,
}

/// Where a record lies, with its header.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub offset: u64,
    pub length: u64,
}

impl Segment {
    /// The numbers of the segments in `directory`, ascending.
    pub fn list(directory: &Path) -> io::Result<Vec<u64>> {
        let entries: io::Result<Vec<_>> = fs::read_dir(directory).and_then(Iterator::collect);
        let number = |entry: &fs::DirEntry| entry.file_name().to_str()?.strip_suffix(".log")?.parse().ok();
        let mut numbers: Vec<u64> =
            entries.map_err(files::failed("list", directory))?.iter().filter_map(number).collect();
        numbers.sort_unstable();
        Ok(numbers)
    }

    pub fn create(directory: &Path, number: u64, first: &Record) -> io::Result<Self> {
        let path = path_of(directory, number);
        let mut content = HEADING.as_bytes().to_vec();
        frame(first, number, HEADING.len() as u64, 0, &mut content)?;
        let (file, length) = (files::replace(&path, &content)?, content.len() as u64);
        Ok(Self::new(number, path, file, length, length))
    }

    fn new(number: u64, path: PathBuf, file: File, length: u64, synced: u64) -> Self {
        Self {
            number,
            path,
            file,
            length: length.into(),
            synced: synced.into(),
            padded: 0.into(),
            failure: None.into(),
        }
    }

    /// Reads every record. Only the last segment may have a torn end, which is cut off, and none within its `least`
    /// bytes.
    pub fn open(directory: &Path, number: u64, is_last: bool, least: u64) -> io::Result<(Self, Vec<(Record, Extent)>)> {
        let path = path_of(directory, number);
        let file = OpenOptions::new().read(true).write(true).open(&path).map_err(files::failed("open", &path))?;
        // The others were synced before the next was begun.
        let content = if is_last { files::read_from_disk(&file) } else { fs::read(&path) };
        let content = content.map_err(files::failed("read", &path))?;
        files::after_heading(&content, HEADING, &path)?;
        let (mut records, mut end) = (Vec::new(), HEADING.len());
        while let Some((record, length)) = unframe(&content[end..], number, end as u64) {
            records.push((record, Extent { offset: end as u64, length: length as u64 }));
            end += length;
        }
        let vouches =
            |at: usize| Header::read(&content[at..], number, at as u64).is_some_and(|h| h.synced > end as u64);
        let used = content.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1);
        if records.is_empty() || (end < content.len() && (!is_last || (end..used).any(vouches))) {
            return Err(files::damaged(&path, format_args!("the record at byte {end} is garbled")));
        }
        if (end as u64) < least {
            return Err(files::damaged(&path, format_args!("its records end at byte {end}, but had reached {least}")));
        }
        let segment = Self::new(number, path, file, end as u64, 0);
        if is_last {
            segment.seal()?;
        }
        Ok((segment, records))
    }

    pub fn length(&self) -> u64 {
        self.length.load(Ordering::SeqCst)
    }

    /// For one writer at a time. After an error the same records can be written again.
    pub fn append(&self, records: &[Record]) -> io::Result<Vec<Extent>> {
        let (start, synced) = (self.length(), self.synced.load(Ordering::SeqCst));
        let (mut bytes, mut extents) = (Vec::new(), Vec::with_capacity(records.len()));
        for record in records {
            let offset = start + bytes.len() as u64;
            frame(record, self.number, offset, synced, &mut bytes)?;
            extents.push(Extent { offset, length: start + bytes.len() as u64 - offset });
        }
        let end = start + bytes.len() as u64;
        if self.padded.fetch_max(end.next_multiple_of(GROWTH), Ordering::SeqCst) < end {
            bytes.extend_from_slice(&vec![0; (end.next_multiple_of(GROWTH) - end) as usize]);
        }
        if let Err(cause) = self.file.write_all_at(&bytes, start) {
            let _ = self.cut();
            return Err(files::failed("write", &self.path)(cause));
        }
        self.length.store(end, Ordering::SeqCst);
        Ok(extents)
    }

    pub fn read(&self, extent: Extent) -> io::Result<Record> {
        let mut bytes = vec![0; extent.length as usize];
        self.file.read_exact_at(&mut bytes, extent.offset).map_err(files::failed("read", &self.path))?;
        let garbled = || files::damaged(&self.path, format_args!("the record at byte {} is garbled", extent.offset));
        unframe(&bytes, self.number, extent.offset).map(|(record, _)| record).ok_or_else(garbled)
    }

    pub fn sync(&self) -> io::Result<()> {
        if self.synced.load(Ordering::SeqCst) < self.length() { self.sync_anyway() } else { Ok(()) }
    }

    /// Makes the file end, durably, with its last record.
    pub fn seal(&self) -> io::Result<()> {
        self.cut().map_err(files::failed("shorten", &self.path))?;
        self.sync_anyway()
    }

    /// Once one has failed all do, with an error that invites no other try: the kernel may have given up the pages.
    fn sync_anyway(&self) -> io::Result<()> {
        let (mut failure, length) = (lock(&self.failure), self.length());
        if failure.is_none() {
            match self.file.sync_data().map_err(files::failed("sync", &self.path)) {
                Ok(()) => _ = self.synced.fetch_max(length, Ordering::SeqCst),
                Err(cause) => *failure = Some(cause.to_string()),
            }
        }
        failure.clone().map_or(Ok(()), |cause| Err(io::Error::other(cause)))
    }

    fn cut(&self) -> io::Result<()> {
        self.padded.store(0, Ordering::SeqCst);
        self.file.set_len(self.length())
    }
}

fn path_of(directory: &Path, number: u64) -> PathBuf {
    directory.join(format!("{number:010}.log"))
}

struct Header {
    length: u32,
    synced: u64,
    checksum: u64,
}

impl Header {
    fn read(bytes: &[u8], segment: u64, offset: u64) -> Option<Self> {
        let (length, rest) = bytes.split_first_chunk()?;
        let (synced, rest) = rest.split_first_chunk()?;
        let (checksum, rest) = rest.split_first_chunk()?;
        (rest.first_chunk() == Some(&Self::check(&bytes[..HEADER - 4], segment, offset))).then(|| Self {
            length: u32::from_le_bytes(*length),
            synced: u64::from_le_bytes(*synced),
            checksum: u64::from_le_bytes(*checksum),
        })
    }

    fn check(fields: &[u8], segment: u64, offset: u64) -> [u8; 4] {
        (xxh3_64_with_seed(fields, segment << 32 ^ offset) as u32).to_le_bytes()
    }
}

fn frame(record: &Record, segment: u64, offset: u64, synced: u64, out: &mut Vec<u8>) -> io::Result<()> {
    let body = postcard::to_stdvec(record).map_err(io::Error::other)?;
    let length = u32::try_from(body.len()).map_err(io::Error::other)?;
    let fields = [&length.to_le_bytes()[..], &synced.to_le_bytes(), &xxh3_64(&body).to_le_bytes()].concat();
    for part in [&fields[..], &Header::check(&fields, segment, offset), &body] {
        out.extend_from_slice(part);
    }
    Ok(())
}

fn unframe(bytes: &[u8], segment: u64, offset: u64) -> Option<(Record, usize)> {
    let header = Header::read(bytes, segment, offset)?;
    let body = bytes.get(HEADER..)?.get(..header.length as usize).filter(|body| xxh3_64(body) == header.checksum)?;
    Some((postcard::from_bytes(body).ok()?, HEADER + body.len()))
}
