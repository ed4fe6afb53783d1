//! `alder explain`, `who-can`, `aci lint` and `aci diff`, and the ACIs that `--populate` writes.

mod diff;
mod explain;
mod lint;
mod populate;
mod secrecy;

use serde_json::Value;

use crate::support::{Daemon, Finished, Outcome, PASSWORD, Run, SUFFIX, alder};

const ADA: &str = "uid=ada,ou=people,dc=example,dc=com";
const BOB: &str = "uid=bob,ou=people,dc=example,dc=com";
const EVE: &str = "uid=eve,ou=people,dc=example,dc=com";
const DESK: &str = "cn=desk,ou=groups,dc=example,dc=com";
const STAFF: &str = "cn=staff,ou=groups,dc=example,dc=com";

/// Ada is in `desk`, which is in `staff`. Bob and Eve are in neither.
fn company(acis: &[String]) -> Daemon {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    for uid in ["ada", "bob", "eve"] {
        admin.add_person(uid);
    }
    for (group, member) in [(DESK, ADA), (STAFF, DESK)] {
        admin.add(group, &[("objectClass", &["groupOfNames"]), ("member", &[member])]).assert_success();
    }
    set_acis(&daemon, acis);
    daemon
}

fn set_acis(daemon: &Daemon, acis: &[String]) {
    let acis: Vec<_> = acis.iter().map(String::as_str).collect();
    daemon.bind_as_root().replace(SUFFIX, "aci", &acis).assert_success();
}

fn aci(name: &str, attributes: &str, permission: &str) -> String {
    format!(r#"(targetattr="{attributes}")(version 3.0; acl "{name}"; {permission};)"#)
}

/// Through the local socket, or on the files of a stopped server. No word of the command holds a space.
fn as_root(daemon: &Daemon, command: &str) -> Finished {
    alder().args(command.split(' ')).arg("--data-dir").arg(daemon.data_dir()).current_dir(daemon.folder()).run()
}

fn as_user(daemon: &Daemon, dn: &str, command: &str) -> Finished {
    let connection = ["-H", &daemon.url(), "-D", dn, "-w", PASSWORD];
    alder().args(command.split(' ')).args(connection).current_dir(daemon.folder()).run()
}

#[track_caller]
fn report(daemon: &Daemon, command: &str, code: i32) -> Value {
    let finished = as_root(daemon, &format!("{command} --json"));
    assert_eq!(finished.status.code(), Some(code), "{finished:?}");
    serde_json::from_str(&finished.stdout).unwrap()
}

#[track_caller]
fn assert_error(finished: &Finished, cause: &str) {
    finished.assert_failure(cause);
    assert_eq!((finished.status.code(), finished.stdout.as_str()), (Some(2), ""));
}
