use super::*;
use crate::support::ResultCode::UnwillingToPerform;
use crate::support::{Daemon, GROUPS, Outcome, eventually};

const RULE: &str = "cn=chosen,cn=staff,cn=Auto Membership Plugin,cn=plugins,cn=config";
const CHOSEN: &str = "cn=chosen,ou=groups,dc=example,dc=com";
const TASK: &str = "cn=now,cn=automember rebuild membership,cn=tasks,cn=config";

/// With a rule for [`CHOSEN`] that has no expressions yet.
fn with_rule() -> (Daemon, Client) {
    let rule = format!("dn: {RULE}\nobjectClass: autoMemberRegexRule\nautoMemberTargetGroup: {CHOSEN}\n\n");
    let daemon = Daemon::with_entries(&format!("{STAFF_GROUP}{rule}dn: {CHOSEN}\nobjectClass: groupOfNames\n\n"));
    let admin = daemon.bind_as_root();
    (daemon, admin)
}

fn start_rebuild(admin: &mut Client, more: &[(&str, &[&str])]) -> LdapResult {
    let required = [("objectClass", &["extensibleObject"][..]), ("basedn", &[PEOPLE]), ("filter", &["uid=*"])];
    admin.add(TASK, &[&required, more].concat())
}

fn exit_code(admin: &mut Client) -> String {
    eventually(|| admin.values(TASK, "nsTaskExitCode").pop()).expect("the task never ended")
}

#[test]
fn expressions_may_look_around_refer_back_and_go_beyond_ascii() {
    let (_daemon, mut admin) = with_rule();
    for (expression, matching, other) in [
        (r"uid=^(?!test)\w+-a$", "ada-a", "test-a"),
        (r"uid=(?<=x)-b$", "max-b", "mad-b"),
        (r"uid=^(\w)\1-c", "aa-c", "ab-c"),
        (r"uid=(?i)^émile", "Émile", "emile"),
        (r"uid=^\d+$", "42", "٤٢"),
        (r"entryDN=^uid=zoe,ou=people,", "Zoe", "zoey"),
    ] {
        admin.replace(RULE, "autoMemberInclusiveRegex", &[expression]).assert_success();
        let (matching, other) = (admin.add_person(matching), admin.add_person(other));
        assert_eq!(admin.find(GROUPS, &format!("(member={matching})")), [CHOSEN], "{expression}");
        assert_eq!(admin.find(GROUPS, &format!("(member={other})")), [STAFF], "{expression}");
    }
}

#[test]
fn expressions_are_read_as_perl_reads_them() {
    let (_daemon, mut admin) = with_rule();
    for (number, (expression, matching, other)) in [
        (r"^[\w-.]+$", "a-b.c", "a/b"),
        (r"^\Qa.b\E\d\Z", "a.b1", "axb1"),
        (r"^a\hb[\h_]c", "a b c", "ahbhc"),
        (r"^{x}a{2}$", "{x}aa", "xaa"),
        (r"^[][]$", "[", "a"),
        (r"^[a&&b]$", "&", "c"),
        (r"^[[:digit:]x]\x{41}\p{Lu}", "1AB", "1Ab"),
        (r"\<b\>", "<b>", "b"),
        (r"^a(?#a remark)b", "ab", "aa"),
        (r"^(?>ab|a)b", "abb", "ab"),
    ]
    .into_iter()
    .enumerate()
    {
        admin.replace(RULE, "autoMemberInclusiveRegex", &[&format!("sn={expression}")]).assert_success();
        for (uid, surname, group) in [("in", matching, CHOSEN), ("out", other, STAFF)] {
            let dn = person(&format!("{uid}{number}"));
            admin.add(&dn, &[("objectClass", &["inetOrgPerson"]), ("cn", &[uid]), ("sn", &[surname])]).assert_success();
            assert_eq!(admin.find(GROUPS, &format!("(member={dn})")), [group], "{expression} on {surname}");
        }
    }
}

