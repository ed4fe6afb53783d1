//! What is acknowledged is on disk, whole, whatever happens to the process, the power or the disk.
//!
//! Each test tries a seeded few of its cases. With `ALDER_TEST_ROUNDS` it tries all of them, that many times.

mod commands;
mod commits;
mod damage;
mod failing_disk;
mod process;
mod simulation;
mod workloads;

use std::ops::Range;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use fastrand::Rng;

use crate::support::{Daemon, Run};

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

fn is_thorough() -> bool {
    setting("ALDER_TEST_ROUNDS").is_some()
}

fn seeds() -> Range<u64> {
    let first = setting("ALDER_TEST_SEED").unwrap_or(1);
    first..first + setting("ALDER_TEST_ROUNDS").unwrap_or(1)
}

/// All the cases in a thorough run, and otherwise `few` of them.
fn sample<T>(mut cases: Vec<T>, few: usize, seed: u64) -> Vec<T> {
    if !is_thorough() {
        Rng::with_seed(seed).shuffle(&mut cases);
        cases.truncate(few);
    }
    cases
}

/// `tests/soak/crashes` adds these up.
fn count(what: &str, number: usize) {
    println!("\ncount\t{number}\t{what}");
}

fn data_of_format_1() -> Daemon {
    let daemon = Daemon::stopped();
    let archive = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/format-1/data.tar.gz");
    fs::create_dir(daemon.data_dir()).unwrap();
    let mut unpack = Command::new("tar");
    unpack.args(["--no-same-owner", "-xzf"]).arg(archive).current_dir(daemon.data_dir()).run().assert_success();
    daemon
}
