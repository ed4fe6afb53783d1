use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use openraft::StorageError;
use openraft::testing::log::{StoreBuilder, Suite};
use tempfile::TempDir;

use super::{Log, LogStore, Record};
use crate::applier::Applier;
use crate::format::{Applied, Ballot, Bytes, Content, Item, Marker, Member, Position, Roster};
use crate::progress::Progress;
use crate::tests::list::List;
use crate::types::Types;

/// Gives files of about 512 bytes.
const SMALL: u64 = 4096;

struct Builder;

impl StoreBuilder<Types, LogStore, Applier, TempDir> for Builder {
    async fn build(&self) -> Result<(TempDir, LogStore, Applier), StorageError<Types>> {
        let ((folder, log), progress) = (new_log(SMALL), Arc::new(Progress::default()));
        let applier = Applier::new(0, Arc::new(List::default()), Applied::default(), Arc::clone(&progress));
        Ok((folder, LogStore::new(log, progress).unwrap(), applier))
    }
}

fn new_log(size: u64) -> (TempDir, Log) {
    let folder = TempDir::new().unwrap();
    Log::create(folder.path()).unwrap();
    let log = Log::open(folder.path(), size).unwrap();
    (folder, log)
}

fn item(term: u64, index: u64) -> Item {
    let content = Content::Batch(Bytes(format!("entry {index} of term {term}").into_bytes().into()));
    Item { position: Position { term, leader: 7, index }, content }
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension() == Some("log".as_ref()));
    files.sort();
    files
}

fn items(log: &Log) -> Vec<Item> {
    log.read(.., u64::MAX).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn passes_the_storage_suite_of_openraft() {
    Suite::test_all(Builder).await.unwrap();
}

#[test]
fn reopens_to_what_was_written_cut_and_trimmed() {
    let (folder, mut log) = new_log(SMALL);
    let (mut model, mut next, mut term, mut seed) = (Vec::<Item>::new(), 0, 1, 9_u64);
    for _ in 0..400 {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let (step, place) = ((seed >> 33) % 20, (seed >> 43) as usize % model.len().max(1));
        match step {
            0 | 1 if !model.is_empty() => {
                (next, term) = (model[place].position.index, term + 1);
                model.truncate(place);
                let ballot = Some(Ballot { term, candidate: 7, is_elected: true });
                log.write(&[log.state_with(|state| state.ballot = ballot), Record::Cut { from: next }]).unwrap();
            }
            2 | 3 if !model.is_empty() => {
                let trimmed = model.drain(..=place).next_back().map(|item| item.position);
                log.write_durably(vec![log.state_with(|state| state.trimmed = trimmed)]).unwrap();
                log.remove_spent_segments().unwrap();
            }
            4 => {
                let state = log.state();
                log = Log::open(folder.path(), SMALL).unwrap();
                assert_eq!(log.state(), state);
            }
            _ => {
                model.push(item(term, next));
                log.write(&[Record::Item(item(term, next))]).unwrap();
                next += 1;
            }
        }
        assert_eq!(items(&log), model);
    }
    assert!(!folder.path().join("0000000001.log").exists());
}

#[test]
fn drops_a_torn_end_and_goes_on() {
    let (folder, log) = new_log(1 << 20);
    log.write_durably(vec![Record::Item(item(1, 0))]).unwrap();
    let path = &files(folder.path())[0];
    let synced = log.newest().length() as usize;
    log.write(&[Record::Item(item(1, 1))]).unwrap();
    let second = log.newest().length() as usize;
    log.write(&[Record::Item(item(1, 2))]).unwrap();
    let whole = fs::read(path).unwrap();

    // A disk may also keep a later page and lose an earlier one.
    let mut with_hole = whole.clone();
    with_hole[synced..second].fill(0);
    for torn in (synced..second).step_by(5).map(|length| &whole[..length]).chain([&with_hole[..]]) {
        fs::write(path, torn).unwrap();
        let log = Log::open(folder.path(), 1 << 20).unwrap();
        assert_eq!(items(&log), [item(1, 0)]);
        log.write(&[Record::Item(item(2, 1))]).unwrap();
        assert_eq!(items(&Log::open(folder.path(), 1 << 20).unwrap()), [item(1, 0), item(2, 1)]);
    }
}

#[test]
fn refuses_a_change_to_any_byte_that_was_synced() {
    let (folder, log) = new_log(SMALL);
    (0..14).for_each(|index| log.write_durably(vec![Record::Item(item(1, index))]).unwrap());
    let (files, error) = (files(folder.path()), || Log::open(folder.path(), SMALL).unwrap_err().to_string());
    let lengths = [fs::read(&files[0]).unwrap().len(), log.newest().length() as usize];
    log.write(&[log.state_with(|_| {})]).unwrap();
    log.newest().seal().unwrap();
    assert_eq!(files.len(), 2);

    for (path, length) in files.iter().zip(lengths) {
        let good = fs::read(path).unwrap();
        for at in 0..length {
            let mut bad = good.clone();
            bad[at] ^= 0x40;
            fs::write(path, bad).unwrap();
            assert!(error().contains("is damaged") || error().contains("newer Alder"), "byte {at}: {}", error());
        }
        fs::write(path, good).unwrap();
    }
    fs::remove_file(&files[0]).unwrap();
    assert!(error().contains("entry 0 is missing"), "{}", error());
}

#[test]
fn refuses_the_files_of_a_newer_version() {
    let (folder, _) = new_log(SMALL);
    fs::write(&files(folder.path())[0], "alder cluster log 2\n").unwrap();
    assert!(Log::open(folder.path(), SMALL).unwrap_err().to_string().contains("written by a newer Alder"));
}

/// Data directories of earlier releases hold these bytes.
#[test]
fn the_formats_stay_as_they_are() {
    let encoded = |record: Record| postcard::to_stdvec(&record).unwrap();
    let position = Position { term: 1, leader: 2, index: 3 };
    let member = Member { address: "a:1".into(), is_read_replica: true };
    let roster = Roster { voters: vec![[2].into()], members: [(2, member)].into() };
    let entry = |content| encoded(Record::Item(Item { position, content }));
    assert_eq!(entry(Content::Blank), b"\0\x01\x02\x03\0");
    assert_eq!(entry(Content::Batch(Bytes(b"xy"[..].into()))), b"\0\x01\x02\x03\x01\x02xy");
    assert_eq!(entry(Content::Roster(roster.clone())), b"\0\x01\x02\x03\x02\x01\x01\x02\x01\x02\x03a:1\x01");
    assert_eq!(entry(Content::Checkpoint), b"\0\x01\x02\x03\x03");
    let ballot = Some(Ballot { term: 4, candidate: 5, is_elected: true });
    let state = super::State { ballot, trimmed: Some(position), committed: None };
    assert_eq!(encoded(Record::State(state)), b"\x01\x01\x04\x05\x01\x01\x01\x02\x03\0");
    assert_eq!(encoded(Record::Cut { from: 9 }), b"\x02\x09");
    let marker = Marker { node: 6, applied: Applied { last: Some(position), roster_position: None, roster } };
    assert_eq!(marker.encode().unwrap(), b"\x01\x06\x01\x01\x02\x03\0\x01\x01\x02\x01\x02\x03a:1\x01");
}
