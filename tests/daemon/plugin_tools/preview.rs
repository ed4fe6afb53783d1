use serde_json::json;

use super::*;

fn preview(daemon: &Daemon, arguments: &[&str], ldif: &str) -> Finished {
    daemon.command("preview").args(arguments).arg("-").run_with_input(ldif)
}

fn as_alice(daemon: &Daemon, arguments: &[&str], ldif: &str) -> Finished {
    preview(daemon, &[&["-H", &daemon.url(), "-D", ALICE, "-w", PASSWORD], arguments].concat(), ldif)
}

fn modify(dn: &str, kind: &str, name: &str, value: &str) -> String {
    format!("dn: {dn}\nchangetype: modify\n{kind}: {name}\n{name}: {value}\n\n")
}

#[test]
fn each_change_is_shown_with_its_cause_and_none_is_made() {
    let daemon = sample();
    let before = everything(&daemon);

    let report = json(&preview(&daemon, &["--json"], &engineer("maya")), 0);

    let changes = report["records"][0]["changes"].as_array().unwrap();
    let to = |dn: &str| changes.iter().find(|change| change["dn"] == dn).unwrap();
    assert_eq!([&to(MAYA)["operation"], &to(MAYA)["plugin"]], [&json!("add"), &Value::Null]);
    assert_eq!(to(&format!("cn=maya,{GROUPS}"))["plugin"], "Managed Entries");
    assert_eq!(
        to(ENGINEERING),
        &json!({
            "operation": "modify", "dn": ENGINEERING, "new_dn": null,
            "attributes": [{"name": "member", "secret": false, "removed": [], "added": [MAYA]}],
            "plugin": "Auto Membership Plugin",
            "rule": "cn=engineering,cn=sample departments,cn=Auto Membership Plugin,cn=plugins,cn=config",
        })
    );
    assert_eq!(json(&preview(&daemon, &["--json"], &engineer("maya")), 0), report, "a time or an id is shown");
    assert_eq!(everything(&daemon), before);
}

#[test]
fn the_manual_shows_what_is_printed() {
    let manual = include_str!("../../../docs/plugins/tools.md");
    let shown = manual.split("```text\n").nth(1).unwrap().split("```").next().unwrap();
    let mut daemon = sample();
    daemon.stop();

    assert_eq!(preview(&daemon, &[], &format!("dn: uid=carol,{PEOPLE}\nchangetype: delete\n")).assert_success(), shown);
}

#[test]
fn records_build_on_each_other_and_a_refused_one_is_passed_over() {
    let daemon = sample();
    let ldif =
        [engineer("maya"), engineer("maya"), engineer("nina"), modify(REFERENCES, "add", "referint-logfile", "x")];

    let finished = preview(&daemon, &[], &ldif.concat());

    assert_eq!(finished.status.code(), Some(1), "{finished:?}");
    for text in [
        &format!("line 11: add {MAYA}\n  refused ("),
        "+ uidNumber: 10014",
        "  warning: `referint-logfile` is kept",
        "4 records, 1 refused.",
    ] {
        assert!(finished.stdout.contains(text), "no {text:?} in {}", finished.stdout);
    }
}

#[test]
fn a_password_meets_the_policy_and_is_never_shown() {
    let daemon = sample();
    let mut admin = daemon.bind_as_root();
    admin.replace("cn=config", "passwordHistory", &["on"]).assert_success();
    let change = modify(ALICE, "replace", "userPassword", "Another-456");

    let shown = preview(&daemon, &[], &change).assert_success().to_owned();
    assert!(
        shown.contains("~ userPassword (not shown)") && !shown.contains("Another") && !shown.contains('{'),
        "{shown}"
    );

    let report = json(&as_alice(&daemon, &["--json"], &change.repeat(2)), 1);
    assert_eq!(
        [&report["records"][0]["refusal"], &report["records"][1]["refusal"]["code"]],
        [&Value::Null, &json!(19)]
    );
    as_alice(&daemon, &[], &change.repeat(17)).assert_failure("at most 16");
    daemon.bind_as(ALICE);
}

#[test]
fn only_what_the_requester_may_read_is_shown() {
    let daemon = sample();
    let acis = [
        format!(r#"(targetattr="*")(version 3.0; acl "hire"; allow (add) userdn="ldap:///{ALICE}";)"#),
        format!(
            r#"(target="ldap:///{ENGINEERING}")(targetattr="*")(version 3.0; acl "hide"; deny (read) userdn="ldap:///all";)"#
        ),
    ];
    daemon.bind_as_root().add_values(SUFFIX, "aci", &[&acis[0], &acis[1]]).assert_success();

    let report = json(&as_alice(&daemon, &["--json"], &engineer("maya")), 0);

    let changes = &report["records"][0]["changes"];
    assert!(each(changes, "dn").contains(&&json!(format!("cn=maya,{GROUPS}"))));
    assert!(!each(changes, "dn").contains(&&json!(ENGINEERING)));
    assert!(!["cn=config", "mepManagedBy"].iter().any(|hidden| report.to_string().contains(hidden)), "{report}");
    assert_eq!(json(&preview(&daemon, &["--json", "--as", ALICE], &engineer("maya")), 0), report);
}

#[test]
fn rights_that_are_gained_in_a_preview_open_no_existing_entry() {
    let daemon = sample();
    let (mut admin, administrators) = (daemon.bind_as_root(), format!("cn=administrators,{GROUPS}"));
    let join = r#"(targetattr="member")(version 3.0; acl "join"; allow (write) userdn="ldap:///all";)"#;
    admin.add_values(&administrators, "aci", &[join]).assert_success();
    admin.replace(ALICE, "employeeType", &["confidential"]).assert_success();
    let ldif = modify(&administrators, "add", "member", ALICE) + &modify(ALICE, "replace", "employeeType", "other");

    assert!(preview(&daemon, &[], &ldif).assert_success().contains("confidential"));
    assert!(!as_alice(&daemon, &[], &ldif).assert_success().contains("confidential"));
}

#[test]
fn only_the_root_dn_previews_as_someone_else() {
    let daemon = sample();

    for name in [ALICE, ""] {
        let report = json(&preview(&daemon, &["--json", "--as", name], &engineer("maya")), 1);
        assert_eq!(report["records"][0]["refusal"]["code"], 50);
    }
    as_alice(&daemon, &["--as", ROOT_DN], &engineer("maya")).assert_failure("only the root DN");
    preview(&daemon, &["--as", MAYA], &engineer("maya")).assert_failure("there is no entry");
    preview(&daemon, &[], "dn: o=x\nnonsense\n").assert_failure("line 2");
}
