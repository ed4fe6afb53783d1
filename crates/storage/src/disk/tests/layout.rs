//! The bytes of format 2. Data directories in the field hold these, so a change here needs a new format version.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::*;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn sealed(numbers: &[u64]) -> Vec<u8> {
    let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_be_bytes()).collect();
    [&bytes[..], &xxh3_64(&bytes).to_be_bytes()].concat()
}

#[test]
fn a_commit_and_its_checkpoint_are_written_in_format_2() {
    let (_temp, dir, mut store) = empty_store();
    let records = [(RecordKey { entry: 1, attribute: 2, chunk: 3 }, Some(vec![0xaa])), (key(4), None)].into();
    let (commits, head) = (vec![(4, vec![0xbb]), (5, vec![])], Head { commit: 5, next_entry_id: 6 });
    store.commit(Batch { records, commits, head }).unwrap();

    let commits = unhex("0000000000000004 0000000000000001 bb 0000000000000005 0000000000000000");
    let record = unhex("0000000000000001 00000002 00000003 0000000000000001 aa");
    let deletion = unhex("0000000000000004 00000000 00000000 ffffffffffffffff");
    let frame = |records: &[u8]| {
        let body = [&commits, records].concat();
        [sealed(&[1, 5, 6, 0, 33, records.len() as u64, xxh3_64(&body)]), body].concat()
    };
    let (journal, expected) =
        (fs::read(generation(&dir).join("journal-1")).unwrap(), frame(&[&record[..], &deletion].concat()));
    assert_eq!(hex(&journal[..expected.len()]), hex(&expected));
    assert!(journal[expected.len()..].iter().all(|byte| *byte == 0));

    store.compact().unwrap();
    let id = store.history_id();
    store.close().unwrap();
    assert_eq!(names_in(&dir), ["checkpoint-2", "history-1", "journal-2", "witness"]);
    assert_eq!(hex(&fs::read(generation(&dir).join("history-1")).unwrap()), hex(&frame(&[])));

    let tree = tree::Tree::open(&generation(&dir).join("checkpoint-2")).unwrap();
    let [(m, meta), (p, page)] = tree.range(b"").map(Result::unwrap).collect::<Vec<_>>().try_into().unwrap();
    assert_eq!(
        (hex(&m), hex(&p), hex(&page[..8])),
        ("6d".into(), "700000000000000000".into(), "0000000000000019".into())
    );
    assert_eq!(lz4_flex::block::decompress(&page[8..], 25).unwrap(), record);
    let (digest, size) = (xxh3_64_with_seed(&page, xxh3_64(&p)), 9 + page.len() as u64);
    assert_eq!(hex(&meta), hex(&sealed(&[(id >> 64) as u64, id as u64, 1, 1, 5, 6, 0, 25, digest, size])));

    assert_eq!(fs::read_to_string(dir.path().join("current")).unwrap(), "format 2\ngeneration 1\n");
    assert_eq!(hex(&fs::read(generation(&dir).join("witness")).unwrap()[4096..][..24]), hex(&sealed(&[1, 5])));
}
