//! The bytes of format 1. Data directories in the field hold these, so a change here needs a new format version.

use super::super::faults::{FOREVER, fail_after, mend};
use super::*;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn a_commit_is_written_in_format_1() {
    let (_temp, dir, mut store) = empty_store();
    let history_id = store.history_id();
    let key = RecordKey { entry: 1, attribute: 2, chunk: 3 };
    let head = Head { commit: 5, next_entry_id: 6 };
    let commits = vec![(4, vec![0xbb]), (5, vec![])];
    // Stops before the journal is removed.
    fail_after(4, FOREVER);
    store.commit(Batch { records: [(key, Some(vec![0xaa]))].into(), commits, head }).unwrap_err();
    drop(store);
    mend();

    let tree = tree::Tree::open(&generation(&dir)).unwrap();
    let only_pair = |prefix: &[u8]| {
        let [(key, value)] = tree.range(prefix, prefix).map(Result::unwrap).collect::<Vec<_>>().try_into().unwrap();
        format!("{}={}", hex(&key), hex(&value))
    };
    let expect = |prefix: &[u8], spaced: &str| assert_eq!(only_pair(prefix), spaced.replace(' ', ""));
    let record_key = "65 0000000000000001 00000002 00000003 00000000";
    expect(b"e", &format!("{record_key} = aa"));
    expect(
        b"l",
        "6c 0000000000000005 00000000 = 0000000000000004 0000000000000001 bb 0000000000000005 0000000000000000",
    );
    expect(b"r", &format!("72 0000000000000001 00000000 = 15 {record_key} 0001 aa"));

    let (records_digest, log_digest) = (0x20d0_eb6a_1a2c_7a2a, 0x61e1_a4d4_8a4d_2dce);
    let numbers = [1_u64, 5, 6, records_digest, 22, log_digest, 46, 0, 1].map(u64::to_be_bytes);
    let meta = [&history_id.to_be_bytes(), numbers.as_flattened()].concat();
    expect(b"m", &format!("6d = {} {:016x}", hex(&meta), xxhash_rust::xxh3::xxh3_64(&meta)));

    assert_eq!(fs::read_to_string(dir.path().join("current")).unwrap(), "format 1\ngeneration 1\n");
    let witness = fs::read(generation(&dir).join("witness")).unwrap();
    for slot in witness.chunks(4096) {
        assert_eq!(hex(&slot[..24]), format!("{:032x}d0a66a65c7528968", 0));
    }
}
