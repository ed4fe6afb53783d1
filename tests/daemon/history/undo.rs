//! The LDIF really reverses the commit, with the sample's plugins at work.

use std::collections::BTreeSet;

use ldap3::Scope;

use super::*;
use crate::plugin_tools::{MAYA, NUMBERS, engineer};

/// Every value in the directory, but for those that an undo is known to renew.
fn values(admin: &mut Client) -> BTreeSet<String> {
    let renewed = "entryUUID nsUniqueId creatorsName createTimestamp modifiersName modifyTimestamp dnaNextValue";
    let filter = "(|(objectClass=*)(objectClass=ldapSubEntry))";
    let entries =
        [SUFFIX, "cn=config", "cn=schema"].map(|base| admin.search(base, Scope::Subtree, filter, &["*", "+"]));
    let mut values = BTreeSet::new();
    for entry in entries.into_iter().flatten() {
        for (name, list) in entry.attrs.iter().filter(|(name, _)| !renewed.split(' ').any(|it| it == *name)) {
            values.extend(list.iter().map(|value| format!("{}: {name}: {value}", entry.dn)));
        }
    }
    values
}

/// Makes one commit of the LDIF, undoes it, and returns the LDIF that did so.
#[track_caller]
fn assert_reversible(daemon: &Daemon, ldif: &str) -> String {
    let (mut admin, tools) = (daemon.bind_as_root(), Tools::new(daemon, "ldap"));
    let before = values(&mut admin);
    tools.command("ldapmodify").args(["-a", "-E", "txn=commit"]).run_with_input(ldif).assert_success();
    assert_ne!(values(&mut admin), before);
    let undone = undo(daemon, &last_commit(daemon));
    let after = values(&mut admin);
    let (lost, gained) = (Vec::from_iter(before.difference(&after)), Vec::from_iter(after.difference(&before)));
    assert!(
        lost.is_empty() && gained.is_empty(),
        "lost {lost:#?}, gained {gained:#?} by\n{}{}",
        undone.stdout,
        undone.stderr
    );
    assert!(!undone.stderr.contains("cannot"), "{}", undone.stderr);
    undone.stdout
}

fn modify(dn: &str, changes: &str) -> String {
    format!("dn: {dn}\nchangetype: modify\n{changes}\n\n")
}

fn rename(dn: &str, rdn: &str, rest: &str) -> String {
    format!("dn: {dn}\nchangetype: modrdn\nnewrdn: {rdn}\n{rest}\n\n")
}

fn delete_tree(dn: &str) -> String {
    format!("dn: {dn}\ncontrol: 1.2.840.113556.1.4.805 true\nchangetype: delete\n\n")
}

#[test]
fn what_plugins_redo_is_left_to_them_and_no_number_is_given_twice() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = sample();
    let ldif = assert_reversible(&daemon, &engineer("maya"));
    assert!(ldif.ends_with(&format!("DN.\ndn: {MAYA}\nchangetype: delete\n\n")), "{ldif}");
    assert_eq!(daemon.bind_as_root().values(NUMBERS, "dnaNextValue"), ["10014"]);
    let ldif = assert_reversible(&daemon, &rename(BOB, "uid=robert", "deleteoldrdn: 1"));
    assert_eq!(ldif.matches("changetype").count(), 1, "{ldif}");
}

