//! `alder import`: what it takes, what it refuses, and that a refusal changes nothing.

use crate::support::*;

pub fn person(uid: &str, parent: &str, more: &str) -> String {
    format!("dn: uid={uid},{parent}\nobjectClass: inetOrgPerson\ncn: {uid}\nsn: {uid}\n{more}\n")
}

pub fn unit(name: &str, parent: &str) -> String {
    format!("dn: ou={name},{parent}\nobjectClass: organizationalUnit\n\n")
}

pub fn import(daemon: &Daemon, flags: &[&str], ldif: impl AsRef<[u8]>) -> Finished {
    // Without a root password to hash, it is quick.
    daemon.command("import").env_remove("ALDER_ROOT_PASSWORD").args(flags).arg("-").run_with_input(ldif)
}

pub fn imported(ldif: impl AsRef<[u8]>) -> Daemon {
    let daemon = Daemon::stopped();
    import(&daemon, &[], ldif).assert_success();
    daemon
}

/// The export, unfolded.
pub fn exported(daemon: &Daemon) -> String {
    daemon.run("export", &[]).assert_success().replace("\n ", "")
}

pub fn names(daemon: &Daemon) -> Vec<String> {
    exported(daemon).lines().filter_map(|line| line.strip_prefix("dn: ")).map(str::to_owned).collect()
}

fn suffixes(daemon: &Daemon) -> Vec<String> {
    let config = daemon.run("config", &[]).assert_success().to_owned();
    config.lines().filter_map(|line| line.strip_prefix("nsslapd-suffix: ")).map(str::to_owned).collect()
}

const OTHER: &str = "dn: o=other\nobjectClass: organization\n\n";
const UUID: &str = "entryUUID: 597ae2f6-16a6-1027-98f4-d28b5365dc14\n";

#[test]
fn every_fault_is_told_with_its_line_and_no_directory_is_made() {
    let (mut ldif, mut expected) = (BASE_LDIF.to_owned() + &person("ada", PEOPLE, UUID), Vec::new());
    for (record, cause) in [
        (person("ADA", PEOPLE, ""), "the entry at line 13 has the same name"),
        (person("twin", PEOPLE, UUID), "uid=ada,ou=people,dc=example,dc=com has the same `entryUUID`"),
        (person("lost", &format!("ou=gone,{SUFFIX}"), ""), "its parent, ou=gone,dc=example,dc=com, is missing"),
        (person("odd", PEOPLE, "shoeSize: 9\n"), "the attribute `shoeSize` is not defined"),
        (person("acl", PEOPLE, "aci: (version 3.0; acl \"x\"; permit)\n"), "value 1 of `aci` is invalid"),
        (format!("dn: cn=bare,{PEOPLE}\nobjectClass: person\n\n"), "requires `sn`"),
        (format!("dn: {PEOPLE}\nchangetype: delete\n\n"), "a change, not an entry"),
        ("dn: no name\nobjectClass: top\n\n".to_owned(), "invalid DN"),
        ("dn: cn=x,cn=config\nobjectClass: nsContainer\n\n".to_owned(), "alder config apply"),
        ("cn: stray\n\n".to_owned(), "a record must start with `dn:`"),
    ] {
        expected.push((ldif.lines().count() + 1, cause));
        ldif += &record;
    }

    let daemon = Daemon::stopped();
    let refused = import(&daemon, &[], ldif);
    refused.assert_failure("the input has 10 faults");
    for ((line, cause), told) in expected.into_iter().zip(refused.stderr.lines()) {
        let number = told.strip_prefix("error: line ").and_then(|rest| rest.split([' ', ':']).next());
        assert!(number == Some(&line.to_string()) && told.contains(cause), "line {line}, {cause}: {told}");
    }
    assert!(!daemon.data_dir().exists());
}

#[test]
fn a_failed_import_and_a_dry_run_leave_data_schema_and_suffixes_as_they_were() {
    let daemon = imported(BASE_LDIF);
    let before = exported(&daemon);
    let schema = "dn: cn=schema\nobjectClasses: ( 1.2.3.4 NAME 'extra' AUXILIARY )\n\n";
    let sound = [schema, OTHER, BASE_LDIF].concat();

    import(&daemon, &["--replace"], sound.clone() + &person("odd", PEOPLE, "shoeSize: 9\n")).assert_failure("1 fault");
    let dry_run = import(&daemon, &["--replace", "--dry-run"], sound);
    assert!(dry_run.assert_success().contains("Would import 3 entries into dc=example,dc=com, in place of 3."));

    assert_eq!(exported(&daemon), before);
    assert_eq!(suffixes(&daemon), [SUFFIX]);
}

