//! Backups. An input is tried as it is, and as the header and the records of a backup whose checksums are right.

use std::sync::Arc;

use alder_model::RawEntry;
use alder_storage::backup::{self, MAGIC};
use alder_storage::{Data, EntryId, Transaction};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::world::{self, DATA, SCHEMA};
use crate::{MIB, Target};

pub const TARGET: Target = Target { name: "backup", seeds, check, memory: 16 * MIB };

const HEADER_BYTES: usize = 40;
const LENGTH_BYTES: usize = 4;
const CHECKSUM_BYTES: usize = 8;

fn seeds() -> Vec<Vec<u8>> {
    let tiny = world::with(&Data::empty(Arc::clone(&SCHEMA)), "dn: cn=schema\n\ndn:\n\ndn: o=x\no: x\n\ndn: cn=a,o=x");
    let mut custom = Transaction::new(tiny.clone());
    world::replace(&mut custom, "o=x", "member", &Vec::from_iter((0..200).map(|number| format!("o={number}"))));
    world::replace(&mut custom, "cn=schema", "attributeTypes", &["( 1.1.1 NAME 'a' SUP name )"]);
    vec![written(&tiny), unsealed(&tiny), unsealed(custom.data()), unsealed(&DATA)]
}

fn check(input: &[u8]) -> bool {
    if input.starts_with(MAGIC) { restore(input) } else { !restore(input) && restore(&sealed(input)) }
}

fn restore(bytes: &[u8]) -> bool {
    let checked = backup::check(bytes);
    let Ok((mut data, summary)) = Data::read_backup(bytes) else { return false };
    assert_eq!(checked.unwrap(), summary);
    assert_eq!(data.entry_count() as u64, summary.entries);
    data.set_indexes([]);

    let (again, _) = Data::read_backup(written(&data).as_slice()).unwrap();
    assert_eq!((again.head(), contents(&again)), (data.head(), contents(&data)));
    assert!(backup::check(&bytes[..bytes.len() - 1]).is_err());
    true
}

fn contents(data: &Data) -> Vec<(EntryId, Option<EntryId>, RawEntry)> {
    data.entries().map(|entry| (entry.id, entry.parent, entry.to_raw(data.schema()))).collect()
}

fn written(data: &Data) -> Vec<u8> {
    let mut bytes = Vec::new();
    data.write_backup(&mut bytes).unwrap();
    bytes
}

fn sealed(content: &[u8]) -> Vec<u8> {
    let (header, records) = content.split_at(content.len().min(HEADER_BYTES));
    let (mut bytes, mut checksum) = (MAGIC.to_vec(), 0);
    for block in [header, records].into_iter().filter(|block| !block.is_empty()).chain([&[][..]]) {
        checksum = xxh3_64_with_seed(block, checksum);
        bytes.extend([&(block.len() as u32).to_be_bytes(), block, &checksum.to_be_bytes()].concat());
    }
    bytes
}

fn unsealed(data: &Data) -> Vec<u8> {
    let pieces = backup::Pieces::of(data.clone());
    let content = |piece: Vec<u8>| {
        let block = piece.strip_prefix(MAGIC).unwrap_or(&piece);
        block[LENGTH_BYTES..block.len() - CHECKSUM_BYTES].to_vec()
    };
    pieces.flat_map(content).collect()
}
