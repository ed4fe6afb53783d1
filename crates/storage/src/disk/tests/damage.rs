//! A damaged store is refused by name, and never served as a smaller or an older one.

use super::super::tree::Tree;
use super::*;

fn damage_found(dir: &DataDir) -> (String, Damage) {
    assert!(dir.has_store());
    match dir.open().and_then(|store| Content::read(&store)) {
        Err(DiskError::Damaged { path, damage }) => (path.file_name().unwrap().to_str().unwrap().to_owned(), damage),
        other => panic!("expected damage, found {other:?}"),
    }
}

#[test]
fn a_missing_file_is_named_and_the_store_can_be_restored() {
    for name in ["current", "generation-1/db", "generation-1/witness"] {
        let (_temp, dir, store, ..) = store_in_use();
        drop(store);
        fs::remove_file(dir.path().join(name)).unwrap();
        assert_eq!(damage_found(&dir), (name.replace("generation-1/", ""), Damage::Missing));

        drop(dir.new_generation().unwrap());
        assert!(dir.has_store() && generation(&dir).ends_with("generation-1"));
        drop(dir.new_generation().unwrap().finish(Head::default()).unwrap());
        assert_eq!(Content::of(&dir.open().unwrap()), Content::default());
    }
}

#[test]
fn a_pointer_to_the_wrong_generation_removes_nothing() {
    let (_temp, dir, store, content, _) = store_in_use();
    drop(store);
    for text in ["format 1\ngeneration 3\n", "format 1\ngenera", ""] {
        fs::write(dir.path().join("current"), text).unwrap();
        damage_found(&dir);
    }
    fs::write(dir.path().join("current"), "format 1\r\ngeneration 1\r\n").unwrap();
    assert_eq!(Content::of(&dir.open().unwrap()), content);
}

#[test]
fn a_store_that_has_lost_its_last_commits_is_refused_every_time() {
    let (_temp, dir, mut store, _, batch) = store_in_use();
    let db = generation(&dir).join("db");
    let older = fs::read(&db).unwrap();
    store.commit(batch).unwrap();
    drop(store);
    fs::write(&db, older).unwrap();
    for _ in 0..2 {
        assert_eq!(damage_found(&dir).1, Damage::LostCommits { found: 1, witnessed: 2 });
    }
}

#[test]
fn the_witness_survives_a_torn_slot() {
    for torn in [0, 4096] {
        let (_temp, dir, store, content, _) = store_in_use();
        store.close().unwrap();
        let witness = generation(&dir).join("witness");
        let mut bytes = fs::read(&witness).unwrap();
        bytes[torn] ^= 0x80;
        fs::write(&witness, bytes).unwrap();
        assert_eq!(Content::of(&dir.open().unwrap()), content);
    }
}

#[test]
fn a_part_that_vanished_breaks_the_digest_and_is_not_compacted_away() {
    for (stem, what) in [(format::record_stem(key(3)), "its entries"), (format::log_stem(1), "its log records")] {
        let (_temp, dir, store, ..) = store_in_use();
        drop(store);
        assert!(Tree::open(&generation(&dir)).unwrap().set(&format::part_key(&stem, 1), None).unwrap());
        assert!(matches!(dir.open().unwrap().compact(), Err(DiskError::Damaged { .. })));
        assert_eq!(damage_found(&dir), ("db".to_owned(), Damage::WrongDigest(what)));
    }
}

/// Does `harm` to a file of a well-used store, time and again, and counts how often that is noticed.
fn count_refusals(file_prefix: &str, rounds: u64, harm: impl Fn(&mut Vec<u8>, usize)) -> usize {
    let (_temp, dir, mut store) = empty_store();
    let mut content = Content::default();
    for round in 0..60 {
        content.commit(&mut store, (0..20).map(|n| ((round * 13 + n * 7) % 300, Some(900))));
        if round == 30 {
            drop(store);
            store = dir.open().unwrap();
        }
    }
    store.close().unwrap();
    let files = paths_below(&generation(&dir)).into_iter().filter(|path| path.is_file());
    let intact: Vec<_> = files.map(|path| (fs::read(&path).unwrap(), path)).collect();

    let is_refused = |round: &u64| {
        fs::remove_dir_all(generation(&dir)).unwrap();
        for (mut bytes, path) in intact.clone() {
            if path.file_name().unwrap().to_str().unwrap().starts_with(file_prefix) {
                let random = xxhash_rust::xxh3::xxh3_64(&round.to_be_bytes()) as usize;
                harm(&mut bytes, random);
            }
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        match dir.open().and_then(|store| Content::read(&store)) {
            Ok(found) => assert_eq!(found, content, "round {round}"),
            Err(DiskError::Damaged { .. }) => return true,
            Err(other) => panic!("round {round}: {other}"),
        }
        false
    };
    (0..rounds).filter(is_refused).count()
}

#[test]
fn a_flipped_bit_is_harmless_or_refused() {
    let flip_a_bit = |bytes: &mut Vec<u8>, random: usize| {
        let bit = random % (bytes.len() * 8);
        bytes[bit / 8] ^= 1 << (bit % 8);
    };
    assert!(count_refusals("db", 30, flip_a_bit) > 0);
    assert!(count_refusals("snap.", 5, flip_a_bit) > 0);
    assert!(count_refusals("conf", 10, flip_a_bit) > 0);
}

#[test]
fn a_flipped_bit_in_a_segment_header_is_harmless_or_refused() {
    const SEGMENT: usize = 512 << 10;
    let harm = |bytes: &mut Vec<u8>, random: usize| {
        let segment = (random >> 32) % bytes.len().div_ceil(SEGMENT);
        bytes[segment * SEGMENT + random % 20] ^= 1;
    };
    assert!(count_refusals("db", 20, harm) > 0);
}

#[test]
fn a_truncated_file_is_harmless_or_refused() {
    assert!(count_refusals("db", 30, |bytes, random| bytes.truncate(random % bytes.len())) > 0);
    assert_eq!(count_refusals("db", 1, |bytes, _| bytes.clear()), 1);
    assert_eq!(count_refusals("witness", 1, |bytes, _| bytes.clear()), 1);
}
