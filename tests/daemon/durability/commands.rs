//! What replaces data does so wholly or not at all, whichever of its steps crashes or fails.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use alder_storage::backup;
use fastrand::Rng;

use super::simulation::{Call, Case, Crash, Image, Node, Step, Stored, Tape, Tracer, Trial};
use super::{count, data_of_format_1, sample, seeds};
use crate::support::{BASE_LDIF, Daemon, Finished, GROUPS, Outcome, PASSWORD, Run, SUFFIX, request, require_program};

#[test]
fn an_import_is_wholly_old_or_wholly_new() {
    if require_program("strace") {
        let daemon = in_use();
        daemon.write("new.ldif", devices());
        Job::new("an import", &daemon, &["import", "--replace", "new.ldif"]).try_everything("dn: cn=device-199,");
    }
}

#[test]
fn a_restore_is_wholly_old_or_wholly_new() {
    if require_program("strace") {
        let (daemon, other) = (in_use(), Daemon::stopped());
        other.command("import").arg("-").env_remove("ALDER_ROOT_PASSWORD").run_with_input(devices()).assert_success();
        other.command("backup").arg(daemon.folder().join("backup")).run().assert_success();
        Job::new("a restore", &daemon, &["restore", "--replace", "backup"]).try_everything("dn: cn=device-199,");
    }
}

#[test]
fn an_upgrade_of_the_format_keeps_everything() {
    if require_program("strace") && require_program("tar") {
        Job::new("an upgrade", &data_of_format_1(), &["verify"]).try_everything("dn: cn=large,");
    }
}

#[test]
fn a_first_import_that_was_killed_can_be_run_again() {
    if !require_program("strace") {
        return;
    }
    let daemon = Daemon::stopped();
    daemon.write("new.ldif", BASE_LDIF);
    let job = Job::new("a first import", &daemon, &["import", "--replace", "new.ldif"]);
    let (tape, ..) = job.record(&job.before, None);
    for seed in seeds(1) {
        job.try_crashes(&tape, seed);
        // After its first step the data directory is there, without a durable name.
        let kills = [vec![1], sample((2..=tape.run().len()).collect(), 1, seed)].concat();
        for past in kills.iter().map(|steps| tape.up_to(*steps)) {
            let _case = Case(format!("a kill after {}", past.last_steps()));
            let (again, finished, _) = job.record(&past, None);
            finished.assert_success();
            assert_eq!(Crash::PowerCut.image_of(&again).open(), Ok(Crash::Kill.image_of(&again).open().unwrap()));
        }
        count("simulated crashes: a first import is killed, run again, and then loses power", kills.len());
    }
}

#[test]
fn a_first_start_that_crashed_is_no_obstacle_to_the_next() {
    if !require_program("strace") {
        return;
    }
    // It is stored as it is, so no time goes into hashing.
    let hashed = format!("{{CLEAR}}{PASSWORD}");
    let serve = |daemon: &Daemon| {
        let mut command = daemon.command("serve");
        command.args(["--listen", "ldap://127.0.0.1:0"]).env("ALDER_ROOT_PASSWORD", &hashed);
        command
    };
    let (mut daemon, tracer, dn) = (Daemon::stopped(), Tracer::new(), format!("cn=first,{SUFFIX}"));
    daemon.serve_with(&mut tracer.wrap(&serve(&daemon), None));
    daemon.wire_as_root().ask(&request::add(&dn, [request::attribute("objectClass", &["device"])])).assert_success();
    daemon.stop();
    let tape = Tape::default().followed_by(&tracer.calls(), &daemon);

    let certificate = |image: &Image| image.0.get(Path::new("data/tls/cert.pem")).cloned();
    let first_certificate = certificate(&Image::of(&daemon));
    let has_all = |image: &Image, _| {
        let mut daemon = image.daemon();
        daemon.serve_with(&mut serve(&daemon));
        assert!(daemon.bind_as_root().exists(SUFFIX));
        daemon.bind_as_root().exists(&dn) && certificate(image) == first_certificate
    };
    // The first answer is to the bind.
    let judge =
        |has_all: &bool, steps: &[Step]| match steps.iter().filter(|it| matches!(it, Step::Answer { .. })).count() {
            2 if !has_all => Err("the entry or the certificate is lost".to_owned()),
            _ => Ok(()),
        };
    seeds(1)
        .for_each(|seed| Trial { name: "a first start", seed, few: 2, observe: &has_all, judge: &judge }.pass(&tape));
}

#[test]
fn a_backup_that_crashed_leaves_the_last_one_and_no_draft() {
    if !require_program("strace") {
        return;
    }
    let daemon = in_use();
    daemon.run("backup", &["backup"]).assert_success();
    daemon.command("import").args(["--replace", "-"]).run_with_input(devices()).assert_success();
    let job = Job::new("a backup", &daemon, &["backup", "backup"]);
    let (tape, ..) = job.record(&job.before, None);

    let backup_in = |image: &Image| image.0.get(Path::new("backup")).cloned().flatten();
    let [old, new] = [&job.before, &tape].map(|tape| backup_in(&Crash::Kill.image_of(tape)));
    assert!(old != new && backup::check(&new.as_ref().unwrap()[..]).unwrap().entries > 200);
    let judge = |found: &Option<Vec<u8>>, steps: &[Step]| match *found == new || (*found == old && !has_reported(steps))
    {
        true => Ok(()),
        false => Err("the file is not the backup that it should be".to_owned()),
    };
    for seed in seeds(1) {
        Trial { name: job.name, seed, few: 3, observe: &|image, _| backup_in(image), judge: &judge }.pass(&tape);
    }

    // The draft has a name only once it is whole, and the next backup removes it.
    let drafts = |image: &Image| image.0.keys().filter(|path| path.extension() == Some("part".as_ref())).count();
    let killed = (1..=tape.run().len()).map(|steps| Crash::Kill.image_of(&tape.up_to(steps)));
    let untidy: Vec<_> = killed.filter(|image| drafts(image) > 0).collect();
    assert!(untidy.iter().all(|image| image.0.values().any(|content| *content == new)));
    let daemon = untidy[0].daemon();
    let in_use = fs::File::open(daemon.write(".alder-in-use.part", "of a backup that is under way")).unwrap();
    in_use.lock().unwrap();
    daemon.run("backup", &["backup"]).assert_success();
    assert!(drafts(&Image::of(&daemon)) == 1 && daemon.folder().join(".alder-in-use.part").exists());
}

