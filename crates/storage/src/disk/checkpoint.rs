//! All records as of one batch, in sled. A checkpoint is written once, in order, and never changed.
//!
//! sled's costs go by the key, so records are gathered into pages. Each page is compressed as an LZ4 block after its
//! length, and cut into parts, of which the last is not full and may be empty.
//!
//! | Key | Value |
//! | --- | --- |
//! | `p`, a running number (8 bytes) | a part of a page |
//! | `m` | the sealed [`Meta`] |

use std::path::{Path, PathBuf};
use std::{fs, io};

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
        let path = path(directory, number);
        let tree = Tree::open_to_read(&path)?;
        Ok(Self { number, meta: Meta::of(&tree)?, path, tree: Some(tree) })
    }

    /// Visits the records in order. Their digest is checked at the end.
    pub fn scan(&mut self, mut visit: impl FnMut(RecordKey, &[u8]) -> Result<(), DiskError>) -> Result<(), DiskError> {
        let tree = self.tree.take().map_or_else(|| Tree::open_to_read(&self.path), Ok)?;
        let mut compressed = Vec::new();
        visit_parts(&tree, self.meta.size.parts, |part| {
            compressed.extend_from_slice(part);
            if part.len() < MAX_VALUE_SIZE {
                let page = decompress(&compressed).ok_or_else(|| wrong_digest(&tree))?;
                let mut rest = page.as_slice();
                while !rest.is_empty() {
                    let Some((key, Some(value))) = format::take_record(&mut rest) else {
                        return Err(wrong_digest(&tree));
                    };
                    visit(key, value)?;
                }
                compressed.clear();
            }
            Ok(())
        })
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
        let (draft, path) = (path(&self.directory, DRAFT), path(&self.directory, number));
        let meta = read_back(&draft).map_err(|error| match error {
            // Nothing is lost, so this must not ask for a restore.
            DiskError::Damaged { damage, .. } => DiskError::io("read back", &draft)(io::Error::other(damage)),
            other => other,
        })?;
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
    fn of(tree: &Tree) -> Result<Self, DiskError> {
        let meta = tree.get(META)?.and_then(|bytes| Self::decode(&bytes));
        meta.ok_or_else(|| tree.damaged(Damage::Unreadable("its head")))
    }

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

/// Reopening has sled write the snapshot that makes each start quick. It may also drop what it fails to read.
fn read_back(draft: &Path) -> Result<Meta, DiskError> {
    let tree = Tree::open(draft)?;
    let meta = Meta::of(&tree)?;
    visit_parts(&tree, meta.size.parts, |_| Ok(())).map(|()| meta)
}

fn visit_parts(
    tree: &Tree,
    expected: Tally,
    mut visit: impl FnMut(&[u8]) -> Result<(), DiskError>,
) -> Result<(), DiskError> {
    let mut parts = Tally::default();
    for (number, pair) in (0..).zip(tree.range(PARTS)) {
        let (key, part) = pair?;
        if key != part_key(number) {
            return Err(wrong_digest(tree));
        }
        parts.add(&key, &part);
        visit(&part)?;
    }
    if parts == expected { Ok(()) } else { Err(wrong_digest(tree)) }
}

fn wrong_digest(tree: &Tree) -> DiskError {
    tree.damaged(Damage::WrongDigest("its entries"))
}

fn part_key(number: u64) -> Vec<u8> {
    [PARTS, &number.to_be_bytes()].concat()
}

fn decompress(mut compressed: &[u8]) -> Option<Vec<u8>> {
    // LZ4 gains at most a factor of 255, so a damaged length cannot take all memory.
    let length = format::take_number(&mut compressed).filter(|length| length / 256 <= compressed.len() as u64)?;
    lz4_flex::block::decompress(compressed, usize::try_from(length).ok()?).ok()
}
