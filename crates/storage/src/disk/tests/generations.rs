//! The data directory: its lock, and switching from one generation to the next.

use std::os::unix::fs::PermissionsExt;

use super::*;

fn import(dir: &DataDir, entries: impl IntoIterator<Item = u64>) -> (Store, Content) {
    let records: Vec<_> = entries.into_iter().map(|entry| (key(entry), bytes(entry, entry as usize * 1000))).collect();
    let head = Head { commit: 40, next_entry_id: 50 };
    let mut generation = dir.new_generation().unwrap();
    records.iter().for_each(|(key, value)| generation.put(*key, value).unwrap());
    (generation.finish(head).unwrap(), Content { records: records.into_iter().collect(), log: Vec::new(), head })
}

#[test]
fn a_directory_stays_locked_while_its_store_is_open() {
    let (_temp, dir, store) = empty_store();
    let path = dir.path().to_owned();
    assert!(matches!(dir.open(), Err(DiskError::InUse { .. })));
    drop(dir);
    let refusal = DataDir::lock(&path).unwrap_err().to_string();
    assert!(refusal.ends_with(&format!("is in use by process {}", std::process::id())), "{refusal}");
    drop(store);
    DataDir::lock(&path).unwrap().open().unwrap();
}

#[test]
fn all_files_are_private_to_their_owner() {
    let (temp, dir, store, ..) = store_in_use();
    drop(store);
    dir.open().unwrap();
    for path in paths_below(temp.path()) {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{path:?}");
    }
}

#[test]
fn a_directory_is_fresh_until_a_generation_is_finished() {
    let temp = TempDir::new().unwrap();
    let dir = DataDir::lock(&temp.path().join("missing/parent/data")).unwrap();
    assert!(!dir.has_store());

    let mut abandoned = dir.new_generation().unwrap();
    abandoned.put(key(1), b"one").unwrap();
    assert!(!dir.has_store());
    drop(abandoned);
    assert_eq!(generations(&dir), [] as [PathBuf; 0]);
    assert!(matches!(dir.open(), Err(DiskError::NoStore { .. })));

    import(&dir, [1]);
    assert!(dir.has_store());
}

#[test]
fn an_import_replaces_the_open_store() {
    let (_temp, dir, mut old, _, batch) = store_in_use();
    let (mut new, mut content) = import(&dir, [0, 2, 9, 30]);
    assert_eq!(Content::of(&new), content);
    assert_ne!(new.history_id(), old.history_id());
    assert_eq!(generations(&dir).len(), 1);

    assert!(matches!(old.commit(batch), Err(CommitError::NotWritten(DiskError::Replaced { .. }))));
    assert!(matches!(old.compact(), Err(DiskError::Replaced { .. })));
    old.close().unwrap();
    content.commit(&mut new, [(9, None)]);
    drop(new);
    assert_eq!(Content::of(&dir.open().unwrap()), content);
}

#[test]
fn a_record_cannot_be_loaded_twice_or_out_of_order() {
    let (_temp, dir, _store) = empty_store();
    for next in [1, 0] {
        let mut generation = dir.new_generation().unwrap();
        generation.put(key(1), b"").unwrap();
        assert!(matches!(generation.put(key(next), b""), Err(DiskError::MisplacedRecord(_))));
    }
}

#[test]
fn leftover_generations_are_removed_but_not_one_being_built() {
    let (_temp, dir, store, content, _) = store_in_use();
    drop(store);
    let building = dir.new_generation().unwrap();
    let leftover = dir.path().join("generation-70");
    fs::create_dir_all(leftover.join("blobs")).unwrap();

    let mut store = dir.open().unwrap();
    store.compact().unwrap();
    assert_eq!(Content::of(&store), content);
    assert!(!leftover.exists());
    assert_eq!(Content::of(&building.finish(Head::default()).unwrap()), Content::default());
}

#[test]
fn a_newer_format_is_refused_and_left_alone() {
    let (_temp, dir, store) = empty_store();
    drop(store);
    fs::write(dir.path().join("current"), "format 3\nsomething else\n").unwrap();
    assert!(dir.has_store());
    let refusal = dir.open().unwrap_err().to_string();
    assert!(refusal.contains("has format 3, but this version of Alder reads only up to format 2"), "{refusal}");
    assert!(matches!(dir.new_generation(), Err(DiskError::NewerFormat { found: 3, .. })));
    assert_eq!(generations(&dir).len(), 1);
}
