//! Where lines go, and what happens when they cannot.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use super::*;
use crate::support::request::{self, Search};
use crate::support::{Outcome, Run, SUFFIX, Wire};

/// Killed when it is dropped.
struct Spawned(Child);

impl Drop for Spawned {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn a_file_that_is_moved_or_emptied_starts_again() {
    let daemon = with_json_logs();
    let (mut admin, path) = (daemon.bind_as_root(), daemon.folder().join("access"));
    line_with(&daemon, "access", json!({"op": "bind"}));

    fs::rename(&path, daemon.folder().join("access.1")).unwrap();
    admin.find(SUFFIX, "(cn=moved)");
    line_with(&daemon, "access", json!({"filter": "(cn=moved)"}));
    fs::write(&path, "").unwrap();
    admin.find(SUFFIX, "(cn=emptied)");
    line_with(&daemon, "access", json!({"filter": "(cn=emptied)"}));

    assert_eq!(["access.1", "access"].map(|file| lines_of(&daemon, file).len()), [1, 1]);
    assert_eq!(fs::metadata(&path).unwrap().mode() & 0o777, 0o600);
}

#[test]
fn the_file_names_the_logs_relative_to_itself_and_a_bad_place_stops_the_start() {
    let mut daemon = Daemon::stopped();
    let file = daemon.write("etc/alder.toml", "log-format = 'JSON'\naccess-log = 'access'\naudit-log = 'stderr'\n");
    let mut command = daemon.serve_command();
    command.arg("--config").arg(&file).env("ALDER_SLOW_LOG", "missing/slow");
    command.run().assert_failure("cannot open the slow log `missing/slow`");

    daemon.serve_with(command.env_remove("ALDER_SLOW_LOG"));
    daemon.hash_cheaply();

    line_with(&daemon, "etc/access", json!({"op": "bind"}));
    daemon.logged(r#""log":"audit""#);
}

#[test]
fn a_log_on_a_full_disk_is_counted_and_told() {
    let daemon = serving(&["--access-log=/dev/full"]);
    daemon.bind_as_root().find(SUFFIX, "(cn=*)");

    daemon.logged("cannot write the access log: No space left");
    let dropped = || metric(&daemon.url_for("http"), r#"alder_log_lines_dropped_total{log="access"}"#);
    assert!(eventually(|| (dropped() >= 2.0).then_some(())).is_some());
}

#[test]
fn a_pipe_that_nobody_reads_holds_up_neither_requests_nor_the_exit() {
    let daemon = Daemon::stopped();
    let mut command = daemon.serve_command();
    command.args(["--listen", "http://127.0.0.1:0", "--access-log=stderr"]).stderr(Stdio::piped());
    let mut server = Spawned(command.spawn().unwrap());
    let mut pipe = BufReader::new(server.0.stderr.take().unwrap()).lines().map(Result::unwrap);
    let start = pipe.by_ref().take_while(|line| !line.ends_with("ready")).collect::<Vec<_>>().join("\n");
    let (mut wire, http) = (Wire::connect(&url_of(&start, "ldap")), url_of(&start, "http"));

    // Its DN is malformed, which the error log tells.
    let search = Search::below(format!("cn={},,", "\u{1}".repeat(2000))).encode();
    let dropped = eventually(|| {
        (0..200).for_each(|_| assert_eq!(wire.ask(&search).rc, 34));
        Some(metric(&http, r#"alder_log_lines_dropped_total{log="access"}"#)).filter(|count| *count > 0.0)
    });

    assert!(dropped.is_some());
    wire.ask(&request::who_am_i()).assert_success();
    kill_process(Pid::from_child(&server.0), Signal::TERM).unwrap();
    assert!(eventually(|| server.0.try_wait().unwrap()).unwrap().success());
}

#[test]
fn the_journal_gets_priorities_in_place_of_times() {
    let daemon = Daemon::stopped();
    for is_own_stream in [true, false] {
        let journal = fs::File::create(daemon.folder().join("journal")).unwrap();
        let (device, inode) = journal.metadata().map(|file| (file.dev(), file.ino())).unwrap();
        let mut command = daemon.serve_command();
        command.env("JOURNAL_STREAM", format!("{device}:{}", inode + u64::from(!is_own_stream))).stderr(journal);
        let _server = Spawned(command.spawn().unwrap());

        let ready =
            eventually(|| text_of(&daemon, "journal").lines().find(|line| line.ends_with("ready")).map(String::from));
        assert!(ready.unwrap().ends_with(if is_own_stream { "<6>ready" } else { "Z  INFO ready" }));
    }
}
