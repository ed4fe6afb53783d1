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
    for name in ["current", "generation-1/checkpoint-1/db", "generation-1/journal-1", "generation-1/witness"] {
        let (_temp, dir, store, ..) = store_in_use();
        drop(store);
        fs::remove_file(dir.path().join(name)).unwrap();
        assert_eq!(damage_found(&dir), (name.rsplit('/').next().unwrap().to_owned(), Damage::Missing));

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
    for text in ["format 1\ngeneration 3\n", "format 2\ngeneration 3\n", "format 2\ngenera", ""] {
        fs::write(dir.path().join("current"), text).unwrap();
        damage_found(&dir);
    }
    fs::write(dir.path().join("current"), "format 2\r\ngeneration 1\r\n").unwrap();
    assert_eq!(Content::of(&dir.open().unwrap()), content);
}

#[test]
fn a_store_that_has_lost_its_last_commits_is_refused_every_time() {
    let (_temp, dir, mut store, _, batch) = store_in_use();
    let journal = generation(&dir).join("journal-1");
    let older = fs::read(&journal).unwrap();
    store.commit(batch).unwrap();
    drop(store);
    fs::write(&journal, older).unwrap();
    for _ in 0..2 {
        assert_eq!(damage_found(&dir).1, Damage::LostCommits { found: 1, witnessed: 2 });
    }
}

#[test]
fn a_changed_commit_is_refused_even_if_a_power_cut_has_set_the_witness_back() {
    // Each frame takes 5,204 bytes. These are in the header of the second, in its body, across two, and in the last.
    for harmed in [5204..5205, 5250..5251, 8000..8001, 5204..12_000, 15_620..15_621, 20_000..20_001] {
        let (_temp, dir, mut store) = empty_store();
        let (journal, witness) = (generation(&dir).join("journal-1"), generation(&dir).join("witness"));
        let (mut content, lagging) = (Content::default(), fs::read(&witness).unwrap());
        (0..4).for_each(|_| content.commit(&mut store, [(1, Some(100))]));
        drop(store);
        fs::write(&witness, lagging).unwrap();
        let mut bytes = fs::read(&journal).unwrap();
        bytes[harmed].iter_mut().for_each(|byte| *byte ^= 1);
        fs::write(&journal, &bytes).unwrap();

        assert_eq!(damage_found(&dir), ("journal-1".to_owned(), Damage::Unreadable("one of its commits")));
        assert!(fs::read(&journal).unwrap() == bytes);
    }
}