#[test]
fn each_kind_of_change_is_reversed() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = sample();
    let policy =
        "replace: passwordMustChange\npasswordMustChange: on\n-\nreplace: passwordHistory\npasswordHistory: on";
    for ldif in [
        modify(
            ALICE,
            "replace: gidNumber\ngidNumber: 7\n-\ndelete: mail\n-\nreplace: sn\nsn: ARCHER\n-\nadd: title\ntitle:: w6Q=",
        ),
        modify(ENGINEERING, &format!("delete: member\nmember: {ALICE}\n-\nadd: member\nmember: ou=services,{SUFFIX}")),
        rename(BOB, "uid=robert", "deleteoldrdn: 0"),
        rename(BOB, "uid=Bob", "deleteoldrdn: 1"),
        rename(BOB, "cn=Bob Baker", "deleteoldrdn: 0"),
        rename(BOB, "uid=bob", &format!("deleteoldrdn: 1\nnewsuperior: ou=services,{SUFFIX}")),
        rename(GROUPS, "ou=teams", "deleteoldrdn: 1"),
        modify("cn=config", policy),
        modify("cn=schema", "add: attributeTypes\nattributeTypes: ( 1.3.6.1.4.1.32473.1.1 NAME 'badge' SUP name )"),
        modify(SUFFIX, "delete: aci"),
        delete_tree(&format!("cn=staff,{GROUPS}")),
        [modify(BOB, "replace: sn\nsn: Brief"), rename(BOB, "uid=rob", "deleteoldrdn: 1"), engineer("bob")].concat(),
    ] {
        assert_reversible(&daemon, &ldif);
    }
    Tools::new(&daemon, "ldap").modify(&modify("cn=config", policy));
    let ldif = assert_reversible(&daemon, &modify(ALICE, "replace: userPassword\nuserPassword: Another-123"));
    // Its values hold the time at which the LDIF is applied, so none can be named for deletion.
    assert!(ldif.contains("replace: passwordHistory"), "{ldif}");
    daemon.bind_as(ALICE);
    daemon.run("doctor", &[]).assert_success();
}

#[test]
fn a_deleted_subtree_returns_with_its_passwords_and_groups_and_gains_none() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = sample();
    let unlink = |link: &str, class: &str| format!("delete: {link}\n-\ndelete: objectClass\nobjectClass: {class}");
    let by_hand = [
        modify(ENGINEERING, &format!("delete: member\nmember: {BOB}")),
        modify(&format!("cn=administrators,{GROUPS}"), &format!("add: member\nmember: {ALICE}")),
        modify(&format!("cn=alice,{GROUPS}"), "add: memberUid\nmemberUid: bob"),
        modify(BOB, &unlink("mepManagedEntry", "mepOriginEntry")),
        modify(&format!("cn=bob,{GROUPS}"), &unlink("mepManagedBy", "mepManagedEntry")),
        delete_tree(&format!("cn=bob,{GROUPS}")),
    ];
    Tools::new(&daemon, "ldap").modify(&by_hand.concat());
    assert_reversible(&daemon, &delete_tree(PEOPLE));
    daemon.bind_as(ALICE);
}

#[test]
fn entries_that_need_each_other_return() {
    if !require_program("ldapmodify") {
        return;
    }
    let (daemon, secretary) = (sample(), |dn: &str| format!("add: secretary\nsecretary: {dn}"));
    let definition = "dn: cn=secretaries,cn=Linked Attributes,cn=plugins,cn=config\nchangetype: add\n\
        objectClass: extensibleObject\nlinkType: secretary\nmanagedType: manager\n\n";
    let links = [definition.to_owned(), modify(ALICE, &secretary(BOB)), modify(BOB, &secretary(ALICE))];
    Tools::new(&daemon, "ldap").modify(&links.concat());
    assert_reversible(&daemon, &[delete_tree(ALICE), delete_tree(BOB)].concat());
}

#[test]
fn a_permission_takes_its_aci_along_both_ways() {
    if !require_program("ldapmodify") {
        return;
    }
    let daemon = sample();
    let add = ["add", "Edit titles", "--right", "write", "--attrs", "title", "--subtree", PEOPLE];
    daemon.run("permission", &add).assert_success();
    let [dn] = &daemon.bind_as_root().find(SUFFIX, "(cn=Edit titles)")[..] else { panic!("no permission") };
    assert_reversible(&daemon, &rename(dn, "cn=Edit ranks", "deleteoldrdn: 1"));
    assert_reversible(&daemon, &delete_tree(dn));
}
