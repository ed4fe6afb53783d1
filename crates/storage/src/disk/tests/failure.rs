//! The disk fails at each step of a commit and of a recovery.

use super::super::faults::{FOREVER, fail_after, mend};
use super::*;

/// The steps of a small commit that has room in its segment.
const BEFORE_THE_SYNC: usize = 1;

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
    fail_after(BEFORE_THE_SYNC, FOREVER);
    assert!(matches!(store.commit(batch), Err(CommitError::OutcomeUnknown(_))));
    drop(store);

    let attempt = |step| {
        fail_after(step, FOREVER);
        dir.open().ok().map(|store| (step, store))
    };
    let (interruptions, store) = (0..).find_map(attempt).unwrap();
    mend();
    assert!(interruptions > 5, "{interruptions}");
    assert_eq!(Content::of(&store), after);
}

/// Calls `test` with stores whose next batch fits its segment, must grow it, and must begin another.
fn in_each_place(test: impl Fn(&dyn Fn() -> (TempDir, DataDir, Store, Content, Batch))) {
    for length in [0, 245_000, 16 << 20] {
        test(&|| {
            let (temp, dir, mut store, mut content, _) = store_in_use();
            store.set_log_retention(u64::MAX);
            let filler = Batch { records: [(key(6), Some(vec![6; length]))].into(), ..content.batch([]) };
            content = content.with(&filler);
            store.commit(filler).unwrap();
            let batch = content.batch([(1, Some(9000)), (4, None)]);
            (temp, dir, store, content, batch)
        });
    }
}

#[test]
fn after_a_passing_error_nothing_was_written() {
    in_each_place(|store_in_use| {
        for step in 0.. {
            let (_temp, dir, mut store, content, batch) = store_in_use();
            fail_after(step, 1);
            let outcome = store.commit(batch);
            if !mend() {
                assert!(outcome.is_ok() && step > BEFORE_THE_SYNC);
                break;
            }
            assert!(matches!(outcome, Err(CommitError::NotWritten(_))), "step {step}: {outcome:?}");
            drop(store);
            assert_eq!(Content::of(&dir.open().unwrap()), content, "step {step}");
        }
    });
}

#[test]
fn nothing_is_built_on_a_batch_that_was_reported_as_failed() {
    in_each_place(|store_in_use| {
        for step in 0.. {
            let (_temp, dir, mut store, mut content, batch) = store_in_use();
            fail_after(step, FOREVER);
            if store.commit(batch).is_ok() {
                assert!(!mend() && step > BEFORE_THE_SYNC);
                break;
            }
            assert_eq!(store.head(), content.head);
            assert!(matches!(store.commit(content.batch([(7, Some(1))])), Err(CommitError::NotWritten(_))));
            assert_eq!(store.read_log(0, usize::MAX).unwrap(), content.log);
            mend();

            content.commit(&mut store, [(8, Some(1))]);
            drop(store);
            assert_eq!(Content::of(&dir.open().unwrap()), content, "step {step}");
        }
    });
}

#[test]
fn undoing_a_batch_may_itself_be_interrupted() {
    let (_temp, dir, mut store, before, batch) = store_in_use();
    fail_after(BEFORE_THE_SYNC, FOREVER);
    assert!(matches!(store.commit(batch), Err(CommitError::OutcomeUnknown(_))));
    let interruptions = (0..).position(|step| {
        fail_after(step, FOREVER);
        store.maintain().is_ok()
    });
    mend();
    assert!(interruptions > Some(1), "{interruptions:?}");
    drop(store);
    assert_eq!(Content::of(&dir.open().unwrap()), before);
}

#[test]
fn closing_undoes_a_batch_of_unknown_outcome() {
    let (_temp, dir, mut store, before, batch) = store_in_use();
    fail_after(BEFORE_THE_SYNC, FOREVER);
    assert!(matches!(store.commit(batch), Err(CommitError::OutcomeUnknown(_))));
    mend();
    store.close().unwrap();
    assert_eq!(Content::of(&dir.open().unwrap()), before);
}

#[test]
fn a_frame_that_a_power_cut_has_torn_is_discarded() {
    for lost_sector in [0, 5, 20] {
        let (_temp, dir, mut store, mut content, batch) = store_in_use();
        let journal = generation(&dir).join("journal-1");
        let before = fs::read(&journal).unwrap();
        fail_after(BEFORE_THE_SYNC, FOREVER);
        store.commit(batch).unwrap_err();
        drop(store);
        mend();
        let mut bytes = fs::read(&journal).unwrap();
        let start = bytes.iter().zip(&before).position(|(now, before)| now != before).unwrap();
        let sector = (start / 512 + lost_sector) * 512;
        bytes[sector..][..512].copy_from_slice(&before[sector..][..512]);
        fs::write(&journal, bytes).unwrap();

        let mut store = dir.open().unwrap();
        assert_eq!(Content::of(&store), content);
        content.commit(&mut store, [(3, Some(100))]);
        drop(store);
        assert_eq!(Content::of(&dir.open().unwrap()), content);
    }
}

#[test]
fn a_value_in_a_torn_frame_is_not_taken_for_a_later_commit() {
    let (_temp, dir, mut store, content, mut batch) = store_in_use();
    let later = frame::Frame::of(&Batch::default(), |_| format::Progress { sequence: 3, ..Default::default() });
    batch.records.insert(key(1), Some(later.bytes().to_vec()));
    fail_after(BEFORE_THE_SYNC, FOREVER);
    store.commit(batch).unwrap_err();
    drop(store);
    mend();
    let journal = generation(&dir).join("journal-1");
    let bytes = fs::read(&journal).unwrap();
    fs::write(&journal, &bytes[..bytes.iter().rposition(|byte| *byte != 0).unwrap()]).unwrap();
    assert_eq!(Content::of(&dir.open().unwrap()), content);
}

#[test]
fn a_compaction_that_cannot_fit_is_refused_beforehand() {
    let temp = TempDir::new().unwrap();
    let refusal = ballast::require_room(temp.path(), 1 << 62).unwrap_err();
    assert!(refusal.is_out_of_space() && refusal.to_string().contains("MiB must be free"), "{refusal}");
    ballast::require_room(temp.path(), 8 << 20).unwrap();
}

#[test]
fn a_start_that_was_cut_short_does_not_prevent_the_next() {
    let (_temp, dir, store, content, _) = store_in_use();
    drop(store);
    fs::write(generation(&dir).join("checkpoint-1/snap.7000000000000000.generating"), b"half a snapshot").unwrap();
    assert_eq!(Content::of(&dir.open().unwrap()), content);
}