#[test]
fn any_flipped_bit_in_the_last_frame_is_told_from_a_torn_write() {
    let batch = Batch { records: [(key(1), Some(vec![7; 600]))].into(), ..Batch::default() };
    let frame = frame::Frame::of(&batch, |_| format::Progress { sequence: 9, ..Default::default() });
    let mut bytes = [frame.bytes(), &[0; 1000]].concat();
    for offset in [0, 300, 470, 505, 511] {
        for (at, bit) in (0..frame.bytes().len()).flat_map(|at| (0..8).map(move |bit| (at, 1 << bit))) {
            bytes[at] ^= bit;
            assert!(!frame::Frame::has_gap(&bytes, 9, offset), "offset {offset}, byte {at}");
            bytes[at] ^= bit;
        }
    }
    for written in 0..frame.bytes().len() {
        let cut_short = [&bytes[..written], &[0; 1000]].concat();
        assert!(frame::Frame::has_gap(&cut_short, 9, 300) && frame::Frame::has_gap(&bytes[..written], 9, 300));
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
fn a_part_that_changed_breaks_the_digest_and_is_not_compacted_away() {
    let (_temp, dir, mut store, ..) = store_in_use();
    store.compact().unwrap();
    drop(store);
    let (mut tree, key) = (Tree::open(&generation(&dir).join("checkpoint-2")).unwrap(), b"p\0\0\0\0\0\0\0\x01");
    let mut part = tree.get(key).unwrap().unwrap();
    part[2000] ^= 1;
    tree.set(key, part).unwrap();
    drop(tree);
    assert!(matches!(dir.open().unwrap().compact(), Err(DiskError::Damaged { .. })));
    assert_eq!(damage_found(&dir), ("db".to_owned(), Damage::WrongDigest("its entries")));
}

#[test]
fn reading_a_checkpoint_changes_none_of_its_files_even_if_it_is_damaged() {
    // Cut short, whole, and too large to be copied to memory.
    for (size, is_sound) in [(2000, false), (400_000, true), (65 << 20, true)] {
        let (_temp, dir, mut store, ..) = store_in_use();
        store.compact().unwrap();
        drop(store);
        let checkpoint = generation(&dir).join("checkpoint-2");
        fs::OpenOptions::new().write(true).open(checkpoint.join("db")).unwrap().set_len(size).unwrap();
        let files =
            || BTreeMap::from_iter(paths_below(&checkpoint).into_iter().map(|it| (it.clone(), fs::read(it).ok())));
        let before = files();
        assert_eq!(dir.open().and_then(|store| store.verify()).is_ok(), is_sound, "{size}");
        assert!(files() == before, "{size}");
    }
}

#[test]
fn any_segment_that_goes_missing_is_noticed() {
    for name in ["history-1", "history-2", "journal-3", "journal-6"] {
        let (_temp, dir, mut store) = empty_store();
        let mut content = Content::default();
        for _ in 0..2 {
            content.commit(&mut store, [(1, Some(100))]);
            store.compact().unwrap();
        }
        (0..4).for_each(|_| content.commit(&mut store, [(2, Some(6 << 20))]));
        drop(store);
        fs::remove_file(generation(&dir).join(name)).unwrap();
        damage_found(&dir);
    }
}

#[test]
fn an_older_checkpoint_is_not_completed_from_history() {
    let (_temp, dir, mut store, ..) = store_in_use();
    let files = paths_below(&generation(&dir).join("checkpoint-1")).into_iter().filter(|path| path.is_file());
    let older: Vec<_> = files.map(|path| (fs::read(&path).unwrap(), path)).collect();
    store.compact().unwrap();
    drop(store);
    fs::remove_dir_all(generation(&dir).join("checkpoint-2")).unwrap();
    fs::create_dir(generation(&dir).join("checkpoint-1")).unwrap();
    older.iter().for_each(|(bytes, path)| fs::write(path, bytes).unwrap());
    assert_eq!(damage_found(&dir), ("journal-1".to_owned(), Damage::Missing));
}

/// Does `harm` to a file of a well-used store, time and again, and counts how often that is noticed.
fn count_refusals(file_prefix: &str, rounds: u64, harm: impl Fn(&mut Vec<u8>, usize)) -> usize {
    let (_temp, dir, mut store) = empty_store();
    let mut content = Content::default();
    for round in 0..60 {
        content.commit(&mut store, (0..20).map(|n| ((round * 13 + n * 7) % 300, Some(900))));
        if round == 30 {
            store.compact().unwrap();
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
    assert!(count_refusals("journal", 15, flip_a_bit) > 0);
    assert_eq!(count_refusals("history", 10, flip_a_bit), 10);
}

#[test]
fn a_flipped_bit_in_a_segment_header_is_harmless_or_refused() {
    const SEGMENT: usize = 512 << 10;
    let harm = |bytes: &mut Vec<u8>, random: usize| {
        let segment = (random >> 32) % bytes.len().div_ceil(SEGMENT);
        bytes[segment * SEGMENT + random % 20] ^= 1;
    };
    // None need be refused: sled's snapshot, which every checkpoint has, makes up for the headers.
    count_refusals("db", 10, harm);
}

#[test]
fn a_truncated_file_is_harmless_or_refused() {
    for (file, rounds) in [("db", 20), ("journal", 10), ("history", 5)] {
        assert!(count_refusals(file, rounds, |bytes, random| bytes.truncate(random % bytes.len())) > 0, "{file}");
    }
    for file in ["db", "journal", "history", "witness"] {
        assert_eq!(count_refusals(file, 1, |bytes, _| bytes.clear()), 1, "{file}");
    }
}