/// A command, and the files that it is run on.
struct Job<'a> {
    name: &'a str,
    words: &'a [&'a str],
    before: Tape,
    old: Option<Stored>,
}

impl<'a> Job<'a> {
    fn new(name: &'a str, daemon: &Daemon, words: &'a [&'a str]) -> Self {
        let image = Image::of(daemon);
        Self { name, words, before: Tape::starting_from(&image), old: image.open().unwrap() }
    }

    fn try_everything(&self, in_new_export: &str) {
        let (tape, finished, calls) = self.record(&self.before, None);
        finished.assert_success();
        let after = Crash::Kill.image_of(&tape);
        assert!(after.daemon().run("export", &[]).assert_success().contains(in_new_export));
        for seed in seeds(1) {
            self.try_crashes(&tape, seed);
            self.try_failures(&calls, after.open().unwrap().unwrap(), seed);
        }
    }

    fn try_crashes(&self, tape: &Tape, seed: u64) {
        let new = Crash::Kill.image_of(tape).open().unwrap();
        let judge = |found: &Option<Stored>, steps: &[Step]| match *found {
            found if found == new || (found == self.old && !has_reported(steps)) => Ok(()),
            found => Err(format!("found {found:?}; the old is {:?}, and the new {new:?}", self.old)),
        };
        let trial = Trial { name: self.name, seed, few: 6, observe: &|_, stored| stored, judge: &judge };
        trial.pass(tape);
        let forgetful = tape.clone().without_syncs(|node| matches!(node, Node::File(_)));
        assert!(trial.run(&forgetful).unwrap_err().contains("is damaged"));
    }

    /// One call fails. What the command then says must be true, even if the power goes next.
    fn try_failures(&self, calls: &[Call], new: Stored, seed: u64) {
        let can_fail = |call: &&Call| !["lseek", "sendto"].contains(&call.name.as_str());
        let all: BTreeSet<_> = calls.iter().filter(can_fail).map(|call| (&call.name, call.ordinal)).collect();
        // The last sync comes after the switch to the new data, so no run leaves it out.
        let last_sync = all.iter().rfind(|(name, _)| *name == "fsync").copied();
        let failures = BTreeSet::from_iter(sample(Vec::from_iter(all), 1, seed).into_iter().chain(last_sync));
        let mut random = Rng::with_seed(seed);
        // Each run has a history and times of its own.
        let is_new =
            |found: Option<Stored>| found.is_some_and(|it| (it.commit, it.records) == (new.commit, new.records));
        for (name, ordinal) in &failures {
            let fault = format!("{name}:when={ordinal}:error={}", ["EIO", "ENOSPC"][random.usize(..2)]);
            let (tape, finished, _) = self.record(&self.before, Some(&fault));
            let _case = Case(format!("{}, ALDER_TEST_SEED={seed}, {fault}: {finished:?}", self.name));
            for found in [Crash::Kill, Crash::PowerCut].map(|crash| crash.image_of(&tape).open().unwrap()) {
                match finished.status.success() {
                    true => assert!(is_new(found)),
                    false if finished.stderr.contains("the new data is in place") => {
                        assert!(is_new(found) || found == self.old);
                    }
                    false => assert_eq!(found, self.old),
                }
            }
            if !finished.status.success() {
                finished.assert_failure("");
                // To sled a failed read is damage, but it reads a copy in memory, where no real read fails.
                let asks_for_restore = (finished.stderr + &finished.stdout).contains("restore a backup");
                assert!(!asks_for_restore || *name == "pread64", "the store is sound");
            }
        }
        count(&format!("failed system calls: {}", self.name), failures.len());
    }

    fn record(&self, past: &Tape, fault: Option<&str>) -> (Tape, Finished, Vec<Call>) {
        let (daemon, tracer) = (Crash::Kill.image_of(past).daemon(), Tracer::new());
        let finished = tracer.wrap(&self.command(&daemon), fault).run();
        let calls = tracer.calls();
        (past.clone().followed_by(&calls, &daemon), finished, calls)
    }

    fn command(&self, daemon: &Daemon) -> Command {
        let mut command = daemon.command(self.words[0]);
        command.args(&self.words[1..]).env_remove("ALDER_ROOT_PASSWORD");
        command
    }
}

fn has_reported(steps: &[Step]) -> bool {
    steps.iter().any(|step| matches!(step, Step::Report))
}

/// A stopped daemon with commits in its journal.
fn in_use() -> Daemon {
    let mut daemon = Daemon::with_base();
    daemon.stop();
    daemon
}

fn devices() -> String {
    let device = |number| format!("dn: cn=device-{number},{GROUPS}\nobjectClass: device\ncn: device-{number}\n\n");
    BASE_LDIF.to_owned() + &(0..200).map(device).collect::<String>()
}