#[test]
fn a_rule_that_cannot_act_is_kept_with_a_warning() {
    let (_daemon, mut admin) = with_rule();
    assert_warned(&admin.replace(RULE, "autoMemberExclusiveRegex", &["departmentNumbr=^1"]), "`departmentNumbr`");
    assert_eq!(admin.replace(RULE, "autoMemberInclusiveRegex", &["uid=^a"]).text, "");

    let rule = [("objectClass", &["autoMemberRegexRule"][..]), ("autoMemberTargetGroup", &[CHOSEN])];
    assert_warned(&admin.add(&format!("cn=stray,{AUTO_MEMBERSHIP}"), &rule), "below no definition");
}

#[test]
fn an_exclusion_that_backtracks_too_much_lets_nobody_in() {
    let (_daemon, mut admin) = with_rule();
    admin.replace(RULE, "autoMemberInclusiveRegex", &["uid=."]).assert_success();
    admin.replace(RULE, "autoMemberExclusiveRegex", &[r"uid=^(a|aa|(?=a)a)+\1$"]).assert_success();

    assert_warned(&try_to_add_person(&mut admin, &format!("{}b", "a".repeat(80))), "backtrack");
    assert!(admin.find(GROUPS, "(member=*)").is_empty());
}

#[test]
fn an_entry_may_bring_only_few_and_short_values_that_backtrack_much() {
    let (_daemon, mut admin) = with_rule();
    admin.replace(RULE, "autoMemberInclusiveRegex", &[r"description=^(?:(?=a)a)*\d\d\d"]).assert_success();
    let mut add = |uid: &str, count: usize, bytes: usize| {
        let values: Vec<_> = (10..10 + count).map(|number| format!("{number:a>bytes$}")).collect();
        let values: Vec<_> = values.iter().map(String::as_str).collect();
        admin.add(
            &person(uid),
            &[("objectClass", &["inetOrgPerson"]), ("cn", &[uid]), ("sn", &[uid]), ("description", &values)],
        )
    };

    for result in [add("many", 64, 1100), add("long", 1, 8192), add("easy", 90, 100)] {
        assert_eq!((result.rc, result.text.as_str()), (0, ""));
    }
    assert_warned(&add("more", 65, 1100), "more than 64 values");
    assert_warned(&add("longer", 1, 8193), "over 8192 bytes");
}

#[test]
fn invalid_configuration_is_refused_with_its_cause_and_logged() {
    let (daemon, mut admin) = with_rule();
    for (dn, name, value, cause) in [
        (RULE, "autoMemberInclusiveRegex", "uid=ab(c", "unclosed group at offset 2"),
        (RULE, "autoMemberInclusiveRegex", r"uid=\h\h(c", "unclosed group at offset 4"),
        (RULE, "autoMemberExclusiveRegex", "userPassword=^a", "`userPassword` holds secrets"),
        (RULE, "autoMemberInclusiveRegex", "uid=((a{1000}){1000}){1000}", "its rules are too large"),
        (STAFF_RULES, "autoMemberGroupingAttr", "member", "`autoMemberGroupingAttr` must be two attribute names"),
    ] {
        admin.replace(dn, name, &[value]).assert_refused(UnwillingToPerform, cause);
        assert!(daemon.logged(cause).contains(STAFF_RULES));
    }
    let definition = [("objectClass", &["autoMemberDefinition"][..])];
    admin.add(&format!("cn=empty,{AUTO_MEMBERSHIP}"), &definition).assert_refused(UnwillingToPerform, "is required");
    assert!(daemon.logged("is required").contains("cn=empty"));
}

#[test]
fn each_group_that_cannot_be_updated_is_logged() {
    let (daemon, mut admin) = with_rule();
    let missing = format!("cn=missing,{GROUPS}");
    admin.replace(STAFF_RULES, "autoMemberDefaultGroup", &[STAFF, &missing, GROUPS, CHOSEN]).assert_success();
    admin.add_values(STAFF, "member", &[&person("ada")]).assert_success();

    assert_warned(&try_to_add_person(&mut admin, "ada"), "cannot add the entry to a group");

    assert!(daemon.logged("the group lists the entry already").contains(STAFF));
    assert!(daemon.logged("the group does not exist").contains(&missing));
    assert!(daemon.logged(&format!("\"{GROUPS}\"")).contains("allows `member`"));
    assert_eq!(admin.values(CHOSEN, "member"), [person("ada")]);
}

