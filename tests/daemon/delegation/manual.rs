//! The walk through `docs/permissions.md`, with the page's own commands.

use std::path::Path;
use std::process::Command;

use crate::support::{Daemon, GROUPS, Outcome, PASSWORD, PEOPLE, ResultCode, Run};

const PAGE: &str = include_str!("../../../docs/permissions.md");

#[test]
fn the_help_desk_may_reset_passwords_in_one_group_and_nothing_else() {
    let mut blocks = PAGE.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let serve = blocks.next().unwrap().strip_prefix("alder serve").unwrap().split_whitespace();
    let mut daemon = Daemon::stopped();
    let mut command = daemon.command("serve");
    daemon.serve_with(command.args(serve).args(["--listen", "ldap://127.0.0.1:0"]));
    let mut shell = Command::new("/bin/sh");
    shell.env_clear().env("PATH", Path::new(env!("CARGO_BIN_EXE_alder")).parent().unwrap());

    shell.env("ALDER_DATA_DIR", daemon.data_dir()).args(["-ec", blocks.next().unwrap()]).run().assert_success();

    let [alice, bob, carol] = ["alice", "bob", "carol"].map(|uid| format!("uid={uid},{PEOPLE}"));
    let mut admin = daemon.bind_as_root();
    admin.replace("cn=config", "alderPasswordIterations", &["1000"]).assert_success();
    admin.replace(&alice, "userPassword", &[PASSWORD]).assert_success();
    let mut desk = daemon.bind_as(&alice);
    desk.replace(&carol, "userPassword", &[PASSWORD]).assert_success();
    assert!(desk.values(&carol, "userPassword").is_empty());
    for refused in [
        desk.replace(&bob, "userPassword", &[PASSWORD]),
        desk.replace(&carol, "mail", &["alice@example.com"]),
        desk.add_values(&format!("cn=sales,{GROUPS}"), "member", &[&bob]),
        desk.delete(&carol),
        daemon.bind_as(&carol).replace(&alice, "userPassword", &[PASSWORD]),
    ] {
        refused.assert_refused(ResultCode::InsufficientAccessRights, "insufficient access");
    }
}
