use super::*;
use crate::support::PEOPLE;

const ALL: &str = r#"userdn="ldap:///all""#;
const SELF: &str = r#"userdn="ldap:///self""#;

#[track_caller]
fn assert_finds(daemon: &Daemon, acis: &[String], expected: &[&str]) {
    set_acis(daemon, acis);
    let report = report(daemon, "aci lint", i32::from(!expected.is_empty()));
    let mut kinds: Vec<_> =
        report["findings"].as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap()).collect();
    kinds.dedup();
    assert_eq!(kinds, expected, "{acis:?}: {report:#}");
}

fn allow(attributes: &str, rights: &str, rule: &str) -> String {
    aci("Allow", attributes, &format!("allow ({rights}) {rule}"))
}

#[test]
fn each_kind_of_mistake_is_found() {
    let daemon = company(&[]);
    let bare = |permission: &str| format!(r#"(version 3.0; acl "Bare"; {permission} {ALL};)"#);
    let staff = format!(r#"groupdn="ldap:///{STAFF}""#);
    let by_title = allow("cn", "read", &format!(r#"userdn="ldap:///{SUFFIX}??sub?(title=chief)""#));
    for (acis, kind) in [
        (vec![bare("allow (read)")], "never-matches"),
        (vec![allow("cn", "read", r#"timeofday>"1800" and timeofday<"0800""#)], "never-matches"),
        (vec![allow("cn", "read", &format!(r#"userdn="ldap:///{ADA}" and userdn="ldap:///{BOB}""#))], "never-matches"),
        (vec![allow("cn", "read", &format!("{staff} and not {staff}"))], "never-matches"),
        (vec![format!(r#"(target="ldap:///uid=*,o=other"){}"#, allow("cn", "read", ALL))], "never-matches"),
        (vec![allow("cn", "read", &staff.replace("staff", "stuff"))], "missing-group"),
        (vec![allow("cn", "read", &staff.replace("groupdn", "roledn"))], "missing-role"),
        (vec![allow("cn", "read", &format!(r#"userdn="ldap:///uid=gone,{PEOPLE}""#))], "missing-entry"),
        (vec![allow("cn", "read", r#"userattr="mannager#USERDN""#)], "unknown-attribute"),
        (vec![allow("cn", "write", &staff), aci("Deny", "*", &format!("deny (write) {ALL}"))], "shadowed"),
        (vec![allow("*", "search", &staff)], "exposes-passwords"),
        (vec![bare("allow (moddn)")], "pulls-entries-in"),
        (vec![allow("aci", "write", &staff).replace("targetattr=", "targetattr!=")], "open-ended-write"),
        (vec![allow("aci", "write", SELF)], "self-escalation"),
        (vec![allow("nsRoleDN", "write", SELF)], "self-escalation"),
        (vec![allow("title", "write", SELF), by_title], "self-escalation"),
        (vec![allow("member", "selfwrite", ALL), allow("cn", "read", &staff)], "self-escalation"),
    ] {
        assert_finds(&daemon, &acis, &[kind]);
    }
}

#[test]
fn an_open_ended_write_names_the_attributes_that_give_more_rights() {
    let daemon = company(&[]);
    let staff = format!(r#"groupdn="ldap:///{STAFF}""#);
    set_acis(&daemon, &[allow("cn || nsRoleDN", "write", &staff).replace("targetattr=", "targetattr!=")]);

    let report = report(&daemon, "aci lint", 1);

    assert!(report["findings"][0]["problem"].as_str().unwrap().ends_with("through `aci`, `userPassword`."), "{report}");
}

#[test]
fn a_hazard_that_a_deny_takes_away_is_no_finding() {
    let daemon = company(&[]);
    let only_staff = aci("Deny", "title", &format!(r#"deny (write) groupdn!="ldap:///{STAFF}""#));
    let by_title = allow("cn", "read", &format!(r#"userdn="ldap:///{SUFFIX}??sub?(title=chief)""#));

    assert_finds(&daemon, &[allow("*", "read", ALL), aci("Deny", "userPassword", &format!("deny (read) {ALL}"))], &[]);
    assert_finds(&daemon, &[allow("title || mail", "write", SELF), by_title, only_staff], &[]);
}

#[test]
fn a_rule_that_reads_what_people_write_is_found() {
    let daemon = company(&[]);
    let url = format!("ldap:///{PEOPLE}??sub?(title=chief)");
    let definitions: [&[(&str, &[&str])]; 6] = [
        &[("objectClass", &["nsFilteredRoleDefinition"]), ("nsRoleFilter", &["(title=chief)"])],
        &[("objectClass", &["groupOfURLs"]), ("memberURL", &[&url])],
        &[
            ("objectClass", &["cosIndirectDefinition"]),
            ("cosAttribute", &["l"]),
            ("cosIndirectSpecifier", &["manager"]),
        ],
        &[("objectClass", &["nsContainer", "extensibleObject"]), ("autoMemberInclusiveRegex", &["title=^chief"])],
        &[("objectClass", &["nsContainer", "extensibleObject"]), ("originFilter", &["title=chief"])],
        &[("objectClass", &["nsContainer", "extensibleObject"]), ("mepMappedAttr", &["cn: of ${title}"])],
    ];
    let (mut admin, dn) = (daemon.bind_as_root(), format!("cn=rule,{PEOPLE}"));
    for definition in definitions {
        admin.add(&dn, definition).assert_success();
        assert_finds(&daemon, &[allow("title || manager", "write", SELF)], &["writable-rule-input"]);
        assert_finds(&daemon, &[allow("mail", "write", SELF)], &[]);
        admin.delete(&dn).assert_success();
    }
}
