//! `cn=monitor`, and the names that it has brought to the schema.

use crate::support::{Daemon, Outcome, PEOPLE, ResultCode, SUFFIX};

const MONITOR: &str = "cn=monitor";

#[test]
fn it_shows_the_figures_of_the_moment() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let mut figures = || {
        let entry = admin.read("CN = Monitor ", &["*"]);
        ["opsInitiated", "opsCompleted", "totalConnections"].map(|name| entry.attrs[name][0].parse::<u64>().unwrap())
    };

    let [_, completed, connections] = figures();
    let _other = daemon.bind_as_root();
    let [initiated, completed_since, connections_since] = figures();

    assert!(completed_since >= completed + 2 && initiated > completed_since && connections_since == connections + 1);
    assert_eq!(admin.find(MONITOR, "(&(currentconnections>=2)(version=Alder/*))"), [MONITOR]);
    assert_eq!(admin.ldap().compare(MONITOR, "nbackends", "1").unwrap().0.rc, ResultCode::CompareTrue as u32);
    admin.delete(MONITOR).assert_refused(ResultCode::UnwillingToPerform, "the server needs this entry");
    assert!(!daemon.run("export", &[]).assert_success().contains(MONITOR));
}

#[test]
fn others_see_what_an_aci_shows_them() {
    let mut daemon = Daemon::with_base();
    let ada = daemon.bind_as_root().add_person("ada");
    assert!(daemon.bind_as(&ada).find(MONITOR, "(objectClass=*)").is_empty());

    let aci = r#"(targetattr = "objectClass || opsCompleted")(version 3.0; acl "Graphs"; allow (read, search) userdn = "ldap:///all";)"#;
    daemon.bind_as_root().add_values(MONITOR, "aci", &[aci]).assert_success();
    daemon.restart();

    let mut names: Vec<_> = daemon.bind_as(&ada).read(MONITOR, &["*"]).attrs.into_keys().collect();
    names.sort();
    assert_eq!(names, ["objectClass", "opsCompleted"]);
    assert!(daemon.bind_as(&ada).find(MONITOR, "(bytesSent>=0)").is_empty());
    assert!(daemon.connect().find(MONITOR, "(objectClass=*)").is_empty());
}

#[test]
fn a_custom_type_keeps_a_name_that_is_now_built_in() {
    let mut daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let version = "( 1.1.1 NAME 'version' SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )";
    admin.add_values("cn=schema", "attributeTypes", &[version]).assert_success();
    admin.add_values(PEOPLE, "objectClass", &["extensibleObject"]).assert_success();
    admin.add_values(PEOPLE, "version", &["10"]).assert_success();
    daemon.write(
        "data/schema/own.ldif",
        format!("dn: cn=schema\nattributeTypes: {}\n", version.replace("1.1.1 NAME 'version", "1.1.2 NAME 'threads")),
    );

    daemon.restart();

    let mut admin = daemon.bind_as_root();
    assert_eq!(admin.find(SUFFIX, "(version>=9)"), [PEOPLE]);
    admin.add_values(PEOPLE, "threads", &["many"]).assert_refused(ResultCode::InvalidAttributeSyntax, "threads");
    assert!(admin.values(MONITOR, "version")[0].starts_with("Alder/"));
}
