//! Compaction: it returns space, runs beside commits, and may fail at any step.

use std::time::{Duration, Instant};

use super::super::faults::{FOREVER, fail_after, mend};
use super::*;

fn size_of(dir: &DataDir) -> u64 {
    paths_below(&generation(dir)).iter().map(|path| path.metadata().unwrap().len()).sum()
}

/// A store with enough in its journal for a compaction to be due.
fn store_with_backlog() -> (TempDir, DataDir, Store, Content) {
    let (temp, dir, mut store) = empty_store();
    let mut content = Content::default();
    content.commit(&mut store, (0..100).map(|entry| (entry, Some(100_000))));
    store.maintain().unwrap();
    assert_eq!(names_in(&dir), ["checkpoint-1", "journal-1", "witness"]);
    content.commit(&mut store, (0..100).map(|entry| (entry, Some(100_000))));
    (temp, dir, store, content)
}

#[test]
fn maintenance_returns_space_while_commits_go_on() {
    let (_temp, dir, mut store, mut content) = store_with_backlog();
    content.commit(&mut store, (2..100).map(|entry| (entry, None)));
    assert!(size_of(&dir) > 20_000_000);

    // With the checkpoint locked the compaction cannot end, so these commits are certain to be beside it.
    let checkpoint = store.checkpoint();
    let locked = checkpoint.lock();
    for entry in 1..5 {
        store.maintain().unwrap();
        content.commit(&mut store, [(entry, Some(10))]);
    }
    drop(locked);
    let deadline = Instant::now() + Duration::from_secs(120);
    while names_in(&dir) != ["checkpoint-2", "history-1", "history-3", "journal-4", "witness"] {
        assert!(Instant::now() < deadline, "{:?}", names_in(&dir));
        assert_eq!(store.read_log(0, usize::MAX).unwrap(), content.log);
        store.maintain().unwrap();
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(size_of(&dir) < 2_000_000, "{}", size_of(&dir));
    assert_eq!(Content::of(&store), content);
    store.close().unwrap();
    assert_eq!(Content::of(&dir.open().unwrap()), content);
}

#[test]
fn a_compaction_that_cannot_begin_is_no_fault_of_the_store() {
    let (_temp, _dir, mut store, mut content) = store_with_backlog();
    fail_after(0, 1);
    store.maintain().unwrap();
    assert!(mend());
    content.commit(&mut store, [(1, None)]);
    assert_eq!(Content::of(&store), content);
}

#[test]
fn closing_during_a_compaction_loses_nothing_and_leaves_no_draft() {
    let (_temp, dir, mut store, mut content) = store_with_backlog();
    store.maintain().unwrap();
    content.commit(&mut store, [(1, None)]);
    store.close().unwrap();
    assert!(!generation(&dir).join("checkpoint-0").exists());
    assert_eq!(Content::of(&dir.open().unwrap()), content);
}

#[test]
fn a_failure_or_a_crash_at_any_step_leaves_the_store_working() {
    for step in 0.. {
        let (_temp, dir, mut store, mut content, _) = store_in_use();
        fail_after(step, FOREVER);
        if store.compact().is_ok() {
            assert!(!mend() && step > 15, "{step}");
            break;
        }
        mend();
        store.set_log_retention(u64::MAX);
        content.commit(&mut store, [(1, None)]);
        assert_eq!(Content::of(&store), content, "step {step}");
        drop(store);

        let mut store = dir.open().unwrap();
        assert_eq!(Content::of(&store), content, "step {step}");
        store.compact().unwrap();
        assert_eq!(Content::of(&store), content, "step {step}");
        let names = names_in(&dir);
        assert_eq!(names.iter().filter(|name| !name.starts_with("history-")).count(), 3, "step {step}: {names:?}");
    }
}
