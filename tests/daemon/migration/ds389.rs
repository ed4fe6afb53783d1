//! The move from a real 389 DS.

use ldap3::Scope;

use super::peers::Peer;
use super::{assert_notes, assert_same, differences};
use crate::support::{Client, Daemon, GROUPS, Outcome, PASSWORD, PEOPLE, ROOT_DN, ResultCode, Run, SUFFIX, eventually};

const ADA: &str = "uid=ada,ou=people,dc=example,dc=com";
const BOB: &str = "uid=bob,ou=people,dc=example,dc=com";

#[test]
fn a_migrated_instance_shows_everyone_the_same_and_goes_on_working() {
    let Some(mut old) = Peer::ds389() else { return };
    old.apply(include_str!("company.ldif"));
    let (mut new, report) = migrate(&mut old);
    assert_notes(&report, "check", &["cn=Permissions,cn=plugins,cn=config"]);
    let lost = [
        "passwordTPRMaxUse",
        "7-bit check",
        "Account Usability",
        "nsslapd-port",
        "ldapilisten",
        "ldapifilepath",
        "--access-log",
    ];
    assert_notes(&report, "not-carried", &lost);
    new.serve();
    let (old_url, new_url) = (old.url(), new.url());

    // Bob's bind makes each server hash his password anew, with a salt of its own, so the root DN goes first.
    for (who, entries) in [(ROOT_DN, 17), (ADA, 17), (BOB, 16), ("", 16)] {
        assert_same(&old_url, &new_url, who, entries);
    }

    let mut watcher = new.bind_as("cn=watcher,cn=config");
    assert_eq!(watcher.values("cn=config", "nsslapd-sizelimit"), ["777"]);
    let mut admin = new.bind_as_root();
    assert_eq!(admin.values("cn=Linked Attributes,cn=plugins,cn=config", "nsslapd-pluginEnabled"), ["off"]);
    assert_eq!(admin.find("cn=config", "(&(objectClass=nsIndex)(cn=badgeCode))").len(), 1);
    let short = new.bind_as(ADA).replace(ADA, "userPassword", &["Too-short-1"]);
    short.assert_refused(ResultCode::ConstraintViolation, "14");

    // The same write sets off the same on both.
    let di = add_engineer(&mut admin);
    add_engineer(&mut old.bind_as_root());
    assert_eq!(admin.values(&di, "memberOf").len(), 2);
    assert!(admin.exists(&format!("cn=di,{GROUPS}")));
    let stamps = "entryUUID,nsUniqueId,createTimestamp,modifyTimestamp,creatorsName,modifiersName";
    let ignored = ["--ignore", stamps, "--ignore", "userPassword"];
    assert!(super::diff(&old_url, &new_url, ROOT_DN, &ignored).assert_success().contains("in 19 entries"));

    admin.replace(BOB, "badgeCode", &["b-2"]).assert_success();
    admin.replace(BOB, "nsRoleDN", &[]).assert_success();
    let found = differences(&old_url, &new_url, ROOT_DN, &ignored);
    for line in ["- badgeCode: B-2", "+ badgeCode: b-2", &format!("- nsRole: cn=staff,{PEOPLE}")] {
        assert!(found.lines().any(|found| found == line), "{found}");
    }
    assert!(differences(&old_url, &new_url, BOB, &ignored).contains("- sn: A"));
}

#[test]
fn those_who_lose_a_role_are_those_whom_the_report_names() {
    let Some(mut old) = Peer::ds389() else { return };
    let unit = |name| format!("dn: ou={name},{SUFFIX}\nobjectClass: organizationalUnit\n\n");
    let person = |name| format!("dn: cn=pat,ou={name},{SUFFIX}\nobjectClass: person\nsn: P\n\n");
    let role = |name, kind, rest| {
        format!("dn: cn={name},{SUFFIX}\nobjectClass: ldapSubEntry\nobjectClass: ns{kind}RoleDefinition\n{rest}\n\n")
    };
    let entries = [
        format!("dn: {SUFFIX}\nobjectClass: domain\n\n"),
        unit("north") + &unit("south") + &person("north") + &person("south"),
        role("northern", "Filtered", format!("nsRoleFilter: (sn=P)\nnsRoleScopeDN: ou=north,{SUFFIX}")),
        role("outer", "Nested", format!("nsRoleDN: cn=northern,{SUFFIX}")),
    ];
    old.apply(&entries.concat());
    let (mut new, report) = migrate(&mut old);
    let loses = |role| format!("cn=pat,ou=south,{SUFFIX} |  | these lose the role cn={role},");
    assert_notes(&report, "check", &["cn=Permissions", &loses("northern"), &loses("outer")]);

    new.serve();
    let found = differences(&old.url(), &new.url(), ROOT_DN, &[]);
    assert!(found.contains(&format!("  dn: cn=pat,ou=south,{SUFFIX}\n- nsRole: ")), "{found}");
    assert!(found.contains("Differences in 1 of 7 entries"), "{found}");
    // The report's advice.
    new.bind_as_root().replace(&format!("cn=northern,{SUFFIX}"), "nsRoleScopeDN", &[SUFFIX]).assert_success();
    let ignored = ["--ignore", "nsRoleScopeDN,modifyTimestamp"];
    super::diff(&old.url(), &new.url(), ROOT_DN, &ignored).assert_success();
}

/// Returns the report too.
fn migrate(old: &mut Peer) -> (Daemon, String) {
    let (export, new) = (old.db2ldif(), Daemon::stopped());
    let mut command = new.command("migrate");
    command.env("ALDER_ROOT_PASSWORD", "not the instance's").arg("--json").arg("--from-389").arg(old.path("config"));
    let report = command.arg(export).run().assert_success().to_owned();
    assert!(!report.contains(PASSWORD) && !report.contains("{SSHA}"));

    // 389 DS finds its roles and templates a moment after it starts.
    let mut admin = old.bind_as_root();
    let mut finds = |filter| !admin.search(SUFFIX, Scope::Subtree, filter, &["1.1"]).is_empty();
    let has_templates = finds("(&(objectClass=ldapSubEntry)(objectClass=cosTemplate))");
    eventually(|| (finds("(nsRole=*)") && (!has_templates || finds("(&(sn=*)(l=*))"))).then_some(())).unwrap();
    (new, report)
}

fn add_engineer(admin: &mut Client) -> String {
    let dn = format!("uid=di,{PEOPLE}");
    let attributes: [(&str, &[&str]); 7] = [
        ("objectClass", &["inetOrgPerson", "posixAccount"]),
        ("cn", &["Di"]),
        ("sn", &["D"]),
        ("uidNumber", &["1004"]),
        ("gidNumber", &["1004"]),
        ("homeDirectory", &["/home/di"]),
        ("departmentNumber", &["engineering"]),
    ];
    admin.add(&dn, &attributes).assert_success();
    dn
}
