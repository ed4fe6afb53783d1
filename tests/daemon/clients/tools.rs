//! Clients that need no privileges.

use std::process::Command;

use super::{ADA, ADAS_PASSWORD, directory, recipe};
use crate::support::ResultCode::UnwillingToPerform;
use crate::support::tools::Tools;
use crate::support::{Outcome, PASSWORD, ROOT_DN, Run, SUFFIX, require_file, require_program};

#[test]
fn an_application_finds_a_user_checks_the_password_and_reads_the_groups() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = directory();
    let script = recipe(&daemon, "login.sh");

    let login = Command::new("sh").run_with_input(&script);
    for line in ["mail: ada@example.com", "entryUUID: ", &format!("dn:{ADA}"), "cn: operators"] {
        assert!(login.assert_success().contains(line), "no `{line}` in {login:?}");
    }
    Command::new("sh").run_with_input(script.replace(ADAS_PASSWORD, "Wrong-123")).assert_failure("Invalid credentials");
}

#[test]
fn dsidm_creates_lists_and_locks_users_and_groups() {
    const DSIDM: &str = "/usr/sbin/dsidm";
    if !require_program("ldapmodify") || !require_file(DSIDM) {
        return;
    }
    let daemon = directory();
    let dsidm = |arguments: &str| {
        let mut command = Command::new(DSIDM);
        // It would read the developer's `~/.dsrc`.
        command.env("HOME", daemon.folder()).args(["-D", ROOT_DN, "-w", PASSWORD, "-b", SUFFIX, &daemon.url()]);
        let finished = command.args(arguments.split(' ')).run();
        assert!(finished.status.success(), "{arguments}: {finished:?}");
        finished.stdout
    };
    let bob = "uid=bob,ou=people,dc=example,dc=com";

    dsidm("user create --uid bob --cn Bob --displayName Bob --uidNumber 10002 --gidNumber 10002 --homeDirectory /bob");
    dsidm("group create --cn builders");
    dsidm(&format!("group add_member builders {bob}"));

    // To `dsidm`, a user is an entry with the classes that it gives one.
    assert_eq!(dsidm("user list"), "bob\n");
    assert!(dsidm("group list").lines().any(|group| group == "builders"));
    assert_eq!(daemon.bind_as_root().values("cn=builders,ou=groups,dc=example,dc=com", "member"), [bob]);

    dsidm(&format!("account lock {ADA}"));
    daemon.connect().bind(ADA, ADAS_PASSWORD).assert_refused(UnwillingToPerform, "");
}

#[test]
fn ldapexop_runs_an_extended_operation_and_is_told_of_an_unknown_one() {
    if !require_program("ldapexop") {
        return;
    }
    let daemon = directory();
    let ldapexop = |operation| Tools::start_tls(&daemon).command("ldapexop").arg(operation).run();

    assert_eq!(ldapexop("whoami").assert_success(), format!("dn:{ROOT_DN}\n"));
    ldapexop("1.2.3.4").assert_failure(r#""1.2.3.4" is not supported"#);
}
