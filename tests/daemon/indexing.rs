//! Indexes that the server makes by itself. The look-through limit shows whether a search has one.

use ldap3::Scope;

use crate::support::{BASE_LDIF, Client, Daemon, Outcome, PEOPLE, ResultCode, SUFFIX};

const DATABASE: &str = "cn=config,cn=ldbm database,cn=plugins,cn=config";
const ANYONE_READS: &str = r#"(targetattr="*")(version 3.0; acl "all"; allow (read, search) userdn="ldap:///anyone";)"#;

/// Anyone may search its devices, but may not examine them all.
fn daemon_with_devices() -> (Daemon, Client) {
    let device = |n| format!("dn: cn={n},{PEOPLE}\nobjectClass: device\nserialNumber: s{n}\nl: room {n}.\n\n");
    let daemon = Daemon::with_ldif(&(BASE_LDIF.to_owned() + &(0..1100).map(device).collect::<String>()));
    let mut admin = daemon.bind_as_root();
    admin.add_values(SUFFIX, "aci", &[ANYONE_READS]).assert_success();
    admin.replace(DATABASE, "nsslapd-lookthroughlimit", &["100"]).assert_success();
    (daemon, admin)
}

#[track_caller]
fn assert_scans(daemon: &Daemon, filter: &str) {
    let found = daemon.connect().ldap().search(SUFFIX, Scope::Subtree, filter, ["1.1"]).unwrap();
    found.1.assert_refused(ResultCode::AdminLimitExceeded, "look-through");
}

fn search_thrice(admin: &mut Client, filter: &str) {
    for _ in 0..3 {
        assert_eq!(admin.find(SUFFIX, filter), [format!("cn=777,{PEOPLE}")]);
    }
}

#[test]
fn an_attribute_that_searches_keep_scanning_for_gets_an_index_that_follows_writes() {
    let (daemon, mut admin) = daemon_with_devices();
    for (name, filter, value) in [("serialNumber", "(serialNumber=S777)", "s777"), ("l", "(l=*m 777.*)", "m 777.")] {
        assert_scans(&daemon, filter);

        search_thrice(&mut admin, filter);

        daemon.logged(&format!("indexed `{name}`"));
        assert_eq!(daemon.connect().find(SUFFIX, filter), [format!("cn=777,{PEOPLE}")]);
        admin.replace(&format!("cn=5,{PEOPLE}"), name, &[value]).assert_success();
        admin.replace(&format!("cn=777,{PEOPLE}"), name, &[]).assert_success();
        assert_eq!(daemon.connect().find(SUFFIX, filter), [format!("cn=5,{PEOPLE}")]);
    }
}

#[test]
fn entries_that_lack_a_short_inner_text_do_not_count_against_the_limit() {
    let (daemon, mut admin) = daemon_with_devices();
    admin.replace(DATABASE, "nsslapd-lookthroughlimit", &["3"]).assert_success();
    let mut anyone = daemon.connect();

    assert_eq!(anyone.find(SUFFIX, "(cn=*777*)"), [format!("cn=777,{PEOPLE}")]);
    for absent in ["zzz", "lee", "kim"] {
        assert_eq!(anyone.find(SUFFIX, &format!("(cn=*{absent}*)")), [""; 0]);
    }
}

#[test]
fn one_search_by_role_earns_the_index_that_the_role_needs() {
    let (daemon, mut admin) = daemon_with_devices();
    let role = format!("cn=lucky,{PEOPLE}");
    let classes = ("objectClass", &["ldapSubEntry", "nsFilteredRoleDefinition"][..]);
    admin.add(&role, &[classes, ("nsRoleFilter", &["(serialNumber=s777)"])]).assert_success();
    let filter = format!("(nsRole={role})");

    assert_eq!(admin.find(SUFFIX, &filter), [format!("cn=777,{PEOPLE}")]);

    daemon.logged("indexed `serialNumber`");
    assert_eq!(admin.find(SUFFIX, &filter), [format!("cn=777,{PEOPLE}")]);
}

#[test]
fn an_automatic_index_outlasts_a_change_to_the_schema_but_not_a_restart() {
    let (mut daemon, mut admin) = daemon_with_devices();
    let filter = "(serialNumber=s777)";
    search_thrice(&mut admin, filter);
    daemon.logged("indexed `serialNumber`");

    admin.add_values("cn=schema", "attributeTypes", &["( badge-oid NAME 'badge' SUP name )"]).assert_success();
    assert_eq!(daemon.connect().find(SUFFIX, filter), [format!("cn=777,{PEOPLE}")]);

    daemon.restart();
    assert_scans(&daemon, filter);
}
