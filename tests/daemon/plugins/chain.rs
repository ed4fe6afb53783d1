use std::thread;

use super::*;
use crate::support::ResultCode::{LoopDetect, UnwillingToPerform};
use crate::support::plugin::MEMBER_OF;
use crate::support::{Daemon, GROUPS, Outcome, SUFFIX, eventually};

#[test]
fn a_managed_entry_is_placed_by_rule_and_then_gets_member_of() {
    let daemon = Daemon::with_entries(&[PRIVATE_GROUPS, STAFF_GROUP].concat());
    let mut admin = daemon.bind_as_root();
    admin.replace(MEMBER_OF, "nsslapd-pluginEnabled", &["on"]).assert_success();
    admin.replace(STAFF_RULES, "autoMemberFilter", &["objectClass=mepManagedEntry"]).assert_success();

    admin.add_person("ada");

    let group = format!("cn=ada,{GROUPS}");
    assert_eq!(admin.values(STAFF, "member"), [group.as_str()]);
    assert_eq!(admin.values(&group, "memberOf"), [STAFF]);
}

#[test]
fn plugins_run_in_the_order_of_their_precedence() {
    let daemon = Daemon::with_entries(&[PRIVATE_GROUPS, STAFF_GROUP].concat());
    let mut admin = daemon.bind_as_root();
    let (ada, bob) = (format!("cn=ada,{GROUPS}"), format!("cn=bob,{GROUPS}"));
    admin.replace(STAFF_RULES, "autoMemberDefaultGroup", &[&ada, &bob]).assert_success();

    admin.add_person("ada");
    admin.replace(AUTO_MEMBERSHIP, "nsslapd-pluginprecedence", &["10"]).assert_success();
    admin.add_person("bob");

    assert!(admin.values(&ada, "member").contains(&person("ada")), "her group was made first");
    assert!(admin.values(&bob, "member").is_empty(), "his group was made too late");
}

#[test]
fn a_loop_is_refused_with_its_chain_and_leaves_nothing() {
    let daemon = Daemon::with_entries(PRIVATE_GROUPS);
    let mut admin = daemon.bind_as_root();
    admin.replace(TEMPLATE, "mepMappedAttr", &["cn: x$cn"]).assert_success();
    admin.replace(PRIVATE, "originFilter", &["cn=*"]).assert_success();

    let step = format!("Managed Entries ({PRIVATE})");
    try_to_add_person(&mut admin, "ada").assert_refused(LoopDetect, &format!("{step} -> {step}"));
    assert!(admin.find(SUFFIX, "(cn=*ada)").is_empty());
}

#[test]
fn a_plugin_entry_takes_only_what_it_knows() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    for (name, value, cause) in [
        ("nsslapd-pluginEnabled", "yes", "`nsslapd-pluginEnabled` must be `on` or `off`"),
        ("nsslapd-pluginprecedence", "100", "a number from 1 to 99"),
        ("alderOnError", "retry", "`continue` or `abort`"),
        ("nsslapd-pluginConfigArea", "nowhere", "`nsslapd-pluginConfigArea` must be a DN"),
        ("autoMemberProcessModifyOps", "on", "no setting `autoMemberProcessModifyOps`"),
    ] {
        admin.replace(MANAGED_ENTRIES, name, &[value]).assert_refused(UnwillingToPerform, cause);
    }
    admin.replace(MANAGED_ENTRIES, "nsslapd-pluginPath", &["libmanagedentries-plugin"]).assert_success();
    admin.replace(MANAGED_ENTRIES, "nsslapd-plugin-depends-on-type", &["database"]).assert_success();

    admin.delete(MANAGED_ENTRIES).assert_refused(UnwillingToPerform, "the server needs this entry");
    let class = [("objectClass", &["extensibleObject"][..])];
    admin.add("cn=Views,cn=plugins,cn=config", &class).assert_refused(UnwillingToPerform, "no plugin cn=Views");
    admin.add("cn=export,cn=tasks,cn=config", &class).assert_refused(UnwillingToPerform, "no task cn=export");
}

#[test]
fn a_stored_fault_is_told_and_stops_neither_the_server_nor_other_definitions() {
    let mut daemon = Daemon::with_entries(PRIVATE_GROUPS);
    let mut admin = daemon.bind_as_root();
    admin.add("cn=draft,cn=config", &[("objectClass", &["nsContainer"])]).assert_success();
    assert_warned(&admin.rename("cn=draft,cn=config", "cn=draft", Some(MANAGED_ENTRIES)), "`originScope` is required");

    daemon.restart();

    assert!(daemon.logged("`originScope` is required").contains("cn=draft"));
    let mut admin = daemon.bind_as_root();
    admin.add_person("ada");
    assert!(admin.exists(&format!("cn=ada,{GROUPS}")));
}

#[test]
fn definitions_outlast_a_change_of_the_schema() {
    let daemon = Daemon::with_entries(&[PRIVATE_GROUPS, STAFF_GROUP].concat());
    let mut admin = daemon.bind_as_root();
    let shoe_size = "( 1.1.1 NAME 'shoeSize' SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )";
    admin.add_values("cn=schema", "attributeTypes", &[shoe_size]).assert_success();

    let ada = admin.add_person("ada");

    assert_eq!(admin.values(&format!("cn=ada,{GROUPS}"), "description"), ["Group of ada"]);
    assert_eq!(admin.values(STAFF, "member"), [ada]);
}

#[test]
fn after_sigkill_nobody_lacks_their_private_group_or_memberships() {
    let mut daemon = Daemon::with_entries(&[PRIVATE_GROUPS, STAFF_GROUP].concat());
    daemon.bind_as_root().replace(MEMBER_OF, "nsslapd-pluginEnabled", &["on"]).assert_success();
    for round in 1..=4 {
        let writers: Vec<_> = (0..3).map(|writer| (writer, daemon.bind_as_root())).collect();
        thread::scope(|scope| {
            for (writer, mut client) in writers {
                scope.spawn(move || {
                    let attributes = || [("objectClass", "inetOrgPerson"), ("cn", "c"), ("sn", "s")];
                    let attributes = || attributes().map(|(name, value)| (name, [value].into())).to_vec();
                    let mut names = (0..).map(|number| person(&format!("{round}-{writer}-{number}")));
                    names.all(|dn| client.ldap().add(&dn, attributes()).is_ok())
                });
            }
            let mut admin = daemon.bind_as_root();
            let is_under_way =
                eventually(|| (admin.find(PEOPLE, &format!("(uid={round}-*)")).len() >= 20).then_some(()));
            daemon.kill();
            assert!(is_under_way.is_some());
        });
        daemon.serve();

        let mut admin = daemon.bind_as_root();
        let people = admin.find(PEOPLE, "(uid=*)");
        assert!(people.len() >= 20 * round);
        assert_eq!(admin.find(PEOPLE, &format!("(&(mepManagedEntry=*)(memberOf={STAFF}))")), people);
        assert_eq!(admin.values(STAFF, "member"), people);
        assert_eq!(admin.find(GROUPS, "(mepManagedBy=*)").len(), people.len());
    }
}
