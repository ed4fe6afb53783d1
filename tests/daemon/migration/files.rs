//! `alder migrate` on written files: what it refuses, and what it does with the unusual.

use super::peers::HASH;
use super::{assert_notes, notes};
use crate::support::{BASE_LDIF, Daemon, Finished, Outcome, PEOPLE, Run, SUFFIX, request};

const ALLOW: &str = r#"(targetattr = "cn")(version 3.0; acl "odd allow"; allow (read) ssf = "abc";)"#;
const DENY: &str = r#"(targetattr = "cn")(version 3.0; acl "odd deny"; Deny (read) ssf = "abc";)"#;

/// The least that an instance has. `more` continues `cn=config`.
fn dse(more: &str) -> String {
    let top = format!("dn: cn=config\nobjectClass: nsslapdConfig\nnsslapd-rootpw: {HASH}\n{more}\n\n");
    top + &backend("userRoot", SUFFIX, "backend")
}

fn backend(name: &str, suffix: &str, state: &str) -> String {
    format!(
        "dn: cn={name},cn=ldbm database,cn=plugins,cn=config\nobjectClass: extensibleObject\nnsslapd-suffix: {suffix}\n\n\
         dn: cn=\"{suffix}\",cn=mapping tree,cn=config\nobjectClass: extensibleObject\nnsslapd-backend: {name}\n\
         nsslapd-state: {state}\n\n"
    )
}

fn migrate(daemon: &Daemon, dse: &str, export: &str, arguments: &[&str]) -> Finished {
    daemon.write("old/dse.ldif", dse);
    ["old/schema/.keep", "stock/.keep"].iter().for_each(|name| drop(daemon.write(name, "")));
    daemon.write("export.ldif", export);
    let mut command = daemon.command("migrate");
    command.env_remove("ALDER_ROOT_PASSWORD").args(["--stock-schema", "stock", "--from-389", "old", "export.ldif"]);
    command.args(arguments).run()
}

#[test]
fn nothing_is_overwritten_unasked_and_a_failure_or_dry_run_leaves_no_trace() {
    let mut daemon = Daemon::stopped();
    let invalid = format!("{BASE_LDIF}dn: cn=x,{PEOPLE}\nobjectClass: person\n");
    let failed = migrate(&daemon, &dse(""), &invalid, &[]);
    failed.assert_failure("nothing was migrated: the report has 1 error");
    assert!(failed.stdout.contains("requires `sn`\n    cn=x,ou=people,dc=example,dc=com: line 13 of `export.ldif`"));
    assert!(migrate(&daemon, &dse(""), BASE_LDIF, &["--dry-run"]).assert_success().contains("Would migrate 3 entries"));
    assert!(!daemon.data_dir().exists());

    migrate(&daemon, &dse("nsslapd-sizelimit: 5"), &invalid, &["--skip-invalid"]).assert_success();
    migrate(&daemon, &dse(""), BASE_LDIF, &[]).assert_failure("`--replace` discards");
    migrate(&daemon, &dse(""), &invalid, &["--replace"]).assert_failure("1 error");
    daemon.serve();
    migrate(&daemon, &dse(""), BASE_LDIF, &["--replace"]).assert_failure("stop the server first");
    assert_eq!(daemon.bind_as_root().values("cn=config", "nsslapd-sizelimit"), ["5"]);

    daemon.stop();
    migrate(&daemon, &dse(""), BASE_LDIF, &["--replace"]).assert_success();
    daemon.serve();
    assert_eq!(daemon.bind_as_root().values("cn=config", "nsslapd-sizelimit"), ["2000"]);
}

