//! What a backup holds, and when a file or a data directory is replaced.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use super::*;

const HIDE_VENDOR: &str = r#"(targetattr="vendorName")(version 3.0; acl "hide"; deny (read) userdn="ldap:///anyone";)"#;
const BADGE: &str = "( 1.3.6.1.4.1.32473.1.1 NAME 'badge' SUP name )";

#[test]
fn everything_comes_back_from_a_running_server_and_from_a_stopped_one() {
    let mut daemon = sample();
    let mut admin = daemon.bind_as_root();
    admin.add_values("", "aci", &[HIDE_VENDOR]).assert_success();
    admin.add_values("cn=schema", "attributeTypes", &[BADGE]).assert_success();
    let before = everything(&daemon);
    let online = json(&daemon.run("backup", &["--json", "online"]), 0);
    assert_eq!(fs::metadata(daemon.folder().join("online")).unwrap().permissions().mode() & 0o777, 0o600);
    daemon.stop();
    let piped = daemon.command("backup").arg("-").output().unwrap().stdout;

    let mut copy = restored(daemon.folder().join("online"));
    let offline = json(&Daemon::stopped().command("restore").args(["--json", "-"]).run_with_input(piped), 0);
    assert_eq!((&offline["entries"], &offline["commit"]), (&online["entries"], &online["commit"]));
    copy.serve();
    assert_eq!(everything(&copy), before);
    assert!(copy.connect().values("", "vendorName").is_empty());

    copy.bind_as(ALICE).replace(ALICE, "userPassword", &["Another-123"]).assert_success();
    let history = json(&copy.run("history", &["--json"]), 0);
    assert_eq!(history["oldest_commit"], online["commit"].as_u64().unwrap() + 1);
}

#[test]
fn a_restore_replaces_data_only_when_asked_and_never_under_a_server() {
    let mut daemon = Daemon::with_base();
    back_up(&daemon);
    let ada = daemon.bind_as_root().add_person("ada");
    daemon.run("restore", &["--replace", "alder.backup"]).assert_failure("stop the server first");
    daemon.stop();
    daemon.run("restore", &["alder.backup"]).assert_failure("`--replace` discards it");
    assert!(everything(&daemon)[0].contains(&ada));

    daemon.run("restore", &["--replace", "alder.backup"]).assert_success();
    daemon.serve();
    assert!(!daemon.bind_as_root().exists(&ada));
}

#[test]
fn a_backup_replaces_only_a_backup_and_is_for_the_root_dn() {
    let daemon = Daemon::with_base();
    let first = fs::read(back_up(&daemon)).unwrap();
    let ada = daemon.bind_as_root().add_person("ada");
    let as_ada = ["-H", &daemon.url(), "-D", &ada, "-w", PASSWORD, "alder.backup"];
    daemon.run("backup", &as_ada).assert_failure("only the root DN");
    assert!(fs::read(daemon.folder().join("alder.backup")).unwrap() == first);
    assert!(fs::read(back_up(&daemon)).unwrap().len() > first.len());

    let notes = daemon.write("notes.txt", "keep me");
    daemon.run("backup", &["notes.txt"]).assert_failure("is not a backup");
    daemon.run("backup", &["data"]).assert_failure("not a regular file");
    daemon.run("backup", &["missing/alder.backup"]).assert_failure("cannot write `missing/alder.backup`");
    assert_eq!(fs::read_to_string(notes).unwrap(), "keep me");
    assert_eq!(fs::read_dir(daemon.folder()).unwrap().count(), 3, "a draft is left");
}
