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

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use fastrand::Rng;

use crate::support::{Daemon, Run, seeds};

fn is_thorough() -> bool {
    env::var_os("ALDER_TEST_ROUNDS").is_some()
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