#[test]
fn an_invalid_aci_stops_the_migration_and_one_that_denies_is_never_skipped() {
    let mut daemon = Daemon::stopped();
    let export = |aci| BASE_LDIF.replacen("dc: example\n", &format!("aci: {aci}\n"), 1);
    for (dse, export) in [(dse(""), export(DENY)), (dse(&format!("aci: {DENY}")), BASE_LDIF.into())] {
        let outcome = migrate(&daemon, &dse, &export, &["--skip-invalid", "--json"]);
        outcome.assert_failure("1 error");
        assert_notes(&outcome.stdout, "error", &["\"odd deny\" | invalid ACI"]);
    }
    let dse = dse(&format!("aci: {ALLOW}"));
    migrate(&daemon, &dse, &export(ALLOW), &[]).assert_failure("2 errors");
    let outcome = migrate(&daemon, &dse, &export(ALLOW), &["--skip-invalid", "--json"]);
    assert_notes(outcome.assert_success(), "not-carried", &["cn=config | \"odd allow\"", "dc=com | \"odd allow\""]);

    daemon.serve();
    assert_eq!(daemon.bind_as_root().find(SUFFIX, "(!(aci=*))").len(), 3);
    // This instance let nobody read its root DSE.
    assert!(!daemon.connect().exists(""));
}

#[test]
fn the_switches_are_set_unless_the_instance_says_otherwise_and_a_refused_setting_costs_only_itself() {
    let plugin = |name, rest| format!("dn: cn={name},cn=plugins,cn=config\nnsslapd-pluginEnabled: on\n{rest}\n\n");
    for (given, expected) in [("", "on"), ("automemberprocessmodifyops: off", "off")] {
        let entries = [
            dse("passwordDictCheck: on\npasswordLockout: on\nnsslapd-threadnumber: 9\nnsslapd-lastmod: off\nnsslapd-schemamod: on"),
            plugin("Auto Membership Plugin", given),
            plugin("Managed Entries", ""),
            plugin("MemberOf Plugin", "memberOfSkipNested: on\nmemberofgroupattr: uniqueMember"),
            plugin("Account Policy Plugin", ""),
            plugin("RootDN Access Control", ""),
            "dn: cn=config,cn=Account Policy Plugin,cn=plugins,cn=config\nalwaysRecordLoginAttr: x\nalwaysRecordLogin: yes\n\n".into(),
            "dn: cn=bad,cn=Managed Entries,cn=plugins,cn=config\nobjectClass: extensibleObject\n".into(),
        ];
        let policy = format!("dn: cn=strict,{SUFFIX}\nobjectClass: passwordPolicy\nobjectClass: ldapSubEntry\n");
        let export = format!("{BASE_LDIF}{policy}passwordTPRMaxUse: 2\n");
        let mut daemon = Daemon::stopped();
        let outcome = migrate(&daemon, &entries.concat(), &export, &["--json"]);
        let lost = ["passwordDictCheck", "lastmod", "SkipNested", "RootDN", "LoginAttr", "cn=bad,", "cn=strict,"];
        assert_notes(outcome.assert_success(), "not-carried", &lost);
        assert_notes(&outcome.stdout, "not-needed", &["nsslapd-threadnumber", "nsslapd-schemamod"]);

        daemon.serve();
        let mut admin = daemon.bind_as_root();
        for (entry, name, value) in [
            ("", "alderRenameInPlace", "write-only"),
            ("", "alderMoveNeedsWrite", "on"),
            ("", "alderUnknownFilterAttribute", "false"),
            ("", "passwordLockout", "on"),
            ("cn=Auto Membership Plugin,cn=plugins,", "autoMemberProcessModifyOps", expected),
            ("cn=Auto Membership Plugin,cn=plugins,", "alderOnError", "abort"),
            ("cn=Managed Entries,cn=plugins,", "alderOnError", "abort"),
            ("cn=MemberOf Plugin,cn=plugins,", "memberOfGroupAttr", "uniqueMember"),
            ("cn=MemberOf Plugin,cn=plugins,", "nsslapd-pluginEnabled", "on"),
            ("cn=Permissions,cn=plugins,", "nsslapd-pluginEnabled", "off"),
            ("cn=config,cn=Account Policy Plugin,cn=plugins,", "alwaysRecordLogin", "yes"),
        ] {
            assert_eq!(admin.values(&format!("{entry}cn=config"), name), [value], "{name}");
        }
    }
}