#[test]
fn skipping_an_entry_skips_its_descendants_and_counts_them() {
    let bad = format!("ou=bad,{SUFFIX}");
    let ldif = [
        &person("deep", &format!("ou=below,{bad}"), ""),
        BASE_LDIF,
        &format!("dn: {bad}\nobjectClass: organizationalUnit\ndescription:: not base64!\n\n"),
        &unit("below", &bad),
        &person("ada", PEOPLE, ""),
    ];
    let daemon = Daemon::stopped();
    let done = import(&daemon, &["--skip-invalid"], ldif.concat());

    assert_eq!(done.assert_success(), "Imported 4 entries into dc=example,dc=com.\nSkipped 3 invalid records.\n");
    assert_eq!(done.stderr.matches("its parent, at line").count(), 2, "{}", done.stderr);
    assert_eq!(names(&daemon), [SUFFIX, PEOPLE, GROUPS, &format!("uid=ada,{PEOPLE}")]);
}

#[test]
fn a_second_import_adds_entries_and_keeps_all_else() {
    let mut daemon = Daemon::with_ldif(&(BASE_LDIF.to_owned() + &person("ada", PEOPLE, UUID)));
    daemon.bind_as_root().replace("cn=config", "nsslapd-sizelimit", &["7"]).assert_success();
    import(&daemon, &[], OTHER).assert_failure("stop the server first");
    daemon.stop();
    let before = exported(&daemon);

    import(&daemon, &[], BASE_LDIF).assert_failure("exists already; `--replace`");
    import(&daemon, &[], person("twin", PEOPLE, UUID)).assert_failure("has the same `entryUUID`");
    let mut second = daemon.command("import");
    second.env("ALDER_ROOT_PASSWORD", "another").arg("-").run_with_input(person("bob", PEOPLE, "")).assert_success();

    assert!(exported(&daemon).starts_with(&before));
    daemon.serve();
    let mut admin = daemon.bind_as_root();
    admin.add_person("cleo");
    assert_eq!(admin.find(PEOPLE, "(uid=*)").len(), 3);
    assert_eq!(admin.values("cn=config", "nsslapd-sizelimit"), ["7"]);
}

#[test]
fn replace_empties_only_the_suffixes_of_the_file() {
    let daemon = imported([BASE_LDIF, &person("ada", PEOPLE, UUID), OTHER].concat());
    import(&daemon, &["--replace"], BASE_LDIF.to_owned() + &person("bob", PEOPLE, UUID)).assert_success();
    assert_eq!(names(&daemon), ["o=other", SUFFIX, PEOPLE, GROUPS, &format!("uid=bob,{PEOPLE}")]);
}

#[test]
fn replace_keeps_a_suffix_that_lies_below_the_emptied_one() {
    let daemon = imported(BASE_LDIF);
    import(&daemon, &["--suffix", PEOPLE], person("ada", PEOPLE, "")).assert_success();
    import(&daemon, &["--replace"], format!("dn: {SUFFIX}\nobjectClass: domain\n")).assert_success();
    assert_eq!(names(&daemon), [SUFFIX, PEOPLE, &format!("uid=ada,{PEOPLE}")]);
}

#[test]
fn replace_never_leaves_a_suffix_empty() {
    let daemon = imported(BASE_LDIF);
    let ldif = person("ada", PEOPLE, "") + OTHER;
    import(&daemon, &["--replace", "--skip-invalid"], ldif).assert_failure("dc=example,dc=com would be emptied");
    assert_eq!(names(&daemon), [SUFFIX, PEOPLE, GROUPS]);
}

#[test]
fn top_entries_become_suffixes_but_people_do_not() {
    let daemon = imported([&unit("a", "o=other"), BASE_LDIF, OTHER].concat());
    assert_eq!(suffixes(&daemon), [SUFFIX, "o=other"]);
    import(&daemon, &[], person("ada", "o=elsewhere", "")).assert_failure("lies in no suffix");
    let many: String = (0..33).map(|number| unit(&number.to_string(), "o=elsewhere")).collect();
    import(&daemon, &[], many).assert_failure("33 faults");
}

#[test]
fn with_a_suffix_given_other_entries_are_faults() {
    let daemon = Daemon::stopped();
    import(&daemon, &["--suffix", SUFFIX], [BASE_LDIF, OTHER].concat())
        .assert_failure("(o=other): the entry lies outside");
    import(&daemon, &["--suffix", "cn=config"], BASE_LDIF).assert_failure("belongs to the server");
    import(&daemon, &["--suffix", "example.com"], BASE_LDIF).assert_failure("invalid DN");
}

#[test]
fn an_input_with_nothing_to_import_is_a_failure_even_when_skipping() {
    let daemon = Daemon::stopped();
    for (input, cause) in [("", "no entry"), ("version: 1\n# none\n", "no entry"), ("<html>\n", "every record")] {
        import(&daemon, &["--skip-invalid"], input).assert_failure(cause);
    }
    daemon.run("import", &["missing.ldif"]).assert_failure("cannot read `missing.ldif`");
    daemon.run("import", &["."]).assert_failure("cannot read `.`");
    assert!(!daemon.data_dir().exists());
}

