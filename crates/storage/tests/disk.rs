//! The durable store in a process of its own, which can be traced, limited and killed.
//!
//! Each test starts this program again to run itself, with a data directory in the environment.

#![cfg(test)]
#![cfg(target_os = "linux")]

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, thread};

use alder_storage::disk::{Batch, DataDir, DiskError, Head, RecordKey, Store};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tempfile::TempDir;

const CHILD_DATA_DIR: &str = "ALDER_TEST_CHILD_DATA_DIR";

#[test]
fn a_commit_costs_exactly_one_real_sync() {
    if let Some(mut store) = store_of_child() {
        // The first one also writes the zeros that the others replace.
        store.commit(next_batch(&store)).unwrap();
        for _ in 0..5 {
            eprintln!("begin");
            store.commit(next_batch(&store)).unwrap();
            eprintln!("end");
        }
        return;
    }
    let Some(trace) = trace_of_child("write,pwrite64,fsync,fdatasync,sync_file_range") else { return };
    let commits: Vec<_> = trace.split(r#""begin\n""#).skip(1).collect();
    assert_eq!(commits.len(), 5);
    for commit in commits {
        let lines = commit.lines().take_while(|line| !line.contains(r#""end\n""#));
        let calls = lines.filter_map(|line| {
            let (call, arguments) = line.split_whitespace().nth(1)?.split_once('(')?;
            Some((call, arguments.split('>').next()?.rsplit('/').next()?))
        });
        assert_eq!(
            calls.collect::<Vec<_>>(),
            [("pwrite64", "journal-1"), ("fdatasync", "journal-1"), ("pwrite64", "witness")]
        );
    }
}

#[test]
fn a_compaction_removes_nothing_before_its_replacement_is_synced() {
    if let Some(mut store) = store_of_child() {
        store.commit(next_batch(&store)).unwrap();
        eprintln!("begin");
        return store.compact().unwrap();
    }
    let Some(trace) = trace_of_child("write,pwrite64,fsync,fdatasync,sync_file_range,%file") else { return };
    let mut calls = trace.split_once(r#""begin\n""#).unwrap().1.lines();
    let in_order = [
        ("fdatasync", "checkpoint-0/db>"),
        ("rename", "checkpoint-2"),
        ("fsync", "generation-1>"),
        ("unlink", "checkpoint-1"),
        ("fdatasync", "history-1>"),
        ("fsync", "generation-1>"),
        ("unlink", "journal-1"),
    ];
    for (name, file) in in_order {
        assert!(calls.any(|call| call.contains(name) && call.contains(file)), "no {name} of {file} in its place");
    }
    assert!(!trace.contains("sync_file_range"));
}

#[test]
fn a_killed_writer_keeps_every_acknowledged_commit_and_frees_the_lock() {
    if let Some(mut store) = store_of_child() {
        loop {
            store.commit(next_batch(&store)).unwrap();
            eprintln!("{}", store.head().commit);
            if store.head().commit % 23 == 0 {
                store.compact().unwrap();
            }
        }
    }
    let temp = TempDir::new().unwrap();
    for round in 0..12 {
        let mut writer = child(&[], temp.path()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut acknowledged = BufReader::new(writer.stderr.take().unwrap()).lines().map(Result::unwrap);
        let seen = acknowledged.nth(round * 3);
        let refusal = DataDir::lock(temp.path());
        writer.kill().unwrap();
        writer.wait().unwrap();
        assert!(matches!(refusal, Err(DiskError::InUse { pid, .. }) if pid == Some(writer.id())));

        let last: u64 = acknowledged.last().or(seen).unwrap().parse().unwrap();
        let store = DataDir::lock(temp.path()).unwrap().open().unwrap();
        assert!((last..=last + 1).contains(&store.head().commit), "{last} was acknowledged, found {store:?}");
        assert_whole(&store);
    }
}

#[test]
fn writes_work_again_once_the_file_may_grow() {
    if let Some(mut store) = store_of_child() {
        let unlimited = getrlimit(Resource::Fsize);
        for room in [1000, 30_000, 200_000, 600_000, 1_500_000] {
            let size = fs::metadata(data_dir_of_child().unwrap().join("generation-1/journal-1")).unwrap().len();
            setrlimit(Resource::Fsize, Rlimit { current: Some(size + room), ..unlimited }).unwrap();
            let refusal = (0..5000).find_map(|_| store.commit(next_batch(&store)).err()).unwrap().to_string();
            assert!(refusal.ends_with("File too large (os error 27)"), "{refusal}");
            setrlimit(Resource::Fsize, unlimited).unwrap();

            store.maintain().unwrap();
            assert_whole(&store);
            store.commit(next_batch(&store)).unwrap();
        }
        return;
    }
    let temp = TempDir::new().unwrap();
    run(child(&["sh", "-c", r#"trap "" XFSZ; exec "$@""#, "sh"], temp.path()));
    assert_whole(&DataDir::lock(temp.path()).unwrap().open().unwrap());
}

/// What each commit writes follows from its number. One in ten is large.
fn records_of(commit: u64) -> impl Iterator<Item = (RecordKey, Vec<u8>)> {
    let entries = (0..if commit % 10 == 9 { 700 } else { 4 }).map(move |n| (commit * 37 + n * 11) % 2000);
    entries.map(move |entry| (RecordKey { entry, attribute: 0, chunk: 0 }, commit.to_be_bytes().repeat(80)))
}

fn next_batch(store: &Store) -> Batch {
    let commit = store.head().commit + 1;
    Batch {
        records: records_of(commit).map(|(key, value)| (key, Some(value))).collect(),
        commits: vec![(commit, b"logged".to_vec())],
        head: Head { commit, next_entry_id: 2000 },
    }
}

fn assert_whole(store: &Store) {
    let mut found = BTreeMap::new();
    store.scan(|key, value| drop(found.insert(key, value))).unwrap();
    let commits = 1..=store.head().commit;
    assert!(found == commits.clone().flat_map(records_of).collect(), "{store:?} holds other records");
    assert!(store.read_log(0, usize::MAX).unwrap().iter().map(|(commit, _)| *commit).eq(commits));
}

/// Runs the current test as a child under strace. `None` if that is not installed.
fn trace_of_child(calls: &str) -> Option<String> {
    if Command::new("strace").arg("-V").output().is_err() {
        assert_ne!(env::var("CI").as_deref(), Ok("true"), "strace is not installed");
        eprintln!("skipped: strace is not installed");
        return None;
    }
    let temp = TempDir::new().unwrap();
    let (trace, calls) = (temp.path().join("trace"), format!("trace={calls}"));
    run(child(&["strace", "-f", "-y", "-e", &calls, "-o", trace.to_str().unwrap()], &temp.path().join("data")));
    Some(fs::read_to_string(trace).unwrap())
}

/// A command that runs the current test as a child, behind `wrapper`.
fn child(wrapper: &[&str], data_dir: &Path) -> Command {
    let mut command = Command::new("env");
    command.args(wrapper).arg(env::current_exe().unwrap());
    command.args(["--exact", thread::current().name().unwrap(), "--nocapture"]).env(CHILD_DATA_DIR, data_dir);
    command
}

fn run(mut child: Command) {
    let output = child.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

fn data_dir_of_child() -> Option<PathBuf> {
    env::var_os(CHILD_DATA_DIR).map(PathBuf::from)
}

fn store_of_child() -> Option<Store> {
    let dir = DataDir::lock(&data_dir_of_child()?).unwrap();
    let store = if dir.has_store() { dir.open() } else { dir.new_generation().unwrap().finish(Head::default()) };
    Some(store.unwrap())
}
