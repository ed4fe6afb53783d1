//! `alder preview`, the No-Op control, `alder doctor`, and the sample directory in which the plugins are at work.

mod doctor;
mod no_op;
mod preview;
mod sample;
mod settings;

use serde_json::Value;

use crate::support::plugin::{MEMBER_OF, REFERENCES};
use crate::support::*;

pub const ALICE: &str = "uid=alice,ou=people,dc=example,dc=com";
pub const MAYA: &str = "uid=maya,ou=people,dc=example,dc=com";
pub const ENGINEERING: &str = "cn=engineering,ou=groups,dc=example,dc=com";
pub const NUMBERS: &str = "cn=sample numbers,cn=Distributed Numeric Assignment Plugin,cn=plugins,cn=config";

fn serve_populated(daemon: &mut Daemon, suffix: &str, choice: &str) {
    let mut command = daemon.command("serve");
    daemon.serve_with(command.args(["--listen", "ldap://127.0.0.1:0", "--suffix", suffix, "--populate", choice]));
}

/// Alice has a password.
pub fn sample() -> Daemon {
    let mut daemon = Daemon::stopped();
    serve_populated(&mut daemon, SUFFIX, "sample");
    let mut admin = daemon.bind_as_root();
    admin.replace("cn=config", "alderPasswordIterations", &["1000"]).assert_success();
    admin.replace("cn=config", "nsslapd-rootpw", &[PASSWORD]).assert_success();
    admin.replace(ALICE, "userPassword", &[PASSWORD]).assert_success();
    daemon
}

/// Ten lines, the blank one included.
pub fn engineer(uid: &str) -> String {
    format!(
        "dn: uid={uid},{PEOPLE}\nobjectClass: inetOrgPerson\nobjectClass: posixAccount\ncn: New\nsn: New\n\
         departmentNumber: engineering\nhomeDirectory: /home/{uid}\nuidNumber: -1\ngidNumber: -1\n\n"
    )
}

#[track_caller]
pub fn json(finished: &Finished, code: i32) -> Value {
    assert_eq!(finished.status.code(), Some(code), "{finished:?}");
    serde_json::from_str(&finished.stdout).unwrap()
}

/// One field of each item of a list.
fn each<'a>(list: &'a Value, field: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|item| &item[field]).collect()
}

/// Every stored value of the suffix and the configuration.
pub fn everything(daemon: &Daemon) -> [String; 2] {
    [daemon.run("export", &[]), daemon.run("config", &["show", "--secrets"])].map(|it| it.assert_success().to_owned())
}
