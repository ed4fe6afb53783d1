//! `alder status`, as people and health checks use it.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use super::PATIENTLY;
use crate::support::{Daemon, Finished, Outcome, Process, ROOT_DN, SUFFIX};

fn status(daemon: &Daemon, arguments: &[&str]) -> (Option<i32>, Value) {
    let Finished { status, stdout, .. } = daemon.run("status", &[&["--json"], arguments].concat());
    (status.code(), serde_json::from_str(&stdout).unwrap_or_default())
}

#[test]
fn a_running_server_tells_what_it_serves() {
    let daemon = Daemon::with_base();
    let (code, before) = status(&daemon, &PATIENTLY);
    daemon.bind_as_root().add_person("ada");
    let (_, after) = status(&daemon, &PATIENTLY);

    assert_eq!((code, &after["state"], &after["listeners"]), (Some(0), &json!("serving"), &json!(daemon.urls())));
    assert_eq!(after["suffixes"], json!([{ "dn": SUFFIX, "entries": 4 }]));
    assert!(after["commit"].as_u64() > before["commit"].as_u64());
    assert_eq!(after["certificate"]["subject"], "CN=Alder self-signed certificate");
    assert!(daemon.run("status", &PATIENTLY).assert_success().contains("dc=example,dc=com, 4 entries"));
}

#[test]
fn others_learn_only_that_it_answers() {
    let daemon = Daemon::with_base();
    let (url, bare) = (daemon.url(), (Some(0), json!({ "state": "serving" })));
    let remote = [&PATIENTLY[..], &["-H", &url]].concat();
    assert_eq!(status(&daemon, &remote), bare);

    daemon.bind_as_root().replace("cn=config", "nsslapd-allow-anonymous-access", &["off"]).assert_success();

    assert_eq!(status(&daemon, &remote), bare);
    assert_eq!(status(&daemon, &[&remote[..], &["-D", ROOT_DN, "-w", "wrong"]].concat()), (Some(2), Value::Null));
}

#[test]
fn a_stopped_or_killed_server_is_told_without_a_touch_of_its_data() {
    let mut daemon = Daemon::stopped();
    let assert_stopped = |daemon: &Daemon| {
        let lock = || fs::read(daemon.data_dir().join("lock")).ok();
        let (before, (code, report)) = (lock(), status(daemon, &PATIENTLY));
        assert_eq!((code, &report["state"], lock()), (Some(1), &json!("stopped"), before));
    };
    assert_stopped(&daemon);
    daemon.serve();
    daemon.kill();
    assert_stopped(&daemon);
    daemon.serve();
    daemon.stop();
    assert_stopped(&daemon);
}

#[test]
fn a_frozen_server_is_not_healthy() {
    let daemon = Daemon::start();
    daemon.signal(Signal::STOP);

    let (code, report) = status(&daemon, &["--timeout", "1"]);

    assert_eq!((code, &report["state"]), (Some(1), &json!("unresponsive")));
}

#[test]
fn it_can_wait_for_a_first_start() {
    let mut daemon = Daemon::stopped();
    let mut waiting = Process::spawn(daemon.command("status").arg("--wait").args(PATIENTLY), b"");
    assert_eq!(status(&daemon, &["--wait", "--timeout", "1"]).0, Some(1));
    assert_eq!(waiting.exit_status(), None);

    daemon.serve();

    assert!(waiting.wait().success(), "{}", waiting.stdout());
}
