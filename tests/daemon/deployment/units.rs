//! The unit files in `config/`, as systemd reads them.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use rustix::process::Signal;

use crate::support::tools::Tools;
use crate::support::{Daemon, Outcome, Run, alder, eventually, require_program, wrapped};

const SERVICE: &str = include_str!("../../../config/alder.service");
const SOCKETS: [(&str, &str); 2] = [
    ("alder.socket", include_str!("../../../config/alder.socket")),
    ("alder-ldaps.socket", include_str!("../../../config/alder-ldaps.socket")),
];

/// With the program under test in the place of the installed one.
fn write_service(place: &Daemon) -> PathBuf {
    place.write("alder.service", SERVICE.replace("/usr/bin/alder", &format!("{:?}", alder().get_program())))
}

fn analyze(verb: &str) -> Command {
    let mut command = Command::new("systemd-analyze");
    command.args(["--no-pager", verb]);
    command
}

#[test]
fn systemd_finds_no_fault_in_the_units() {
    if !require_program("systemd-analyze") {
        return;
    }
    let place = Daemon::stopped();
    let sockets = SOCKETS.map(|(name, text)| place.write(name, text));

    let verified = analyze("verify").arg("--man=no").arg(write_service(&place)).args(sockets).run();

    // An unknown key is only a warning.
    verified.assert_success();
    assert!(!verified.stderr.contains("alder"), "{}", verified.stderr);
}

#[test]
fn the_service_has_an_exposure_under_two() {
    if !require_program("systemd-analyze") {
        return;
    }
    let place = Daemon::stopped();
    analyze("security").args(["--offline=true", "--threshold=19"]).arg(write_service(&place)).run().assert_success();
}

#[test]
fn the_filter_allows_every_system_call_that_the_server_makes() {
    if !["systemd-analyze", "strace", "ldapwhoami"].into_iter().all(require_program) {
        return;
    }
    let mut daemon = Daemon::stopped();
    let mut serve = daemon.command("serve");
    serve.args(["--populate", "sample", "--listen", "ldap://localhost:0", "--listen", "ldaps://127.0.0.1:0"]);
    serve.env("NOTIFY_SOCKET", "nobody-listens").env("WATCHDOG_USEC", "60000000");
    // The daemon stays this test's child, so signals reach it.
    daemon.serve_with(&mut wrapped("strace", &["-D", "-f", "-q", "-e", "verbose=none", "-o", "calls"], &serve));

    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    admin.delete(&ada).assert_success();
    Tools::new(&daemon, "ldaps").command("ldapwhoami").run().assert_success();
    for command in ["export", "doctor", "config"] {
        daemon.run(command, &[]).assert_success();
    }
    daemon.signal(Signal::HUP);
    daemon.logged("reloaded the certificate");
    assert!(daemon.stop().success());

    let read = || fs::read_to_string(daemon.folder().join("calls")).ok().filter(|trace| trace.contains("exit_group("));
    let trace = eventually(read).expect("the end of the trace");
    let made = trace.lines().filter_map(|line| Some(line.split_whitespace().nth(1)?.split_once('(')?.0.to_owned()));
    let made: BTreeSet<_> = made.collect();
    assert!(made.contains("fdatasync") && made.contains("accept4"), "{made:?}");
    assert_eq!(&made - &allowed_calls(), BTreeSet::new());
}

fn allowed_calls() -> BTreeSet<String> {
    let filters = SERVICE.lines().filter_map(|line| line.strip_prefix("SystemCallFilter="));
    filters.fold(BTreeSet::new(), |allowed, filter| {
        let named = filter.trim_start_matches('~').split(' ').flat_map(calls_in).collect();
        if filter.starts_with('~') { &allowed - &named } else { &allowed | &named }
    })
}

fn calls_in(name: &str) -> Vec<String> {
    if !name.starts_with('@') {
        return vec![name.to_owned()];
    }
    let listing = analyze("syscall-filter").arg(name).run();
    let members = listing.assert_success().lines().skip(1).map(str::trim);
    members.filter(|member| !member.is_empty() && !member.starts_with('#')).flat_map(calls_in).collect()
}