#[test]
fn the_table_sizes_of_389_ds_turn_no_client_away() {
    let mut daemon = Daemon::stopped();
    let dse = dse("nsslapd-maxdescriptors: 8\nnsslapd-conntablesize: 4");
    let outcome = migrate(&daemon, &dse, BASE_LDIF, &["--json"]);
    assert_notes(outcome.assert_success(), "not-needed", &["nsslapd-maxdescriptors", "nsslapd-conntablesize"]);

    daemon.serve();
    let mut clients = [(); 10].map(|()| daemon.wire());
    clients.iter_mut().for_each(|client| client.ask(&request::who_am_i()).assert_success());
    assert_eq!(daemon.bind_as_root().values("cn=config", "nsslapd-conntablesize"), ["64000"]);
}

#[test]
fn a_log_that_was_on_is_reported_and_no_switch_overrules_the_flags() {
    let (access, audit) = ("nsslapd-accesslog-logging-enabled", "nsslapd-auditlog-logging-enabled");
    for (settings, lost) in
        [(format!("{audit}: off"), "--access-log"), (format!("{access}: off\n{audit}: on"), "--audit-log")]
    {
        let mut daemon = Daemon::stopped();
        let outcome = migrate(&daemon, &dse(&format!("nsslapd-accesslog: access\n{settings}")), BASE_LDIF, &["--json"]);
        assert_notes(outcome.assert_success(), "not-carried", &[lost]);

        daemon.serve();
        let mut admin = daemon.bind_as_root();
        assert!([access, audit].iter().all(|switch| admin.values("cn=config", switch).is_empty()));
    }
}

#[test]
fn the_data_of_a_clusters_member_is_not_replaced() {
    let mut daemon = Daemon::with_base();
    daemon.found_cluster();
    let ada = daemon.bind_as_root().add_person("ada");
    daemon.stop();

    migrate(&daemon, &dse(""), BASE_LDIF, &["--replace"]).assert_failure("member of a cluster");
    assert!(daemon.run("export", &[]).assert_success().contains(&ada));
}

#[test]
fn each_backend_has_its_export_in_any_order_and_one_without_is_told() {
    let mut daemon = Daemon::stopped();
    let lower = format!("ou=lower,{SUFFIX}");
    let dse = dse("") + &backend("lower", &lower, "referral on update") + &backend("acme", "o=acme", "backend");
    daemon.write("upper.ldif", BASE_LDIF);
    let export = format!("dn: {lower}\nobjectClass: organizationalUnit\n\n");
    let stray = format!("{export}dn: o=other\nobjectClass: organization\n");
    assert_notes(&migrate(&daemon, &dse, &stray, &["--json"]).stdout, "error", &["lies in no suffix of the old"]);
    migrate(&daemon, &dse, "", &["upper.ldif"]).assert_failure("`export.ldif`: the input holds no entry");
    let twice = migrate(&daemon, &dse, BASE_LDIF, &["upper.ldif", "--json"]);
    assert_notes(&twice.stdout, "error", &["an earlier export has this entry too"; 3]);

    let outcome = migrate(&daemon, &dse, &export, &["upper.ldif", "--json"]);
    assert_notes(outcome.assert_success(), "not-carried", &["nsslapd-state", "o=acme |  | the suffix is empty"]);
    daemon.serve();
    assert_eq!(daemon.bind_as_root().find(SUFFIX, "(objectClass=*)").len(), 4);
}

