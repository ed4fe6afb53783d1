//! Random histories with every plugin on, against a plain model: each result code, the whole tree, and indexed searches
//! beside a full scan. `tests/soak/model` runs many of them.

mod counts;
mod history;
mod plain;
mod random;
mod server;

use counts::Counts;
use history::History;

use crate::support::seeds;

#[test]
fn a_small_directory_follows_the_model_through_bursts_transactions_and_restarts() {
    let mut counts = Counts::default();
    for seed in seeds(1) {
        let mut history = History::new(seed, 60, &mut counts);
        history.populate(6);
        for step in 1..=120 {
            match step % 40 {
                15 | 30 => history.crash(),
                0 => history.restart(),
                _ => history.write(),
            }
            history.compare(6);
        }
    }
    println!("Small directories, seeds {:?}:\n{counts}", seeds(1));
    counts.assert_reached(&[
        "transaction: committed",
        "transaction: failed midway",
        "rule: a subtree moves",
        "rule: a subtree is deleted",
        "rule: a managed entry is renamed",
        "rule: a plugin's failure is passed over",
        "rule: a plugin's work is undone alone",
        "rule: a reference cannot be removed",
    ]);
}

/// Past 256 holders a value gets a bitmap, past some kilobytes a group is kept in chunks, and past 1,000 entries
/// searches earn indexes.
#[test]
fn a_large_directory_is_searched_by_its_indexes_as_by_a_full_scan() {
    let mut counts = Counts::default();
    for seed in seeds(1) {
        let accounts = if seed % 4 == 0 { 700 } else { 280 };
        let mut history = History::new(seed, 2 * accounts, &mut counts);
        history.populate(accounts);
        for step in 1..=5 {
            (0..3).for_each(|_| history.write());
            if step == 3 {
                history.crash();
            }
            history.compare(40);
        }
    }
    println!("Large directories, seeds {:?}:\n{counts}", seeds(1));
    counts.assert_reached(&["searches: finding more entries", "filter: nsRole", "filter: range", "filter: substrings"]);
}
