//! Reading and trimming the commit log.

use super::*;

fn numbers(store: &Store, from_commit: u64, limit: usize) -> Vec<u64> {
    store.read_log(from_commit, limit).unwrap().into_iter().map(|(commit, _)| commit).collect()
}

#[test]
fn the_log_is_read_in_pages_of_whole_commits() {
    let (_temp, _dir, mut store) = empty_store();
    let mut content = Content::default();
    (0..5).for_each(|_| content.commit(&mut store, []));
    assert_eq!(store.read_log(2, 2).unwrap(), content.log[1..3]);
    assert_eq!(numbers(&store, 4, 10), [4, 5]);
    assert_eq!(numbers(&store, 6, 10), []);
    assert_eq!(numbers(&store, 1, 0), []);
}

#[test]
fn the_log_keeps_the_newest_commits_that_fit() {
    let (_temp, _dir, mut store) = empty_store();
    let mut content = Content::default();
    store.set_log_retention(16_000);
    (0..10).for_each(|_| content.commit(&mut store, []));
    assert_eq!(numbers(&store, 0, 10), [8, 9, 10]);

    store.set_log_retention(0);
    content.commit(&mut store, []);
    assert_eq!(numbers(&store, 0, 10), [11]);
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
