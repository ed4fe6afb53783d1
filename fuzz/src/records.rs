//! What the store holds. The first byte of an input chooses among an entry, a commit and a frame of the journal.

use std::collections::BTreeMap;
use std::sync::Arc;

use alder_model::RawEntry;
use alder_storage::commit::Commit;
use alder_storage::{Data, Transaction};
use xxhash_rust::xxh3::xxh3_64;

use crate::format::{self, Progress};
use crate::frame::Frame;
use crate::record::{self, Decoded, Records};
use crate::world::{self, DATA, SCHEMA};
use crate::{MIB, RecordKey, StoredEntry, Target};

pub const TARGET: Target = Target { name: "records", seeds, check, memory: 8 * MIB };

const ENTRY: u8 = 0;
const COMMIT: u8 = 1;
const FRAME: u8 = 2;

/// In an entry, this byte starts each chunk. The numbers of its attribute and its own follow, a byte each.
const CHUNK: u8 = 0xfe;
const SEQUENCE: u64 = 1;
const FRAME_HEADER_BYTES: usize = 64;

fn seeds() -> Vec<Vec<u8>> {
    let mut seeds =
        vec![b"\0\x01\x04cn=a\x02cn\0\x01\x01a\x06member\x01\xfe\x01\0\x01\x03o=x\xfe\x01\x05\x01\x03o=y".into()];
    seeds.extend(DATA.entries().map(|entry| [&[ENTRY], &record::encode(entry, &SCHEMA)[0].1[..]].concat()));
    for (data, commit) in commits() {
        seeds.push([vec![COMMIT], commit.encode().unwrap()].concat());
        let batch = DATA.batch_to(&data, [&commit]).unwrap();
        let frame = Frame::of(&batch, |_| Progress { sequence: SEQUENCE, head: batch.head, log_start: 1 });
        seeds.push([&[FRAME], frame.bytes()].concat());
    }
    seeds
}

/// One of each kind of change.
fn commits() -> [(Data, Commit); 5] {
    fn find(name: &str) -> &'static StoredEntry {
        DATA.find(&world::dn(name)).unwrap()
    }
    let changes: [fn(&mut Transaction); 5] = [
        |write| _ = world::add(write, world::entry(&world::entries_in("dn: cn=a,o=x\ncn: a").next().unwrap())),
        |write| world::replace(write, "cn=staff,o=x", "member", &["o=x", "cn=a,o=x"]),
        |write| world::replace(write, "cn=schema", "attributeTypes", &["( 1.1.1 NAME 'a' SUP name )"]),
        |write| {
            let old = find("ou=people,o=x");
            write.rename(old.id, (**old).clone().with_dn(world::dn("ou=b,o=x")), old.parent).unwrap();
        },
        |write| _ = write.delete(find("cn=dynamic,o=x").id),
    ];
    changes.map(|change| {
        let mut transaction = Transaction::new(DATA.clone());
        change(&mut transaction);
        let (data, commit) = transaction.commit(Default::default());
        (data, commit.unwrap())
    })
}

fn check(input: &[u8]) -> bool {
    match input {
        [ENTRY, rest @ ..] => check_entry(rest),
        [COMMIT, rest @ ..] => check_commit(rest),
        [FRAME, rest @ ..] => check_frame(rest),
        _ => false,
    }
}

fn check_entry(input: &[u8]) -> bool {
    let key = |attribute: u8, chunk: u8| RecordKey { entry: 9, attribute: attribute.into(), chunk: chunk.into() };
    let mut pieces = input.split(|byte| *byte == CHUNK);
    let mut records = BTreeMap::from([(key(0, 0), pieces.next().unwrap().to_vec())]);
    for piece in pieces {
        if let [attribute, chunk, values @ ..] = piece {
            records.insert(key(*attribute, *chunk), values.to_vec());
        }
    }
    let Some(old) = decode(records) else { return false };
    let mut stored = BTreeMap::from_iter(record::encode(&old, &SCHEMA));
    assert_eq!(decode(stored.clone()).as_ref().map(raw), Some(raw(&old)));

    // The difference that a change writes must lead to the changed entry.
    let mut editor = old.edit(&SCHEMA);
    for attribute in old.attributes() {
        attribute.values().take(1).for_each(|value| _ = editor.remove(&attribute.description(), value.raw));
        editor.add(&attribute.description(), b"o=new");
    }
    let (new, mut difference) = (StoredEntry::new(old.id, old.parent, editor.finish()), BTreeMap::new());
    record::encode_difference(Some((&old, &SCHEMA)), Some((&new, &SCHEMA)), &mut difference);
    for (key, record) in difference {
        _ = match record {
            Some(record) => stored.insert(key, record),
            None => stored.remove(&key),
        };
    }
    assert_eq!(decode(stored).as_ref().map(raw), Some(raw(&new)));
    true
}

fn decode(records: BTreeMap<RecordKey, Vec<u8>>) -> Option<StoredEntry> {
    let Decoded { id, parent, entry } = record::decode(&Records::from_iter(records), &SCHEMA)?;
    Some(StoredEntry::new(id, parent, entry))
}

fn raw(entry: &StoredEntry) -> RawEntry {
    entry.to_raw(&SCHEMA)
}

fn check_commit(input: &[u8]) -> bool {
    let Ok(commit) = Commit::decode(input) else { return false };
    assert_eq!(Commit::decode(&commit.encode().unwrap()).unwrap(), commit);
    let Ok(data) = DATA.replay(&commit) else { return false };
    assert_eq!(data.entries().count(), data.entry_count());
    for entry in data.entries() {
        assert!(data.find(entry.dn()).is_some_and(|found| Arc::ptr_eq(found, entry)), "{} is lost", entry.dn());
    }
    DATA.batch_to(&data, [&commit]).unwrap();
    true
}

fn check_frame(input: &[u8]) -> bool {
    let read = |bytes: &[u8]| Frame::read(&mut &*bytes, bytes.len() as u64, SEQUENCE).unwrap();
    let Some(mut bytes) = with_checksums(input) else { return read(input).is_some() };
    Frame::has_successor(&bytes, SEQUENCE);
    Frame::has_gap(&bytes, SEQUENCE, bytes.len() as u64);
    let Some(frame) = read(&bytes) else { return false };
    assert!(bytes.starts_with(frame.bytes()));
    assert!(
        frame.records().filter_map(|(_, place)| place).all(|(start, length)| start + length as u64 <= frame.size())
    );
    let history = read(read(&bytes).unwrap().without_records().bytes()).unwrap();
    assert!(history.commits().eq(frame.commits()) && history.records().next().is_none());

    let bit = xxh3_64(input) as usize % (8 * frame.bytes().len());
    bytes[bit / 8] ^= 1 << (bit % 8);
    assert!(read(&bytes).is_none(), "bit {bit} is not checked");
    true
}

/// The frame with both checksums made right, so that what lies behind them is reached.
fn with_checksums(frame: &[u8]) -> Option<Vec<u8>> {
    let (mut header, body) = frame.split_at_checked(FRAME_HEADER_BYTES)?;
    let mut numbers = Vec::from_iter((0..6).filter_map(|_| format::take_number(&mut header)));
    let claimed = numbers[4].saturating_add(numbers[5]).min(body.len() as u64);
    numbers.push(xxh3_64(&body[..claimed as usize]));
    Some([&format::seal(&numbers), body].concat())
}
