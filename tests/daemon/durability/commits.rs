//! A server crashes at each step of its start, its commits, its compactions and its stop.

use std::net::{Ipv4Addr, TcpListener};
use std::process::Command;
use std::thread;

use fastrand::Rng;

use super::simulation::{Crash, Image, Node, Step, Tape, Tracer, Trial};
use super::workloads::{self, Counts, WORKLOADS};
use super::{is_thorough, seeds};
use crate::support::{Daemon, Outcome, PEOPLE, ResultCode, eventually, request, require_program};

/// The message id of the first workload's writes. The others follow.
const FIRST_ID: usize = 100;

#[test]
fn a_crash_at_any_step_of_a_commit_or_a_compaction_loses_nothing() {
    if !require_program("strace") {
        return;
    }
    for seed in seeds(1) {
        let (mut daemon, mut start) = (workloads::daemon_that_compacts_often(), Counts::default());
        // A thorough run lasts until the log has left its first file behind.
        let (earlier, traced) = if is_thorough() { (3, 2) } else { (0, 1) };
        (0..earlier).for_each(|_| write_through_compaction(&daemon, &mut start));
        daemon.stop();
        let tape = Tape::starting_from(&Image::of(&daemon));
        let server = Server { name: "commits and compactions", seed, flags: &[], start, durable: start };
        let tape = server.record(tape, None, |daemon, written| {
            (0..traced).for_each(|_| write_through_compaction(daemon, written));
        });
        server.judge(6, |trial| trial.pass(&tape));

        let fault = server.judge(0, |trial| trial.run(&tape.clone().without_syncs(|_| true))).unwrap_err();
        assert!(fault.contains("adds were acknowledged, but only"), "{fault}");
        server.crash_twice(&tape, if is_thorough() { 4 } else { 1 });
    }
}

#[test]
fn a_write_that_was_refused_after_a_failed_sync_is_brought_back_by_no_crash() {
    if !require_program("strace") {
        return;
    }
    for seed in seeds(1) {
        let server = Server::fresh("commits whose syncs fail", seed, &[]);
        let tape = server.record(fresh_tape(None), Some("fdatasync:error=EIO:when=5+4"), |daemon, written| {
            write_rounds(daemon, written, 3);
        });
        let is_refusal = |step: &Step| matches!(step, Step::Answer { code, .. } if *code != 0);
        let refused = tape.run().iter().position(is_refusal).expect("no write was refused");
        server.judge(1, |trial| trial.pass(&tape));
        if !is_thorough() {
            server.judge(0, |trial| trial.pass(&tape.up_to(refused + 1)));
        }
    }
}

#[test]
fn a_crash_at_any_step_of_a_member_of_a_cluster_loses_nothing() {
    if !require_program("strace") {
        return;
    }
    // It keeps its address from start to start, so that must be one that no other test takes.
    let [low, high, ..] = std::process::id().to_le_bytes();
    let address = TcpListener::bind((Ipv4Addr::new(127, high | 0x80, low, 254), 0)).unwrap().local_addr().unwrap();
    let flags = ["--cluster-listen", &address.to_string()];
    for seed in seeds(1) {
        let server = Server::fresh("a member of a cluster", seed, &flags);
        let tape = server.record(fresh_tape(Some(&server)), None, |daemon, written| write_rounds(daemon, written, 1));
        server.judge(1, |trial| trial.pass(&tape));
        if is_thorough() {
            let forgetful = tape.without_syncs(|node| matches!(node, Node::File(_)));
            server.judge(0, |trial| trial.run(&forgetful)).unwrap_err();
        }
    }
}

/// One run of a daemon under the workloads.
#[derive(Clone, Copy)]
struct Server<'a> {
    name: &'a str,
    seed: u64,
    flags: &'a [&'a str],
    /// What it finds at its start.
    start: Counts,
    /// What had been acknowledged before. The rest must be durable by its first answer.
    durable: Counts,
}

