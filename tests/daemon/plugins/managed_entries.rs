use super::*;
use crate::support::ResultCode::UnwillingToPerform;
use crate::support::plugin::REFERENCES;
use crate::support::{Daemon, GROUPS, Outcome, SUFFIX};

const ADAS_GROUP: &str = "cn=ada,ou=groups,dc=example,dc=com";

fn with_ada() -> (Daemon, Client, String) {
    let daemon = Daemon::with_entries(PRIVATE_GROUPS);
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    (daemon, admin, ada)
}

#[track_caller]
fn assert_linked(admin: &mut Client, origin: &str, managed: &str) {
    assert_eq!(admin.values(origin, "mepManagedEntry"), [managed]);
    assert_eq!(admin.values(managed, "mepManagedBy"), [origin]);
}

fn add_unit(admin: &mut Client, dn: &str) {
    admin.add(dn, &[("objectClass", &["organizationalUnit"])]).assert_success();
}

#[test]
fn refusals_say_what_to_do_instead() {
    let (_daemon, mut admin, _) = with_ada();
    admin.delete(ADAS_GROUP).assert_refused(UnwillingToPerform, "unlink it first");
    admin.rename(ADAS_GROUP, "cn=other", None).assert_refused(UnwillingToPerform, "unlink it first");
    let not_allowed = "mapped attribute `description` of a managed entry is not allowed";
    admin.replace(ADAS_GROUP, "description", &["mine"]).assert_refused(UnwillingToPerform, not_allowed);
}

#[test]
fn invalid_configuration_is_refused_with_its_cause_and_logged() {
    let (daemon, mut admin, _) = with_ada();
    for (dn, name, value, cause) in [
        (PRIVATE, "originFilter", "(uid=a", "`originFilter`: expected"),
        (PRIVATE, "originScope", "people", "`originScope` must be a DN"),
        (TEMPLATE, "mepRDNAttr", "ou", "`mepRDNAttr` names `ou`, but no `mepMappedAttr` sets it"),
        (TEMPLATE, "mepMappedAttr", "cn: $uid $sn", "more than one variable"),
        (TEMPLATE, "mepMappedAttr", "cn: $userPassword", "secrets can be mapped only to secrets"),
        (TEMPLATE, "mepStaticAttr", "entryUUID: 1", "the server keeps `entryUUID`"),
    ] {
        admin.replace(dn, name, &[value]).assert_refused(UnwillingToPerform, cause);
        assert!(daemon.logged(cause).contains(dn));
    }
    admin
        .add(&format!("cn=empty,{MANAGED_ENTRIES}"), &[("objectClass", &["top"])])
        .assert_refused(UnwillingToPerform, "is required");
    assert!(daemon.logged("is required").contains("cn=empty"));
    admin.delete(TEMPLATE).assert_refused(UnwillingToPerform, "uses this template");
    assert!(daemon.logged("cannot be deleted or renamed").contains(TEMPLATE));
}

#[test]
fn a_failure_is_told_without_names_and_logged_with_them() {
    let daemon = Daemon::with_entries(PRIVATE_GROUPS);
    let mut admin = daemon.bind_as_root();
    admin.add(ADAS_GROUP, &[("objectClass", &["groupOfNames"])]).assert_success();

    let result = try_to_add_person(&mut admin, "ada");

    assert_warned(&result, "Managed Entries: cannot create the managed entry: there is already an entry of that name");
    assert!(!result.text.contains(GROUPS));
    let line = daemon.logged(PRIVATE);
    assert!(line.contains("cannot create the managed entry") && line.contains(&person("ada")), "{line}");
}

#[test]
fn a_managed_entry_that_is_not_found_is_logged_and_the_operation_goes_on() {
    let (daemon, mut admin, _) = with_ada();
    for (uid, operation) in [
        ("bob", (|admin, dn| admin.replace(dn, "sn", &["Other"])) as fn(&mut Client, &str) -> LdapResult),
        ("cat", |admin, dn| admin.rename(dn, "uid=cat2", None)),
        ("dan", |admin, dn| admin.delete(dn)),
    ] {
        let dn = admin.add_person(uid);
        admin.replace(&dn, "mepManagedEntry", &[&format!("cn=gone,{GROUPS}")]).assert_success();
        operation(&mut admin, &dn).assert_success();
        let is_about =
            |line: &str| line.contains("the managed entry does not exist") && line.contains(&format!("uid={uid}"));
        assert!(crate::support::eventually(|| daemon.log().lines().any(is_about).then_some(())).is_some(), "{uid}");
    }
}

