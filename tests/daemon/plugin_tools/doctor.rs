use alder_directory::doctor::KINDS;

use super::*;

fn doctor(daemon: &Daemon, arguments: &str, code: i32) -> Value {
    json(&daemon.command("doctor").arg("--json").args(arguments.split_whitespace()).run(), code)
}

fn kinds(report: &Value) -> Vec<&str> {
    let mut kinds: Vec<_> = each(&report["findings"], "kind").into_iter().filter_map(Value::as_str).collect();
    kinds.sort_unstable();
    kinds.dedup();
    kinds
}

#[test]
fn what_may_be_deliberate_is_repaired_only_by_name() {
    let daemon = sample();
    let mut admin = daemon.bind_as_root();
    admin.replace(ENGINEERING, "member", &[MAYA]).assert_success();
    let before = everything(&daemon);

    assert_eq!(kinds(&doctor(&daemon, "", 1)), ["dangling-reference", "unplaced-entry"]);
    let shown = daemon.run("doctor", &[]).stdout;
    assert!(shown.contains("This may be deliberate.") && shown.contains("--repair --kind unplaced-entry"), "{shown}");
    assert!(kinds(&doctor(&daemon, "--repair --kind wrong-member-of", 0)).is_empty());
    assert_eq!(daemon.run("doctor", &["--kind", "broken-link"]).stdout, "Found nothing wrong of the kinds named.\n");
    assert_eq!(everything(&daemon), before);

    let report = doctor(&daemon, "--repair", 1);
    assert_eq!(kinds(&report), ["unplaced-entry"]);
    assert_eq!(report["repairs"][0]["changes"][0]["attributes"][0]["removed"][0], MAYA);
    assert!(admin.values(ENGINEERING, "member").is_empty());

    let shown = daemon.run("doctor", &["--repair", "--kind", "unplaced-entry"]).assert_success().to_owned();
    assert!(shown.contains(&format!("+ memberOf: {ENGINEERING}")) && shown.contains("4 repairs made."), "{shown}");
    assert_eq!(admin.values(ENGINEERING, "member").len(), 4);
    doctor(&daemon, "", 0);
}

#[test]
fn an_import_is_put_right_while_the_server_is_stopped() {
    let mut daemon = sample();
    let mut ldif = daemon.run("export", &[]).assert_success().to_owned() + "\n";
    daemon.stop();
    ldif.extend((0..200).map(|n| engineer(&format!("new{n}")).replace("-1", &(20_000 + n).to_string())));
    daemon.command("import").arg("--replace").arg(daemon.write("more.ldif", ldif)).run().assert_success();

    assert_eq!(kinds(&doctor(&daemon, "", 1)), ["missing-managed-entry", "unplaced-entry"]);
    let report = doctor(&daemon, "--repair --kind missing-managed-entry --kind unplaced-entry", 0);
    assert_eq!(report["repairs"].as_array().unwrap().len(), 400);

    daemon.serve();
    let mut admin = daemon.bind_as_root();
    assert_eq!(admin.values(&format!("cn=new199,{GROUPS}"), "gidNumber"), ["20199"]);
    assert_eq!(admin.find(PEOPLE, &format!("(memberOf=cn=staff,{GROUPS})")).len(), 212);
    doctor(&daemon, "", 0);
}

#[test]
fn faulty_definitions_are_left_to_a_person() {
    let daemon = sample();
    let mut admin = daemon.bind_as_root();
    admin.delete(&format!("cn=on call,{PEOPLE}")).assert_success();
    admin.replace(&format!("cn=towns,{PEOPLE}"), "cosAttribute", &["l sideways"]).assert_success();
    admin.delete(&format!("cn=sales,{GROUPS}")).assert_success();

    let report = doctor(&daemon, "--repair", 1);

    assert_eq!(kinds(&report), ["faulty-cos", "faulty-role", "missing-group"]);
    assert_eq!(each(&report["findings"], "repairable"), [false; 3]);
    assert!(each(&report["repairs"], "finding").is_empty());
}

#[test]
fn a_refused_repair_is_told_and_its_finding_stays() {
    let daemon = sample();
    let mut admin = daemon.bind_as_root();
    admin.add_values(ENGINEERING, "member", &[MAYA]).assert_success();
    let backend = admin.find("cn=config", "(objectClass=nsBackendInstance)").remove(0);
    admin.replace(&backend, "nsslapd-readonly", &["on"]).assert_success();

    let report = doctor(&daemon, "--repair", 1);

    assert_eq!(each(&report["repairs"], "refusal").iter().map(|it| &it["code"]).collect::<Vec<_>>(), [53]);
    assert_eq!(kinds(&report), ["dangling-reference"]);
}

#[test]
fn the_doctor_is_for_the_root_dn_alone() {
    let daemon = sample();
    daemon.bind_as_root().add_values(&format!("cn=administrators,{GROUPS}"), "member", &[ALICE]).assert_success();

    for mode in ["--json", "--repair"] {
        daemon.run("doctor", &[mode, "-H", &daemon.url(), "-D", ALICE, "-w", PASSWORD]).assert_failure("root DN alone");
    }
    daemon.run("doctor", &["--kind", "unplaced"]).assert_failure("unplaced-entry");
}

#[test]
fn the_manual_lists_every_kind() {
    let manual = include_str!("../../../docs/plugins/tools.md");
    KINDS.iter().for_each(|kind| assert!(manual.contains(&format!("`{kind}`")), "{kind}"));
}