impl<'a> Server<'a> {
    fn fresh(name: &'a str, seed: u64, flags: &'a [&'a str]) -> Self {
        Self { name, seed, flags, start: Counts::default(), durable: Counts::default() }
    }

    fn command(&self, daemon: &Daemon) -> Command {
        let mut command = daemon.serve_command();
        command.args(self.flags);
        command.envs((!self.flags.is_empty()).then_some(("ALDER_CLUSTER_SECRET", "5d2c8a7e41f09b36c7e1a4d8f2b60e93")));
        command
    }

    fn record(&self, tape: Tape, fault: Option<&str>, work: impl FnOnce(&Daemon, &mut Counts)) -> Tape {
        let (mut daemon, tracer) = (Crash::Kill.image_of(&tape).daemon(), Tracer::new());
        daemon.serve_with(&mut tracer.wrap(&self.command(&daemon), fault));
        work(&daemon, &mut self.start.clone());
        daemon.stop();
        tape.followed_by(&tracer.calls(), &daemon)
    }

    fn judge<T>(&self, few: usize, hold: impl FnOnce(Trial<Counts>) -> T) -> T {
        let judge = |stored: &Counts, steps: &[Step]| {
            let (least, most) = self.bounds_after(steps);
            workloads::require_between(*stored, least, most)
        };
        hold(Trial {
            name: self.name,
            seed: self.seed,
            few,
            observe: &|image, _| self.served_from(image),
            judge: &judge,
        })
    }

    /// The start after a crash crashes too. After a kill it builds on much that is not yet durable.
    fn crash_twice(&self, tape: &Tape, times: usize) {
        let mut random = Rng::with_seed(self.seed);
        for is_kill in [true, false].into_iter().cycle().take(times) {
            let past = tape.up_to(random.usize(1..=tape.run().len()));
            let image = if is_kill { Crash::Kill } else { Crash::Torn(self.seed) }.image_of(&past);
            let (start, durable) = (self.served_from(&image), self.bounds_after(past.run()).0);
            let next = Self { name: "the start after a crash", start, durable, ..*self };
            let past = if is_kill { past } else { Tape::starting_from(&image) };
            let tape = next.record(past, None, |daemon, written| write_rounds(daemon, written, 1));
            next.judge(2, |trial| trial.pass(&tape));
        }
    }

    /// The real daemon must start on the image, and take a write, by which a member has also applied its whole log.
    fn served_from(&self, image: &Image) -> Counts {
        let mut daemon = image.daemon();
        daemon.serve_with(&mut self.command(&daemon));
        let mut admin = daemon.bind_as_root();
        eventually(|| (admin.replace(PEOPLE, "description", &["alive"]).rc == 0).then_some(()))
            .expect("no write works");
        workloads::count_all(&daemon)
    }

    /// The least and the most that may be stored.
    fn bounds_after(&self, steps: &[Step]) -> (Counts, Counts) {
        let (mut acknowledged, mut has_answered, mut just_answered) = (self.start, false, None);
        for step in steps {
            just_answered = None;
            if let Step::Answer { id, code } = step {
                (has_answered, just_answered) = (true, id.checked_sub(FIRST_ID));
                just_answered.into_iter().for_each(|workload| acknowledged[workload] += usize::from(*code == 0));
            }
        }
        // Each has one write under way, unless its answer is only now being sent.
        let most =
            std::array::from_fn(|workload| acknowledged[workload] + usize::from(Some(workload) != just_answered));
        (if has_answered { acknowledged } else { self.durable }, most)
    }
}

/// The workloads' entries. With `member`, they have been served by it once.
fn fresh_tape(member: Option<&Server>) -> Tape {
    let mut daemon = workloads::daemon();
    daemon.stop();
    if let Some(member) = member {
        daemon.serve_with(&mut member.command(&daemon));
        daemon.stop();
    }
    Tape::starting_from(&Image::of(&daemon))
}

/// Writes before one, and beside it.
pub fn write_through_compaction(daemon: &Daemon, written: &mut Counts) {
    let earlier = workloads::compactions(daemon);
    write_rounds(daemon, written, 6);
    workloads::wait_for_compaction_to_begin(daemon, earlier);
    write_rounds(daemon, written, 2);
    eventually(|| (workloads::compactions(daemon) > earlier).then_some(())).expect("the compaction does not end");
}

/// All workloads write at once. A write that is refused is sent again.
fn write_rounds(daemon: &Daemon, written: &mut Counts, rounds: usize) {
    thread::scope(|scope| {
        for ((workload, written), id) in WORKLOADS.iter().zip(written).zip(FIRST_ID..) {
            let (mut wire, goal) = (daemon.wire_as_root(), *written + rounds);
            let mut write_next = move || {
                wire.send(&request::message(id as i64, &(workload.write)(*written + 1)));
                let (_, result) = wire.answer(id);
                if result.rc != ResultCode::Unavailable as u32 {
                    result.assert_success();
                    *written += 1;
                }
                *written == goal
            };
            scope.spawn(move || assert!((0..100).any(|_| write_next()), "the writes are refused time and again"));
        }
    });
}
