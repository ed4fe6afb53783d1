//! A line for each entry that a commit changes.

use super::*;
use crate::support::{GROUPS, Outcome, ROOT_DN, ResultCode};

#[test]
fn a_change_is_logged_with_its_author_and_what_plugins_made_of_it() {
    let daemon = with_json_logs();
    let mut admin = daemon.bind_as_root();
    admin.replace("cn=MemberOf Plugin,cn=plugins,cn=config", "nsslapd-pluginEnabled", &["on"]).assert_success();
    let (ada, staff) = (admin.add_person("ada"), format!("cn=staff,{GROUPS}"));
    admin.replace(&ada, "uidNumber", &["refused"]).assert_refused(ResultCode::ObjectClassViolation, "uidNumber");
    admin.replace(&ada, "sn", &["Byron"]).assert_success();
    admin.add(&staff, &[("objectClass", &["groupOfNames"]), ("member", &[&ada])]).assert_success();
    admin.rename(&staff, "cn=crew", None).assert_success();
    admin.delete(&ada).assert_success();

    let added = line_with(&daemon, "audit", json!({"op": "add", "dn": ada, "who": ROOT_DN, "source": "127.0.0.1"}));
    assert!(added["changes"].as_array().unwrap().contains(&json!({"name": "userPassword", "secret": true})), "{added}");
    line_with(&daemon, "audit", json!({"changes": [{"name": "sn", "removed": ["ada"], "added": ["Byron"]}]}));
    let group = line_with(&daemon, "audit", json!({"op": "add", "dn": staff, "plugin": null}));
    line_with(&daemon, "audit", json!({"commit": group["commit"], "dn": ada, "plugin": "MemberOf Plugin"}));
    line_with(&daemon, "audit", json!({"op": "rename", "new_dn": format!("cn=crew,{GROUPS}")}));
    line_with(&daemon, "audit", json!({"op": "delete", "dn": ada}));
    assert!(!text_of(&daemon, "audit").contains("refused"));
}

#[test]
fn switching_it_off_and_on_is_logged_and_what_lies_between_is_not() {
    let mut daemon = with_json_logs();
    let mut admin = daemon.bind_as_root();
    admin.replace(CONFIG, AUDIT_SWITCH, &["off"]).assert_success();
    admin.add_person("ada");
    admin.replace(CONFIG, AUDIT_SWITCH, &["on"]).assert_success();
    daemon.stop();

    let lines = lines_of(&daemon, "audit");
    let added: Vec<_> = lines.iter().map(|line| line["changes"][0]["added"].clone()).collect();
    assert_eq!(added, [json!(["off"]), json!(["on"])]);
}

#[test]
fn a_start_warns_of_a_log_that_has_a_place_and_is_switched_off() {
    let mut daemon = Daemon::start();
    for switch in [ACCESS_SWITCH, AUDIT_SWITCH] {
        daemon.bind_as_root().replace(CONFIG, switch, &["off"]).assert_success();
    }
    daemon.stop();
    daemon.serve_with(daemon.serve_command().arg("--audit-log=audit"));
    daemon.stop();

    let log = daemon.log();
    assert!(log.contains("the audit log stays empty") && !log.contains("the access log"), "{log}");
}

#[test]
fn a_follower_logs_each_change_once_with_its_author_wherever_it_was_sent() {
    let (mut leader, mut follower) = (Daemon::with_base(), Daemon::stopped());
    leader.found_cluster();
    follower.serve_with(follower.member_command(Some(&leader)).args(["--log-format=text", "--audit-log=audit"]));

    let people = [leader.bind_as_root().add_person("ada"), follower.bind_as_root().add_person("bob")];
    follower.stop();

    let log = text_of(&follower, "audit");
    for dn in people {
        let line = format!(r#" source=127.0.0.1 who="{ROOT_DN}" op=add dn="{dn}" changes="#);
        assert_eq!(log.matches(&line).count(), 1, "{log}");
    }
}

#[test]
fn values_past_the_limit_are_counted() {
    let daemon = with_json_logs();
    let mut admin = daemon.bind_as_root();
    let values = ["a", "b", "c"].map(|letter| letter.repeat(10_000));
    admin.replace(GROUPS, "description", &values.each_ref().map(String::as_str)).assert_success();

    let change = &line_with(&daemon, "audit", json!({"dn": GROUPS}))["changes"][0];
    assert_eq!((change["added"].as_array().unwrap().len(), &change["omitted"]), (1, &json!(2)));
}
