use std::sync::Arc;

use alder_model::{Dn, Editor, Schema};

use super::blocks::Sealer;
use super::*;
use crate::commit::Origin;
use crate::{Data, EntryId, Transaction};

/// Three entries, with a gap in their ids and another after them. The last has so many members.
fn directory(members: usize) -> Data {
    let schema = Arc::new(Schema::new(Default::default()).unwrap());
    let mut transaction = Transaction::new(Data::empty(Arc::clone(&schema)));
    let names = ["cn=schema", "o=top", "cn=gone,o=top", "cn=group,o=top", "cn=last,o=top"];
    for name in names {
        let mut editor = Editor::new(Dn::parse(name, &schema).unwrap(), &schema);
        let members =
            (0..members).filter(|_| name.starts_with("cn=group")).map(|number| format!("uid=u{number},o=top"));
        editor.replace(&schema.describe("member").unwrap(), &members.collect::<Vec<_>>());
        transaction.add(editor.finish(), name.contains(',').then_some(EntryId(2))).unwrap();
    }
    [3, 5].into_iter().for_each(|id| drop(transaction.delete(EntryId(id)).unwrap()));
    transaction.commit(Origin::default()).0
}

fn refusal(bytes: &[u8]) -> String {
    let refusal = check(bytes).unwrap_err().to_string();
    assert_eq!(Data::read_backup(bytes).unwrap_err().to_string(), refusal);
    refusal
}

#[test]
fn entries_ids_and_the_head_come_back() {
    let (data, mut bytes) = (directory(40_000), Vec::new());
    data.write_backup(&mut bytes).unwrap();
    let (restored, summary) = Data::read_backup(bytes.as_slice()).unwrap();

    let contents = |data: &Data| Vec::from_iter(data.entries().map(|it| (it.id, it.parent, it.to_raw(data.schema()))));
    assert!(contents(&restored) == contents(&data));
    assert_eq!((restored.head(), summary.entries), (Head { commit: 1, next_entry_id: 6 }, 3));
    assert_eq!(check(bytes.as_slice()).unwrap(), summary);
}

#[test]
fn every_changed_bit_and_every_cut_is_found() {
    let bytes = Pieces::of(directory(2)).collect::<Vec<_>>().concat();
    for at in 0..bytes.len() {
        assert_eq!(check(&bytes[..at]).unwrap_err().to_string(), BackupError::Truncated(at as u64).to_string());
        for bit in 0..8 {
            let mut damaged = bytes.clone();
            damaged[at] ^= 1 << bit;
            assert!(check(damaged.as_slice()).is_err(), "bit {bit} of byte {at}");
        }
    }
    assert!(refusal(&[&bytes[..], b"\n"].concat()).contains("follows its end"));
}

#[test]
fn a_lost_block_is_found() {
    let mut pieces: Vec<_> = Pieces::of(directory(40_000)).collect();
    assert!(pieces.len() > 4);
    pieces.remove(2);
    assert!(refusal(&pieces.concat()).contains("does not match its checksum"));
}

#[test]
fn a_newer_format_is_refused_by_its_number() {
    let mut bytes = MAGIC.to_vec();
    Sealer::default().append(&(VERSION + 1).to_be_bytes(), &mut bytes);
    assert!(refusal(&bytes).contains(&format!("it has format {}", VERSION + 1)));
}
