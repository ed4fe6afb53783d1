//! The real process is killed, stopped, or started twice.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use fastrand::Rng;

use super::workloads::{self, Counts, WORKLOADS};
use super::{count, seeds};
use crate::support::{BASE_LDIF, Daemon, Outcome, Run, SUFFIX, Wire, eventually, request};

#[test]
fn sigkill_loses_no_acknowledged_write_and_leaves_no_half_of_one() {
    const KILLS: usize = 25;
    for seed in seeds(1) {
        let (mut daemon, mut random) = (workloads::daemon_that_compacts_often(), Rng::with_seed(seed));
        let mut stored = Counts::default();
        for kill in 0..KILLS {
            let delay = Duration::from_micros(random.u64(..300).pow(2));
            let acknowledged = write_until_killed(&mut daemon, stored, |daemon| {
                // A start's first compaction comes after a second.
                if kill % 10 == 9 {
                    workloads::wait_for_compaction_to_begin(daemon, 0);
                }
                thread::sleep(delay);
            });
            daemon.serve();
            stored = workloads::count_all(&daemon);
            // The write that was under way may have lasted or not.
            if let Err(fault) = workloads::require_between(stored, acknowledged, acknowledged.map(|count| count + 1)) {
                panic!("ALDER_TEST_SEED={seed}, kill {kill}: {fault}");
            }
        }
        count("kills of a real daemon under four writers", KILLS);
    }
}

#[test]
fn sigterm_stops_the_daemon_cleanly_although_clients_are_connected() {
    let mut daemon = Daemon::with_base();
    let ada = daemon.bind_as_root().add_person("ada");
    let _idle = daemon.wire_as_root();
    let mut halfway = daemon.wire();
    halfway.send(&request::message(1, &request::who_am_i())[..5]);

    assert_eq!(daemon.stop().code(), Some(0));

    daemon.serve();
    assert!(daemon.bind_as_root().exists(&ada));
}

#[test]
fn a_second_process_on_the_same_data_directory_is_refused() {
    let mut daemon = Daemon::with_base();
    let ada = daemon.bind_as_root().add_person("ada");

    daemon.serve_command().run().assert_failure("in use");
    daemon.command("import").arg("-").run_with_input(BASE_LDIF).assert_failure("in use");

    let bob = daemon.bind_as_root().add_person("bob");
    daemon.restart();
    assert_eq!(daemon.bind_as_root().find(SUFFIX, "(uid=*)"), [ada, bob]);
}

/// Runs every workload on from `stored`. Once each has had a write acknowledged, calls `wait` and kills.
/// Returns the number of the last acknowledged write of each.
fn write_until_killed(daemon: &mut Daemon, stored: Counts, wait: impl FnOnce(&Daemon)) -> Counts {
    let acknowledged = stored.map(AtomicUsize::new);
    let counts = || acknowledged.each_ref().map(|count| count.load(Ordering::SeqCst));
    let connections: Vec<Wire> = WORKLOADS.iter().map(|_| daemon.wire_as_root()).collect();
    thread::scope(|scope| {
        for ((workload, count), mut wire) in WORKLOADS.iter().zip(&acknowledged).zip(connections) {
            scope.spawn(move || {
                while let Some(result) = wire.try_ask(&(workload.write)(count.load(Ordering::SeqCst) + 1)) {
                    result.assert_success();
                    count.fetch_add(1, Ordering::SeqCst);
                }
            });
        }
        let all_busy = eventually(|| counts().iter().zip(&stored).all(|(now, before)| now > before).then_some(()));
        wait(daemon);
        daemon.kill();
        all_busy.expect("a workload made no progress");
    });
    counts()
}
