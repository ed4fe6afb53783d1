//! Reading and trimming the commit log.

use super::*;

fn numbers(store: &Store) -> Vec<u64> {
    store.read_log(0, usize::MAX).unwrap().into_iter().map(|(commit, _)| commit).collect()
}

#[test]
fn the_log_is_read_in_pages_of_whole_commits() {
    let (_temp, _dir, mut store) = empty_store();
    let mut content = Content::default();
    content.commit(&mut store, []);
    let commits: Vec<_> = (2..=9).map(|commit| (commit, bytes(commit, commit as usize % 4 * 3000))).collect();
    content.log.extend(commits.clone());
    store.commit(Batch { commits, head: Head { commit: 9, ..content.head }, ..Batch::default() }).unwrap();
    for skipped in 0..=9 {
        for limit in 0..=10 {
            let page = store.read_log(skipped as u64 + 1, limit).unwrap();
            assert!(page.iter().eq(content.log.iter().skip(skipped).take(limit)), "{limit} after {skipped}");
        }
    }
}

#[test]
fn the_log_keeps_the_newest_commits_that_fit() {
    let (_temp, _dir, mut store) = empty_store();
    let mut content = Content::default();
    store.set_log_retention(16_000);
    (0..10).for_each(|_| content.commit(&mut store, []));
    assert_eq!(numbers(&store), [8, 9, 10]);

    store.set_log_retention(0);
    content.commit(&mut store, []);
    assert_eq!(numbers(&store), [11]);
}

#[test]
fn what_was_trimmed_stays_trimmed_and_its_files_go() {
    let (_temp, dir, mut store) = empty_store();
    let mut content = Content::default();
    store.set_log_retention(16_000);
    for _ in 0..4 {
        (0..2).for_each(|_| content.commit(&mut store, [(1, Some(100))]));
        store.compact().unwrap();
    }
    assert_eq!(names_in(&dir), ["checkpoint-5", "history-5", "history-7", "journal-9", "witness"]);
    drop(store);
    assert_eq!(numbers(&dir.open().unwrap()), [6, 7, 8]);
}

#[test]
fn a_batch_that_does_not_follow_the_head_is_refused() {
    let (_temp, _dir, mut store, content, good) = store_in_use();
    let with_commits =
        |numbers: &[u64]| Batch { commits: numbers.iter().map(|&n| (n, vec![])).collect(), ..good.clone() };
    let bad = [
        with_commits(&[1]),
        with_commits(&[3]),
        with_commits(&[2, 2]),
        Batch { head: Head { commit: 0, next_entry_id: 9 }, ..Batch::default() },
        Batch { head: Head { commit: 2, next_entry_id: 0 }, ..Batch::default() },
    ];
    for batch in bad {
        assert!(matches!(store.commit(batch), Err(CommitError::NotWritten(DiskError::OutOfOrder { head: 1 }))));
    }
    assert_eq!(Content::of(&store), content);
}