#[test]
fn stock_definitions_come_when_they_are_used_and_a_bad_definition_costs_only_itself() {
    let mut daemon = Daemon::stopped();
    let kind = |name, rest| format!("attributeTypes: ( {name}-oid NAME '{name}' {rest} )\n");
    let class = |name, rest| format!("objectClasses: ( {name}-oid NAME '{name}' {rest} )\n");
    let stock = [
        kind("above", "SUP name"),
        kind("listed", "SUP above"),
        kind("guarded", "SUP name"),
        kind("unused", "SUP name"),
        class("upper", "AUXILIARY MAY listed"),
    ];
    let own = [
        class("mine", "SUP upper AUXILIARY"),
        class("broken", "MAY nowhere"),
        class("organizationalUnit", "MUST ou MAY ( odd $ currentConnections )"),
        kind("odd", "SYNTAX 1.2.3.4"),
        kind("currentConnections", "SUP above"),
        "attributeTypes: ( 2.5.4.3 NAME ( 'rival' 'sn' ) SUP name )\n".into(),
        r#"aci: (targetattr = "*")(version 3.0; acl "closed"; deny (all) userdn = "ldap:///anyone";)"#.into(),
    ];
    daemon.write("stock/10stock.ldif", format!("dn: cn=schema\n{}", stock.concat()));
    daemon.write("old/schema/99user.ldif", format!("dn: cn=schema\n{}\n", own.concat()));
    let aci = r#"(targetattr = "guarded")(version 3.0; acl "x"; deny (read) userdn = "ldap:///anyone";)"#;
    let unit = format!(
        "dn: ou=x,{SUFFIX}\nobjectClass: organizationalUnit\nobjectClass: mine\nlisted: L\nodd: O\ncurrentConnections: mine\naci: {aci}\n"
    );

    let outcome = migrate(&daemon, &dse(""), &format!("{BASE_LDIF}{unit}"), &["--json"]);
    assert_notes(outcome.assert_success(), "not-carried", &["`broken` refers to the attribute type `nowhere`"]);
    assert_notes(&outcome.stdout, "not-needed", &["unused"]);
    let checks = notes(&outcome.stdout, "check").join("\n");
    assert!(["odd |", "rival | sn", "rival | 2.5.4.3"].iter().all(|note| checks.contains(note)), "{checks}");
    daemon.serve();
    let mut admin = daemon.bind_as_root();
    assert_eq!(admin.find(SUFFIX, "(&(above=l)(above=mine))").len(), 1);
    admin.replace(PEOPLE, "description", &["still allowed"]).assert_success();
    assert!(!daemon.connect().exists("cn=schema"));
}

#[test]
fn an_export_that_is_cut_short_is_not_migrated_in_silence() {
    let (daemon, whole) =
        (Daemon::stopped(), format!("{BASE_LDIF}dn: ou=lab,{SUFFIX}\nobjectClass: organizationalUnit\nl: Cork\n\n"));
    let report = |cut: usize| migrate(&daemon, &dse(""), &whole[..whole.len() - cut], &["--dry-run", "--json"]).stdout;
    assert!(!report(0).contains("cut short"));
    assert!(notes(&report(1), "check").concat().contains("cut short"));
    assert_notes(&report(3), "error", &["line 15 | the last line has no line break, so the file may be cut short"]);
}

#[test]
fn a_configuration_that_is_damaged_or_of_another_kind_is_refused_by_its_cause() {
    let daemon = Daemon::stopped();
    for (dse, cause) in [
        (BASE_LDIF.to_owned(), "it is not the dse.ldif of 389 DS"),
        (dse("no colon"), "line 4 (cn=config): expected `name: value`"),
        (dse("") + &dse(""), "an earlier entry has the same name"),
        (dse("").split_inclusive("\n\n").next().unwrap().to_owned(), "cut short"),
        (dse("").trim_end().to_owned(), "the last line has no line break"),
    ] {
        migrate(&daemon, &dse, BASE_LDIF, &[]).assert_failure(cause);
    }
    daemon.run("migrate", &["--from-openldap", "export.ldif", "export.ldif"]).assert_failure("`slapcat -n0`");
    daemon.write("old/schema/60mine.ldif", "dn: cn=schema\nattributeTypes: ( unfinished\n");
    let outcome = migrate(&daemon, &dse(""), BASE_LDIF, &["--json"]);
    assert_notes(&outcome.stdout, "error", &["60mine.ldif: line 2"]);
    assert!(!daemon.data_dir().exists());
}