#[test]
fn an_entry_is_completed_but_keeps_the_stamps_that_it_has() {
    let given = format!("{UUID}createTimestamp: 20010203040506Z\n");
    let daemon = imported(BASE_LDIF.to_owned() + &person("ada", "OU=People, DC=Example, DC=com", &given));
    let export = exported(&daemon);
    let (_, ada) = export.split_once(&format!("dn: uid=ada,{PEOPLE}\n")).unwrap();
    for line in
        [&*given, "uid: ada\n", "objectClass: person\n", "objectClass: top\n", "nsUniqueId: ", "modifyTimestamp: "]
    {
        assert_eq!(ada.matches(line).count(), 1, "{line} in {ada}");
    }
}

#[test]
fn a_bad_value_is_kept_and_a_repeated_one_dropped_with_a_warning() {
    let daemon = Daemon::stopped();
    let done =
        import(&daemon, &[], BASE_LDIF.to_owned() + &person("ada", PEOPLE, "manager: nobody\ncommonName: ADA\n"));
    assert!(done.assert_success().contains("2 warnings"));
    assert!(done.stderr.contains("line 13 (uid=ada,ou=people,dc=example,dc=com): value 1 of `manager` is not a valid"));
    assert!(done.stderr.contains("`commonName` has the same value more than once"));
    let export = exported(&daemon);
    assert!(export.contains("manager: nobody\n") && !export.contains("ADA"));
}

#[test]
fn the_settings_of_the_directory_govern_the_import() {
    let mut daemon = imported(BASE_LDIF);
    let settings = "dn: cn=config\nnsslapd-schemacheck: off\npasswordStorageScheme: SSHA512\n";
    daemon.command("config").args(["apply", "-"]).run_with_input(settings).assert_success();
    import(&daemon, &[], person("ada", PEOPLE, &format!("shoeSize: 9\nuserPassword: {PASSWORD}\n"))).assert_success();

    let export = exported(&daemon);
    assert!(
        export.contains("shoeSize: 9\n") && export.contains("userPassword: {SSHA512}") && !export.contains(PASSWORD)
    );
    daemon.serve();
    daemon.bind_as(&format!("uid=ada,{PEOPLE}"));
}

#[test]
fn a_password_that_can_never_match_is_kept_with_a_warning_that_does_not_show_it() {
    let passwords =
        "userPassword: {SASL}hidden@REALM\nuserPassword: {SSHA}hidden\nuserPassword: {PBKDF2-SHA512}9$hidden\n";
    let daemon = Daemon::stopped();
    let done = import(&daemon, &[], BASE_LDIF.to_owned() + &person("ada", PEOPLE, passwords));
    done.assert_success();
    assert_eq!(done.stderr.matches("no password will match it").count(), 3, "{}", done.stderr);
    assert!(!done.stderr.contains("hidden") && exported(&daemon).contains(passwords));
}

#[test]
fn the_root_password_comes_from_the_environment_or_else_from_the_first_start() {
    let [mut given, mut left] = [Daemon::stopped(), imported(BASE_LDIF)];
    given.command("import").arg("-").run_with_input(BASE_LDIF).assert_success();
    for daemon in [&mut given, &mut left] {
        daemon.serve_with(daemon.serve_command().env_remove("ALDER_ROOT_PASSWORD"));
    }
    given.bind_as_root();
    assert!(!given.stdout().contains("Root password") && left.stdout().contains("Root password"));
}

#[test]
fn definitions_count_wherever_they_stand() {
    let attribute = "attributeTypes: ( 1.2.3.1 NAME 'code' EQUALITY caseExactMatch SUP name )\n";
    let class = "dn: cn=schema\nobjectClasses: ( 1.2.3.2 NAME 'coded' AUXILIARY MAY code )\n";
    let entries = BASE_LDIF.to_owned() + &person("ada", PEOPLE, "objectClass: coded\ncode: x\ncode: X\n");
    let attribute_record = format!("dn: cn=schema\n{attribute}\n");

    let from_folder = Daemon::stopped();
    from_folder.write("data/schema/code.ldif", &attribute_record);
    import(&from_folder, &[], [class, "\n", &entries].concat()).assert_success();
    let first = imported([class, attribute, "\n", &entries].concat());
    let last = imported([&entries, class, attribute].concat());
    let apart = imported([class, "\n", &entries, &attribute_record].concat());
    let beside_an_empty_one = imported(["dn: cn=schema\ncn: schema\n\n", class, attribute, "\n", &entries].concat());
    for daemon in [from_folder, first, last, apart, beside_an_empty_one] {
        assert!(exported(&daemon).contains("code: x\ncode: X\n"));
    }
    import(&Daemon::stopped(), &[], [class, "\n", BASE_LDIF].concat()).assert_failure("line 1 (cn=schema)");
}

#[test]
fn a_name_cannot_write_a_line_of_its_own_in_the_report() {
    // "no name\nerror: forged"
    let refused = import(&Daemon::stopped(), &[], "dn:: bm8gbmFtZQplcnJvcjogZm9yZ2Vk\nobjectClass: top\n");
    refused.assert_failure("forged");
    assert_eq!(refused.stderr.lines().filter(|line| line.starts_with("error:")).count(), 1);
}
