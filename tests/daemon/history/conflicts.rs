//! Undoing a commit that is no longer the last.

use super::*;

#[test]
fn later_changes_are_kept_and_references_follow_them() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = sample();
    let (mut admin, board) = (daemon.bind_as_root(), format!("cn=board,{GROUPS}"));
    let [carol, robert] = ["carol", "robert"].map(|uid| format!("uid={uid},{PEOPLE}"));
    admin.add(&board, &[("objectClass", &["groupOfNames"]), ("member", &[ALICE, BOB, &carol])]).assert_success();
    admin.replace(&board, "member", &[]).assert_success();
    let emptied = last_commit(&daemon);
    admin.add_values(&board, "member", &[ENGINEERING]).assert_success();
    admin.rename(BOB, "uid=robert", None).assert_success();
    admin.delete(&carol).assert_success();
    admin.rename(&board, "cn=council", None).assert_success();

    let warnings = undo(&daemon, &emptied).stderr;
    assert_eq!(admin.values(&format!("cn=council,{GROUPS}"), "member"), [ENGINEERING, ALICE, &robert]);
    assert!(warnings.contains(&format!("stays without {carol}")), "{warnings}");
    assert_eq!(daemon.run("undo", &[&emptied]).assert_success(), "");
    daemon.run("doctor", &[]).assert_success();
}

#[test]
fn a_value_that_was_overwritten_is_a_conflict_until_that_is_undone() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = sample();
    let mut admin = daemon.bind_as_root();
    for attribute in ["sn", "userPassword"] {
        let before = admin.values(ALICE, attribute);
        let [first, second] = ["First-123", "Second-123"].map(|value| {
            admin.replace(ALICE, attribute, &[value]).assert_success();
            last_commit(&daemon)
        });
        let refused = daemon.run("undo", &[&first]);
        refused.assert_failure(&format!("conflict: commit {second} has changed `{attribute}` of {ALICE} since"));
        assert_eq!((refused.status.code(), &*refused.stdout), (Some(1), ""));

        assert_eq!(undo(&daemon, &second).stderr.contains("password hashes"), attribute == "userPassword");
        undo(&daemon, &first).assert_success();
        assert_eq!(admin.values(ALICE, attribute), before);
    }
}

#[test]
fn a_partial_undo_leaves_a_namesake_alone() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = sample();
    let (mut admin, tools) = (daemon.bind_as_root(), Tools::new(&daemon, "ldap"));
    let both = format!("dn: {ALICE}\nchangetype: delete\n\ndn: {BOB}\nchangetype: delete\n");
    tools.command("ldapmodify").args(["-E", "txn=commit"]).run_with_input(both).assert_success();
    let deleted = last_commit(&daemon);
    admin.add_person("bob");

    let partial = daemon.run("undo", &["--partial", &deleted]);
    partial.assert_failure(&format!("conflict: {BOB} cannot be added again: the name is taken"));
    tools.command("ldapmodify").args(["-E", "txn=commit"]).run_with_input(partial.stdout).assert_success();
    let members = admin.values(ENGINEERING, "member");
    assert!(members.contains(&ALICE.into()) && !members.contains(&BOB.into()), "{members:?}");
    assert!(!admin.exists(&format!("cn=bob,{GROUPS}")));
}

#[test]
fn an_add_is_not_undone_over_later_children() {
    let daemon = Daemon::with_base();
    let (mut admin, team) = (daemon.bind_as_root(), format!("ou=team,{SUFFIX}"));
    add_unit(&mut admin, &team);
    let added = last_commit(&daemon);
    add_unit(&mut admin, &format!("ou=inner,{team}"));
    daemon
        .run("undo", &[&added])
        .assert_failure(&format!("conflict: cannot delete {team}: the entry has entries below"));
}
