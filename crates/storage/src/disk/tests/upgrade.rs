//! Data directories of format 1, made here from the bytes that its programs wrote.

use super::super::faults::{FOREVER, fail_after, mend};
use super::super::format::{Progress, Tally, seal};
use super::super::tree::Tree;
use super::super::witness::Witness;
use super::*;

type Pairs = Vec<(Vec<u8>, Vec<u8>)>;

const RECORD_KEY: &str = "65 0000000000000001 00000002 00000003 00000000";
const LOG_KEY: &str = "6c 0000000000000005 00000000";
const LOG_RUN: &str = "0000000000000004 0000000000000001 bb 0000000000000005 0000000000000000";
/// The digests and sizes of the record `aa` and of that run.
const TALLIES: [u64; 4] = [0x20d0_eb6a_1a2c_7a2a, 22, 0x61e1_a4d4_8a4d_2dce, 46];

fn pairs(hex: &[(&str, &str)]) -> Pairs {
    hex.iter().map(|(key, value)| (unhex(key), unhex(value))).collect()
}

/// At its first batch, which ends with commit 5.
fn old_directory(data: Pairs, journal: Pairs, tallies: [u64; 4], witnessed: u64) -> (TempDir, DataDir) {
    let temp = TempDir::new().unwrap();
    let generation = temp.path().join("generation-1");
    fs::create_dir(&generation).unwrap();
    let mut tree = Tree::create(&generation).unwrap();
    data.into_iter().for_each(|(key, value)| tree.set(&key, value).unwrap());
    let mut head = tree.named("head").unwrap();
    head.set(b"m", seal(&[&[7, 8, 1, 5, 6], &tallies[..], &[0, 1]].concat())).unwrap();
    journal.into_iter().for_each(|(key, value)| head.set(&key, value).unwrap());
    head.sync().unwrap();
    Witness::create(&generation, Progress { sequence: witnessed, ..Progress::default() }).unwrap();
    fs::write(temp.path().join("current"), "format 1\ngeneration 1\n").unwrap();
    let dir = DataDir::lock(temp.path()).unwrap();
    (temp, dir)
}

fn plain_directory() -> (TempDir, DataDir) {
    old_directory(pairs(&[(RECORD_KEY, "aa"), (LOG_KEY, LOG_RUN)]), Pairs::new(), TALLIES, 1)
}

fn plain_content() -> Content {
    Content {
        records: [(RecordKey { entry: 1, attribute: 2, chunk: 3 }, vec![0xaa])].into(),
        log: vec![(4, vec![0xbb]), (5, vec![])],
        head: Head { commit: 5, next_entry_id: 6 },
    }
}

#[test]
fn an_upgrade_keeps_the_records_the_log_and_the_history_id() {
    let ((_temp, dir), mut content) = (plain_directory(), plain_content());
    let mut store = dir.open().unwrap();
    assert_eq!((Content::of(&store), store.history_id()), (content.clone(), 7 << 64 | 8));
    assert_eq!(fs::read_to_string(dir.path().join("current")).unwrap(), "format 2\ngeneration 2\n");

    content.commit(&mut store, [(2, Some(10))]);
    store.compact().unwrap();
    drop(store);
    assert_eq!(Content::of(&dir.open().unwrap()), content);
}

#[test]
fn parts_are_joined_and_the_log_may_be_empty() {
    let (value, mut tally) = (bytes(1, 5000), Tally::default());
    let part_key = |part: u8| [&unhex(RECORD_KEY)[..20], &[part]].concat();
    let parts: Pairs = value.chunks(4096).zip(0..).map(|(part, number)| (part_key(number), part.to_vec())).collect();
    parts.iter().for_each(|(key, part)| tally.add(key, part));
    let (_temp, dir) = old_directory(parts, Pairs::new(), [tally.digest, tally.bytes, 0, 0], 1);

    let mut content = Content { log: Vec::new(), ..plain_content() };
    content.records.values_mut().for_each(|record| record.clone_from(&value));
    let mut store = dir.open().unwrap();
    assert_eq!(Content::of(&store), content);
    content.commit(&mut store, []);
    store.compact().unwrap();
    assert_eq!(Content::of(&store), content);
}

#[test]
fn a_commit_that_a_crash_cut_short_is_completed_or_discarded() {
    let deleted = "65 0000000000000009 00000000 00000000 00000000";
    let changes = format!("15 {RECORD_KEY} 0001 aa 15 {deleted} ffff");
    let committed = ("72 0000000000000001 00000000", &*changes);
    let only_staged = ("72 0000000000000002 00000000", &*format!("15 {RECORD_KEY} 0001 cc"));
    let past_the_head = ("6c 0000000000000006 00000000", "0000000000000006 0000000000000000");
    for (data, journal) in [
        (pairs(&[(LOG_KEY, LOG_RUN)]), pairs(&[committed])),
        (pairs(&[(RECORD_KEY, "00"), (deleted, "00"), (LOG_KEY, LOG_RUN)]), pairs(&[committed])),
        (pairs(&[(RECORD_KEY, "aa"), (LOG_KEY, LOG_RUN), past_the_head]), pairs(&[only_staged])),
    ] {
        let (_temp, dir) = old_directory(data, journal, TALLIES, 0);
        assert_eq!(Content::of(&dir.open().unwrap()), plain_content());
    }
}

#[test]
fn a_damaged_store_is_refused_and_left_as_it_is() {
    for (record, witnessed) in [("ab", 1), ("aa", 2)] {
        let data = pairs(&[(RECORD_KEY, record), (LOG_KEY, LOG_RUN)]);
        let (_temp, dir) = old_directory(data, Pairs::new(), TALLIES, witnessed);
        assert!(matches!(dir.open(), Err(DiskError::Damaged { .. })));
        assert!(generation(&dir).ends_with("generation-1"));
    }
}

#[test]
fn an_upgrade_may_be_interrupted_at_any_step() {
    let (_temp, dir) = plain_directory();
    let attempt = |step| {
        fail_after(step, FOREVER);
        dir.open().ok().map(|store| (step, store))
    };
    let (interruptions, store) = (0..).find_map(attempt).unwrap();
    mend();
    assert!(interruptions > 20, "{interruptions}");
    assert_eq!(Content::of(&store), plain_content());
    assert_eq!(generations(&dir).len(), 1);
}