#[test]
fn a_link_that_only_one_end_claims_is_not_followed() {
    let (_daemon, mut admin, ada) = with_ada();
    let bob = admin.add_person("bob");
    admin.replace(&bob, "mepManagedEntry", &[ADAS_GROUP]).assert_success();

    assert_warned(&admin.replace(&bob, "sn", &["Other"]), "does not name this origin");
    assert_warned(&admin.rename(&bob, "uid=bob2", None), "does not name this origin");
    admin.delete(&person("bob2")).assert_success();

    assert_linked(&mut admin, &ada, ADAS_GROUP);
    assert_eq!(admin.values(ADAS_GROUP, "description"), ["Group of ada"]);
}

#[test]
fn links_follow_the_rename_of_an_ancestor_of_either_end_or_of_both() {
    let (_daemon, mut admin, _) = with_ada();
    add_unit(&mut admin, &format!("ou=a,{SUFFIX}"));

    admin.rename(PEOPLE, "ou=people", Some(&format!("ou=a,{SUFFIX}"))).assert_success();
    assert_linked(&mut admin, &format!("uid=ada,ou=people,ou=a,{SUFFIX}"), ADAS_GROUP);
    admin.rename(GROUPS, "ou=groups", Some(&format!("ou=a,{SUFFIX}"))).assert_success();
    assert_linked(&mut admin, &format!("uid=ada,ou=people,ou=a,{SUFFIX}"), &format!("cn=ada,ou=groups,ou=a,{SUFFIX}"));
    admin.rename(&format!("ou=a,{SUFFIX}"), "ou=b", None).assert_success();
    assert_linked(&mut admin, &format!("uid=ada,ou=people,ou=b,{SUFFIX}"), &format!("cn=ada,ou=groups,ou=b,{SUFFIX}"));
}

#[test]
fn a_subtree_that_leaves_the_scope_loses_its_managed_entries_and_regains_them_on_return() {
    let daemon = Daemon::with_entries(PRIVATE_GROUPS);
    let mut admin = daemon.bind_as_root();
    admin.replace(PRIVATE, "originScope", &[PEOPLE]).assert_success();
    let ada = admin.add_person("ada");

    admin.rename(PEOPLE, "ou=former", None).assert_success();
    assert!(admin.find(SUFFIX, "(|(objectClass=mepManagedEntry)(objectClass=mepOriginEntry))").is_empty());
    admin.rename(&format!("ou=former,{SUFFIX}"), "ou=people", None).assert_success();
    assert_linked(&mut admin, &ada, ADAS_GROUP);
}

#[test]
fn a_template_is_not_moved_away_by_its_ancestor() {
    let daemon = Daemon::with_entries(&PRIVATE_GROUPS.replace(TEMPLATE, &format!("cn=template,{GROUPS}")));
    daemon.bind_as_root().rename(GROUPS, "ou=other", None).assert_refused(UnwillingToPerform, "a template below it");
}

#[test]
fn referential_integrity_on_the_links_and_on_mapped_names_does_no_harm() {
    let daemon = Daemon::with_entries(PRIVATE_GROUPS);
    let mut admin = daemon.bind_as_root();
    let watched = ["mepManagedBy", "mepManagedEntry", "manager"];
    admin.add_values(REFERENCES, "referint-membership-attr", &watched).assert_success();
    admin.replace(REFERENCES, "nsslapd-pluginEnabled", &["on"]).assert_success();
    admin.replace(MANAGED_ENTRIES, "alderOnError", &["abort"]).assert_success();
    let bob = admin.add_person("bob");
    admin.add_values(TEMPLATE, "mepMappedAttr", &["owner: $manager"]).assert_success();
    let attributes = [("objectClass", &["inetOrgPerson"][..]), ("cn", &["a"]), ("sn", &["a"]), ("manager", &[&bob])];
    admin.add(&person("ada"), &attributes).assert_success();

    admin.rename(&person("ada"), "uid=ida", None).assert_success();
    let group = format!("cn=ida,{GROUPS}");
    assert_linked(&mut admin, &person("ida"), &group);
    admin.delete(&bob).assert_success();
    assert!(admin.values(&group, "owner").is_empty());
    admin.delete(&person("ida")).assert_success();
    assert!(admin.find(GROUPS, "(cn=*)").is_empty());
}

#[test]
fn another_plugin_cannot_change_a_mapped_attribute_either() {
    let daemon = Daemon::with_entries(&[PRIVATE_GROUPS, STAFF_GROUP].concat());
    let mut admin = daemon.bind_as_root();
    admin.add_values(TEMPLATE, "mepMappedAttr", &["member: $dn"]).assert_success();
    let ada = admin.add_person("ada");
    admin.replace(STAFF_RULES, "autoMemberDefaultGroup", &[ADAS_GROUP]).assert_success();

    assert_warned(&try_to_add_person(&mut admin, "bob"), "mapped attribute `member`");
    assert_eq!(admin.values(ADAS_GROUP, "member"), [ada]);
}