#[test]
fn a_rebuild_reports_what_it_did_and_goes_after_its_time_to_live() {
    let (_daemon, mut admin) = with_rule();
    let people = ["ada", "bob"].map(|uid| admin.add_person(uid));
    admin.replace(RULE, "autoMemberInclusiveRegex", &["uid=ada"]).assert_success();

    start_rebuild(&mut admin, &[]).assert_success();

    assert_eq!(exit_code(&mut admin), "0");
    assert_eq!([CHOSEN, STAFF].map(|group| admin.values(group, "member").concat()), people);
    assert_eq!(["nsTaskCurrentItem", "nsTaskTotalItems"].map(|name| admin.values(TASK, name)), [["2"], ["2"]]);
    assert_eq!(admin.values(TASK, "nsTaskStatus"), ["Finished: 2 entries, 0 failed, 0 warnings"]);
    admin.replace(TASK, "ttl", &["0"]).assert_success();
    assert!(eventually(|| (!admin.exists(TASK)).then_some(())).is_some());
}

#[test]
fn a_rebuild_without_cleanup_only_adds() {
    let (_daemon, mut admin) = with_rule();
    let ada = admin.add_person("ada");
    admin.replace(RULE, "autoMemberInclusiveRegex", &["uid=ada"]).assert_success();

    start_rebuild(&mut admin, &[("cleanup", &["no"])]).assert_success();

    assert_eq!(exit_code(&mut admin), "0");
    assert_eq!(admin.find(GROUPS, &format!("(member={ada})")), [CHOSEN, STAFF]);
}

#[test]
fn a_rebuild_keeps_what_any_definition_wants() {
    let second = STAFF_GROUP.split_once("\n\n").unwrap().1.replacen("cn=staff", "cn=all", 1);
    let rule = format!("dn: {RULE}\nobjectClass: autoMemberRegexRule\nautoMemberTargetGroup: {CHOSEN}\n");
    let (group, first) = STAFF_GROUP.split_once("\n\n").unwrap();
    let daemon = Daemon::with_entries(&format!("{group}\n\n{second}{first}{rule}autoMemberInclusiveRegex: uid=.\n\n"));
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");

    start_rebuild(&mut admin, &[]).assert_success();

    assert_eq!(exit_code(&mut admin), "0");
    assert_eq!(admin.values(STAFF, "member"), [ada]);
}

#[test]
fn a_rebuild_goes_on_past_failures_and_ends_with_the_code_of_the_first() {
    let (_daemon, mut admin) = with_rule();
    let [ada, bob] = ["ada", "bob"].map(|uid| admin.add_person(uid));
    admin.replace(RULE, "autoMemberInclusiveRegex", &["uid=bob"]).assert_success();
    admin.replace(STAFF_RULES, "autoMemberDefaultGroup", &[GROUPS]).assert_success();
    admin.replace(AUTO_MEMBERSHIP, "alderOnError", &["abort"]).assert_success();

    start_rebuild(&mut admin, &[]).assert_success();

    assert_eq!(exit_code(&mut admin), "65");
    assert!(admin.values(TASK, "nsTaskLog").concat().contains(&ada));
    assert_eq!(admin.values(CHOSEN, "member"), [bob]);
}

#[test]
fn a_task_that_could_not_run_is_refused() {
    let (_daemon, mut admin) = with_rule();
    start_rebuild(&mut admin, &[("scope", &["wide"])]).assert_refused(UnwillingToPerform, "`scope` must be");
    start_rebuild(&mut admin, &[("linkdn", &[PEOPLE])]).assert_refused(UnwillingToPerform, "no parameter `linkdn`");
    admin.replace(AUTO_MEMBERSHIP, "nsslapd-pluginEnabled", &["off"]).assert_success();
    start_rebuild(&mut admin, &[]).assert_refused(UnwillingToPerform, "which is off");
    assert!(!admin.exists(TASK));
}
