//! All records as of one batch, in sled. A checkpoint is written once, in order, and never changed.
//!
//! sled's costs go by the key, so records are gathered into pages. Each page is compressed as an LZ4 block after its
//! length, and cut into parts, of which the last is not full and may be empty.
//!
//! | Key | Value |
//! | --- | --- |
//! | `p`, a running number (8 bytes) | a part of a page |
//! | `m` | the sealed [`Meta`] |

use std::fs;
use std::path::{Path, PathBuf};

use super::format::{self, Progress, Tally};
use super::tree::{MAX_VALUE_SIZE, Tree};
use super::{Damage, DiskError, RecordKey, files};

pub const PREFIX: &str = "checkpoint-";
/// What a checkpoint is called until it is complete. No other has this number.
const DRAFT: u64 = 0;

const META: &[u8] = b"m";
const PARTS: &[u8] = b"p";

/// A page takes no further record once it has this size.
const PAGE_SIZE: usize = 64 << 10;

#[derive(Clone, Copy, Debug, Default)]
pub struct Meta {
    pub history_id: u128,
    pub progress: Progress,
    /// The oldest segment that the log still needs.
    pub first_segment: u64,
    pub size: Size,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    /// Before compression.
    pub record_bytes: u64,
    pub parts: Tally,
}

pub struct Checkpoint {
    pub number: u64,
    pub meta: Meta,
    path: PathBuf,
    /// Open only until the first scan, so that sled's cache takes no memory in a running server.
    tree: Option<Tree>,
}

impl Checkpoint {
    pub fn open_newest(directory: &Path) -> Result<Self, DiskError> {
        let number = files::numbered(directory, PREFIX)?.pop().unwrap_or(DRAFT).max(DRAFT + 1);
        Self::open(directory, number)
    }

    /// Visits the records in order. Their digest is checked at the end.
    pub fn scan(&mut self, mut visit: impl FnMut(RecordKey, &[u8]) -> Result<(), DiskError>) -> Result<(), DiskError> {
        let tree = self.tree.take().map_or_else(|| Tree::open(&self.path), Ok)?;
        let wrong = || tree.damaged(Damage::WrongDigest("its entries"));
        let (mut parts, mut compressed) = (Tally::default(), Vec::new());
        for (number, pair) in (0..).zip(tree.range(PARTS)) {
            let (key, part) = pair?;
            if key != part_key(number) {
                return Err(wrong());
            }
            parts.add(&key, &part);
            compressed.extend_from_slice(&part);
            if part.len() < MAX_VALUE_SIZE {
                let page = decompress(&compressed).ok_or_else(wrong)?;
                let mut rest = page.as_slice();
                while !rest.is_empty() {
                    let Some((key, Some(value))) = format::take_record(&mut rest) else { return Err(wrong()) };
                    visit(key, value)?;
                }
                compressed.clear();
            }
        }
        if parts == self.meta.size.parts { Ok(()) } else { Err(wrong()) }
    }

    /// For when no scan is coming.
    pub fn close_tree(&mut self) {
        self.tree = None;
    }

    fn open(directory: &Path, number: u64) -> Result<Self, DiskError> {
        let path = path(directory, number);
        let tree = Tree::open(&path)?;
        let meta = tree.get(META)?.and_then(|bytes| Meta::decode(&bytes));
        let meta = meta.ok_or_else(|| tree.damaged(Damage::Unreadable("its head")))?;
        Ok(Self { number, meta, path, tree: Some(tree) })
    }
}

/// A checkpoint in the making.
pub struct Draft {
    directory: PathBuf,
    tree: Tree,
    last_key: Option<RecordKey>,
    page: Vec<u8>,
    next_part: u64,
    size: Size,
}

impl Draft {
    pub fn create(directory: &Path) -> Result<Self, DiskError> {
        Self::discard(directory);
        let path = path(directory, DRAFT);
        files::create_directory(&path, files::DIRECTORY_MODE)?;
        let (directory, tree) = (directory.to_owned(), Tree::create(&path)?);
        Ok(Self { directory, tree, last_key: None, page: Vec::new(), next_part: 0, size: Size::default() })
    }

    /// Removes one that was never finished.
    pub fn discard(directory: &Path) {
        files::remove_leftover(&path(directory, DRAFT));
    }

    pub fn put(&mut self, key: RecordKey, value: &[u8]) -> Result<(), DiskError> {
        if self.last_key.replace(key) >= Some(key) {
            return Err(DiskError::MisplacedRecord(key));
        }
        format::put_record(&mut self.page, key, Some(value));
        if self.page.len() >= PAGE_SIZE { self.end_page() } else { Ok(()) }
    }

    /// Its name is durable once the directory is synced. The size in `meta` is filled in here.
    pub fn finish(mut self, number: u64, meta: Meta) -> Result<Checkpoint, DiskError> {
        self.end_page()?;
        self.tree.set(META, Meta { size: self.size, ..meta }.encode())?;
        self.tree.sync()?;
        drop(self.tree);
        // Reopening proves that it opens, and has sled write the snapshot that makes the next start quick.
        let meta = Checkpoint::open(&self.directory, DRAFT)?.meta;
        let (draft, path) = (path(&self.directory, DRAFT), path(&self.directory, number));
        files::step("write", &path, || fs::rename(&draft, &path))?;
        Ok(Checkpoint { number, meta, path, tree: None })
    }

    fn end_page(&mut self) -> Result<(), DiskError> {
        let compressed = [&(self.page.len() as u64).to_be_bytes()[..], &lz4_flex::block::compress(&self.page)].concat();
        let (full, last) = compressed.split_at(compressed.len() / MAX_VALUE_SIZE * MAX_VALUE_SIZE);
        for part in full.chunks(MAX_VALUE_SIZE).chain([last]) {
            let key = part_key(self.next_part);
            self.tree.set(&key, part)?;
            self.size.parts.add(&key, part);
            self.next_part += 1;
        }
        self.size.record_bytes += self.page.len() as u64;
        self.page.clear();
        Ok(())
    }
}

impl Meta {
    fn encode(&self) -> Vec<u8> {
        let Size { record_bytes, parts } = self.size;
        let own = [(self.history_id >> 64) as u64, self.history_id as u64, self.first_segment];
        format::seal(&[&own[..], &self.progress.to_numbers(), &[record_bytes, parts.digest, parts.bytes]].concat())
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let [high, low, first_segment, progress @ .., record_bytes, digest, bytes] = format::unseal::<10>(bytes)?;
        Some(Self {
            history_id: (u128::from(high) << 64) | u128::from(low),
            progress: Progress::from_numbers(progress),
            first_segment,
            size: Size { record_bytes, parts: Tally { digest, bytes } },
        })
    }
}

pub fn path(directory: &Path, number: u64) -> PathBuf {
    directory.join(format!("{PREFIX}{number}"))
}

fn part_key(number: u64) -> Vec<u8> {
    [PARTS, &number.to_be_bytes()].concat()
}

fn decompress(mut compressed: &[u8]) -> Option<Vec<u8>> {
    // LZ4 gains at most a factor of 255, so a damaged length cannot take all memory.
    let length = format::take_number(&mut compressed).filter(|length| length / 256 <= compressed.len() as u64)?;
    lz4_flex::block::decompress(compressed, usize::try_from(length).ok()?).ok()
}
