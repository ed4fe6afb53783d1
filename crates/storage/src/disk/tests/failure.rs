//! The disk fails at each step of a commit, of a recovery and of a compaction.

use super::super::faults::{FOREVER, fail_after, mend};
use super::*;

fn after_trimming(before: &Content, batch: &Batch) -> Content {
    Content { log: batch.commits.clone(), ..before.with(batch) }
}

#[test]
fn a_crash_at_any_step_leaves_a_commit_whole_or_absent() {
    let mut outcomes = Vec::new();
    for step in 0.. {
        let (_temp, dir, mut store, before, batch) = store_in_use();
        let after = after_trimming(&before, &batch);
        fail_after(step, FOREVER);
        let outcome = store.commit(batch);
        drop(store);
        if !mend() {
            break;
        }
        let found = Content::of(&dir.open().unwrap());
        match outcome.unwrap_err() {
            CommitError::NotWritten(_) => assert_eq!(found, before, "step {step}"),
            CommitError::OutcomeUnknown(_) => assert!(found == before || found == after, "step {step}: {found:?}"),
        }
        outcomes.push(found == after);
    }
    assert!(outcomes.is_sorted() && outcomes.contains(&false) && outcomes.contains(&true), "{outcomes:?}");
}

#[test]
fn a_recovery_may_be_interrupted_again_and_again() {
    let (_temp, dir, mut store, before, batch) = store_in_use();
    let after = after_trimming(&before, &batch);
    fail_after(6, FOREVER);
    assert!(matches!(store.commit(batch), Err(CommitError::OutcomeUnknown(_))));
    drop(store);

    let attempt = |step| {
        fail_after(step, FOREVER);
        dir.open().ok().map(|store| (step, store))
    };
    let (interruptions, store) = (0..).find_map(attempt).unwrap();
    mend();
    assert!(interruptions > 8, "{interruptions}");
    assert_eq!(Content::of(&store), after);
}

#[test]
fn after_a_passing_error_the_answer_tells_what_is_on_disk() {
    let mut outcomes = Vec::new();
    for step in 0.. {
        let (_temp, dir, mut store, before, batch) = store_in_use();
        let after = after_trimming(&before, &batch);
        fail_after(step, 1);
        let outcome = store.commit(batch);
        if !mend() {
            break;
        }
        let mut expected = match &outcome {
            Ok(()) => after,
            Err(CommitError::NotWritten(_)) => before,
            Err(error) => panic!("step {step}: {error}"),
        };
        store.maintain().unwrap();
        assert_eq!(Content::of(&store), expected, "step {step}");
        store.set_log_retention(u64::MAX);
        expected.commit(&mut store, [(2, None), (9, Some(1))]);
        drop(store);
        assert_eq!(Content::of(&dir.open().unwrap()), expected, "step {step}");
        outcomes.push(outcome.is_ok());
    }
    assert!(outcomes.is_sorted() && outcomes.contains(&false) && outcomes.contains(&true), "{outcomes:?}");
}

#[test]
fn nothing_is_built_on_a_batch_that_was_reported_as_failed() {
    for step in 0.. {
        let (_temp, dir, mut store, mut content, batch) = store_in_use();
        fail_after(step, FOREVER);
        if store.commit(batch).is_ok() {
            assert!(!mend() && step > 10);
            break;
        }
        assert_eq!(store.head(), content.head);
        assert!(matches!(store.commit(content.batch([(7, Some(1))])), Err(CommitError::NotWritten(_))));
        assert!(matches!(store.read_log(0, 1), Err(DiskError::Unavailable { .. })));
        mend();

        store.set_log_retention(u64::MAX);
        content.commit(&mut store, [(8, Some(1))]);
        assert!(dir.path().join("ballast").exists());
        assert_eq!(Content::of(&store), content, "step {step}");
        drop(store);
        assert_eq!(Content::of(&dir.open().unwrap()), content, "step {step}");
    }
}

#[test]
fn undoing_a_batch_may_itself_be_interrupted() {
    let (_temp, dir, mut store, before, batch) = store_in_use();
    fail_after(8, FOREVER);
    assert!(matches!(store.commit(batch), Err(CommitError::OutcomeUnknown(_))));
    let interruptions = (0..).position(|step| {
        fail_after(step, FOREVER);
        store.maintain().is_ok()
    });
    mend();
    assert!(interruptions > Some(10), "{interruptions:?}");
    drop(store);
    assert_eq!(Content::of(&dir.open().unwrap()), before);
}

#[test]
fn closing_undoes_a_batch_of_unknown_outcome() {
    let (_temp, dir, mut store, before, batch) = store_in_use();
    fail_after(8, FOREVER);
    assert!(matches!(store.commit(batch), Err(CommitError::OutcomeUnknown(_))));
    mend();
    store.close().unwrap();
    assert_eq!(Content::of(&dir.open().unwrap()), before);
}

#[test]
fn a_large_commit_that_is_cut_short_is_completed_or_discarded() {
    // The journal has about 3,000 parts, and there are 3,000 changes.
    for (step, is_committed) in [(2500, false), (4500, true)] {
        let (_temp, dir, mut store) = empty_store();
        let batch = Content::default().batch((0..3000).map(|entry| (entry, Some(4000))));
        let expected = if is_committed { Content::default().with(&batch) } else { Content::default() };
        fail_after(step, FOREVER);
        store.commit(batch).unwrap_err();
        drop(store);
        mend();
        assert_eq!(Content::of(&dir.open().unwrap()), expected);
        assert_eq!(paths_below(&generation(&dir).join("blobs")), [] as [PathBuf; 0]);
    }
}

#[test]
fn a_failed_compaction_leaves_the_store_working() {
    let (_temp, dir, mut store, mut content, _) = store_in_use();
    store.set_log_retention(u64::MAX);
    let original = generation(&dir);
    for step in 0.. {
        fail_after(step, FOREVER);
        if store.compact().is_ok() {
            assert!(!mend() && step > 10);
            break;
        }
        mend();
        assert_eq!(generation(&dir), original);
        assert_eq!(Content::of(&store), content);
    }
    content.commit(&mut store, [(1, None)]);
    assert_ne!(generation(&dir), original);
    assert_eq!(Content::of(&store), content);
}

#[test]
fn a_write_that_cannot_fit_is_refused_beforehand() {
    let temp = TempDir::new().unwrap();
    let refusal = ballast::require_room(temp.path(), 1 << 62).unwrap_err();
    assert!(refusal.is_out_of_space() && refusal.to_string().contains("MiB must be free"), "{refusal}");
    ballast::require_room(temp.path(), 8 << 20).unwrap();
}

#[test]
fn a_start_that_was_cut_short_does_not_prevent_the_next() {
    let (_temp, dir, store, content, _) = store_in_use();
    drop(store);
    fs::write(generation(&dir).join("snap.7000000000000000.generating"), b"half a snapshot").unwrap();
    assert_eq!(Content::of(&dir.open().unwrap()), content);
}
