//! Random histories against the model.

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

#[derive(Clone, Debug)]
enum Step {
    Commit { records: BTreeMap<RecordKey, Option<usize>>, log: Vec<usize> },
    CommitMany { count: u64, length: Option<usize> },
    Reopen { cleanly: bool },
    Compact,
    Retain(u64),
}

fn length() -> impl Strategy<Value = usize> {
    prop_oneof![4 => 0..900_usize, 3 => prop::sample::select(vec![0, 4095, 4096, 4097, 8192]), 1 => 0..150_000_usize]
}

fn step() -> impl Strategy<Value = Step> {
    let key = (0..12_u64, prop::sample::select(vec![0, 1, 256, u32::MAX]), 0..2_u32)
        .prop_map(|(entry, attribute, chunk)| RecordKey { entry, attribute, chunk });
    prop_oneof![
        10 => (btree_map(key, prop::option::weighted(0.7, length()), 0..16), vec(length(), 0..4))
            .prop_map(|(records, log)| Step::Commit { records, log }),
        2 => (400..1500_u64, prop::option::of(0..4500_usize)).prop_map(|(count, length)| Step::CommitMany { count, length }),
        2 => any::<bool>().prop_map(|cleanly| Step::Reopen { cleanly }),
        2 => Just(Step::Compact),
        1 => (0..100_000_u64).prop_map(Step::Retain),
    ]
}

fn play(steps: Vec<Step>) {
    let (_temp, dir, mut store) = empty_store();
    let (history_id, mut model, mut retention) = (store.history_id(), Content::default(), u64::MAX);
    for (step, seed) in steps.into_iter().zip(0..) {
        match step {
            Step::Commit { records, log } => {
                let commits: Vec<_> = (model.head.commit + 1..).zip(log).map(|(n, len)| (n, bytes(n, len))).collect();
                let head = Head { commit: model.head.commit + commits.len() as u64, ..model.head };
                let records = records.into_iter().map(|(key, len)| (key, len.map(|len| bytes(seed % 3, len))));
                let batch = Batch { records: records.collect(), commits, head };
                model = model.with(&batch);
                store.commit(batch).unwrap();
            }
            Step::CommitMany { count, length } => model.commit(&mut store, (0..count).map(|entry| (entry, length))),
            Step::Reopen { cleanly } => {
                if cleanly {
                    store.close().unwrap()
                } else {
                    drop(store)
                }
                store = dir.open().unwrap();
            }
            Step::Compact => store.compact().unwrap(),
            Step::Retain(bytes) => retention = bytes,
        }
        store.set_log_retention(retention);
        let found = Content::of(&store);
        if retention != u64::MAX {
            model.log.drain(..model.log.len() - found.log.len());
        }
        assert_eq!(found, model);
        assert_eq!(store.history_id(), history_id);
        assert_no_blobs(&dir);
    }
}

proptest! {
    #![proptest_config(Config { cases: 16, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_store_holds_exactly_what_was_committed(steps in vec(step(), 10..30)) {
        play(steps);
    }
}
