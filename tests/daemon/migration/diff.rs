//! `alder diff`, between two daemons.

use serde_json::{Value, json};

use super::peers::HASH;
use super::{assert_same, diff, differences};
use crate::support::{BASE_LDIF, Daemon, Outcome, PEOPLE, ROOT_DN, SUFFIX};

const ADA: &str = "uid=ada,ou=people,dc=example,dc=com";
const ANYONE_READS: &str =
    r#"(targetattr != "userPassword")(version 3.0; acl "read"; allow (read, search) userdn = "ldap:///anyone";)"#;
const NO_STAMPS: [&str; 2] = ["--ignore", "modifyTimestamp,modifiersName"];

/// Two daemons with the same entries, down to their ids.
fn twins(entries: &str) -> [Daemon; 2] {
    let ada = format!("dn: {ADA}\nobjectClass: inetOrgPerson\nobjectClass: extensibleObject\ncn: Ada\nsn: A\n");
    let old = Daemon::with_ldif(&format!("{BASE_LDIF}{ada}userPassword: {HASH}\n\n{entries}"));
    old.bind_as_root().add_values(SUFFIX, "aci", &[ANYONE_READS]).assert_success();
    let new = Daemon::with_ldif(old.run("export", &[]).assert_success());
    [old, new]
}

#[test]
fn values_are_compared_by_their_rules_and_secrets_are_never_shown() {
    let [old, new] = twins("");
    let values: [(&str, [&str; 2]); 7] = [
        ("cn", ["Ada  L", "ada l"]),
        ("telephoneNumber", ["+1 555-0100", "+15550100"]),
        ("manager", ["UID=Ada, OU=People,dc=example,dc=com", ADA]),
        ("homeDirectory", ["/home/ada", "/home/Ada"]),
        ("undefinedThing", ["a", "A\u{1b}"]),
        ("userPassword", ["Old-secret-1", "New-secret-1"]),
        ("sambaNTPassword", ["0ld-secret", "New-secret"]),
    ];
    for (side, daemon) in [&old, &new].into_iter().enumerate() {
        let mut admin = daemon.bind_as_root();
        values.iter().for_each(|(name, values)| admin.replace(ADA, name, &[values[side]]).assert_success());
        admin.add(&format!("ou=only {side},{SUFFIX}"), &[("objectClass", &["organizationalUnit"])]).assert_success();
    }

    let text = differences(&old.url(), &new.url(), ROOT_DN, &NO_STAMPS);
    assert!(!text.contains("secret") && !text.contains("PBKDF2") && !text.contains('\u{1b}'), "{text}");
    let report = differences(&old.url(), &new.url(), ROOT_DN, &[NO_STAMPS[0], NO_STAMPS[1], "--json"]);
    let change = |name, old: Value, new: Value| json!({"attribute": name, "only_old": [old], "only_new": [new]});
    let changes = [
        change("homeDirectory", json!("/home/ada"), json!("/home/Ada")),
        change("sambaNTPassword", json!({"hidden": true}), json!({"hidden": true})),
        change("undefinedThing", json!("a"), json!("A\u{1b}")),
        change("userPassword", json!({"hidden": true}), json!({"hidden": true})),
    ];
    let expected = json!([
        {"dn": format!("ou=only 0,{SUFFIX}"), "kind": "only-old", "attributes": []},
        {"dn": format!("ou=only 1,{SUFFIX}"), "kind": "only-new", "attributes": []},
        {"dn": ADA, "kind": "differs", "attributes": changes},
    ]);
    assert_eq!(serde_json::from_str::<Value>(&report).unwrap()["differences"], expected);
}

#[test]
fn every_page_is_compared_and_a_search_that_is_cut_short_is_an_error() {
    let person = |number| format!("dn: cn=p{number},{PEOPLE}\nobjectClass: person\nsn: P\n\n");
    let [old, new] = twins(&(0..1100).map(person).collect::<String>());
    assert_same(&old.url(), &new.url(), "", 1104);
    new.bind_as_root().replace(&format!("cn=p1099,{PEOPLE}"), "sn", &["Q"]).assert_success();
    assert!(differences(&old.url(), &new.url(), "", &[]).contains("- sn: P\n+ sn: Q"));

    // Both stop before the entry that differs.
    for daemon in [&old, &new] {
        let database = "cn=config,cn=ldbm database,cn=plugins,cn=config";
        daemon.bind_as_root().replace(database, "nsslapd-lookthroughlimit", &["100"]).assert_success();
    }
    let outcome = diff(&old.url(), &new.url(), "", &[]);
    outcome.assert_failure("result 11");
    assert_eq!((outcome.status.code(), outcome.stdout.as_str()), (Some(2), ""));
}

#[test]
fn what_could_not_be_compared_is_never_the_same() {
    let [old, mut new] = twins("");
    let (old_url, new_url) = (old.url(), new.url());
    let fails = |who: &str, arguments: &[&str], cause: &str| {
        let outcome = diff(&old_url, &new_url, who, arguments);
        outcome.assert_failure(cause);
        assert_eq!(outcome.status.code(), Some(2));
    };
    diff(&old_url, &old_url, "", &[]).assert_failure("the same server");
    fails("cn=nobody", &[], "cannot bind");
    fails("", &["-b", PEOPLE, "-b", "ou=poeple,dc=example,dc=com"], "nothing was compared");
    fails("", &["--filter", "(cn="], "cannot read the filter");

    new.bind_as_root().replace(SUFFIX, "aci", &[]).assert_success();
    assert!(differences(&old_url, &new_url, ADA, &[]).contains("4 only on the old server"));
    old.bind_as_root().replace(SUFFIX, "aci", &[]).assert_success();
    fails("", &[], "nothing was compared");

    new.bind_as_root().replace("cn=config", "nsslapd-allow-anonymous-access", &["off"]).assert_success();
    fails("", &[], "result 48");
    new.kill();
    fails("", &[], "cannot connect");
}
