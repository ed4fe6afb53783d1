//! A line for each operation, and for each slow search.

use ldap3::Scope;

use super::*;
use crate::support::http::{Http, basic};
use crate::support::request::{self, Search};
use crate::support::{Outcome, PASSWORD, PEOPLE, ROOT_DN, ResultCode, SUFFIX};

#[test]
fn each_operation_has_one_line_with_its_outcome_and_its_time() {
    let mut daemon = with_json_logs();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    admin.search(PEOPLE, Scope::OneLevel, "(uid=ada)", &["cn", "mail"]);
    admin.ldap().compare(&ada, "sn", "ada").unwrap();
    admin.replace(&ada, "sn", &["Byron"]).assert_success();
    admin.rename(&ada, "uid=augusta", Some(SUFFIX)).assert_success();
    admin.delete(&ada).assert_refused(ResultCode::NoSuchObject, "");
    admin.ldap().extended(ldap3::exop::WhoAmI).unwrap();
    admin.bind(&ada, "wrong").assert_refused(ResultCode::InvalidCredentials, "");
    daemon.stop();

    let expected = [
        json!({"op": "bind", "dn": ROOT_DN, "who": ROOT_DN, "method": "simple", "result": 0}),
        json!({"op": "add", "dn": ada, "who": ROOT_DN, "result": 0}),
        json!({"op": "search", "dn": PEOPLE, "scope": "one", "filter": "(uid=ada)", "attributes": "cn,mail", "entries": 1}),
        json!({"op": "compare", "dn": ada, "attributes": "sn", "result": 6}),
        json!({"op": "modify", "dn": ada, "attributes": "sn", "result": 0}),
        json!({"op": "rename", "new_rdn": "uid=augusta", "new_superior": SUFFIX, "result": 0}),
        json!({"op": "delete", "result": 32, "error": "no such entry"}),
        json!({"op": "extended", "oid": "1.3.6.1.4.1.4203.1.11.3", "result": 0}),
        json!({"op": "bind", "dn": ada, "who": "", "result": 49}),
    ];
    let lines = lines_of(&daemon, "access");
    assert_eq!(expected.map(|fields| line_with(&daemon, "access", fields)), lines[..]);
    for line in lines {
        assert!(line["duration_us"].is_u64() && line["client"].as_str().unwrap().starts_with("127.0.0.1:"), "{line}");
        line["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    }
}

#[test]
fn an_operation_that_is_never_answered_has_its_line_too() {
    let daemon = with_json_logs();
    let mut wire = daemon.wire_as_root();
    let changes_only = b"\x30\x09\x02\x01\x0f\x01\x01\xff\x01\x01\x00";
    let persistent = request::controls([request::control("2.16.840.1.113730.3.4.3", true, Some(changes_only))]);
    let feed = [Search::below(PEOPLE).encode(), persistent].concat();

    wire.send(&[request::message(70, &feed), request::message(71, &feed)].concat());
    wire.send(&request::message(72, &request::abandon(70)));
    line_with(&daemon, "access", json!({"id": 70, "op": "feed", "unanswered": true, "result": null}));
    line_with(&daemon, "access", json!({"id": 72, "op": "abandon", "abandons": 70}));
    drop(wire);
    line_with(&daemon, "access", json!({"id": 71, "op": "feed", "unanswered": true}));
}

#[test]
fn a_call_over_http_has_a_line_and_a_probe_has_none() {
    let daemon = with_json_logs();
    let call = |password| {
        let headers = ["Content-Type: application/json", &basic(ROOT_DN, password)];
        Http::new(&daemon, "http").post("/ipa/json", &headers, r#"{"method": "role_show", "params": [["x"], {}]}"#)
    };
    get(&daemon.url_for("http"), "/healthz");
    daemon.wire().ask(&request::extended(alder_protocol::oid::STATUS, None)).assert_success();
    call(PASSWORD);
    call("wrong");

    let fields =
        json!({"op": "http", "path": "/ipa/json", "who": ROOT_DN, "command": "role_show", "error": "NotFound"});
    assert_eq!(line_with(&daemon, "access", fields)["result"], 200);
    line_with(&daemon, "access", json!({"method": "POST", "who": "", "result": 401}));
    assert_eq!(lines_of(&daemon, "access").len(), 2);
}

#[test]
fn the_switch_holds_from_the_next_operation() {
    let mut daemon = serving(&[]);
    let mut admin = daemon.bind_as_root();
    for (switch, uid) in [(&[][..], "unset"), (&["ON"], "on"), (&["off"], "off")] {
        admin.replace(CONFIG, ACCESS_SWITCH, switch).assert_success();
        admin.find(SUFFIX, &format!("(uid={uid})"));
    }
    admin.replace(CONFIG, ACCESS_SWITCH, &["perhaps"]).assert_refused(ResultCode::OperationsError, "`on` or `off`");
    daemon.stop();

    let log = daemon.log();
    let searches: Vec<_> = log.lines().filter(|line| line.contains(" op=search ")).collect();
    let expected = r#"op=search dn="dc=example,dc=com" scope=sub filter="(uid=on)" attributes=1.1 result=0 entries=0"#;
    assert!(matches!(searches[..], [line] if line.contains(expected) && line.contains(" INFO access ")), "{log}");
}

#[test]
fn a_slow_search_is_logged_with_its_plan() {
    let daemon = with_json_logs();
    let mut admin = daemon.bind_as_root();
    admin.add_person("ada");
    admin.replace(CONFIG, ACCESS_SWITCH, &["off"]).assert_success();
    admin.replace(CONFIG, "alderSlowSearchTime", &["-1"]).assert_success();
    admin.find(SUFFIX, "(uid=never)");
    admin.replace(CONFIG, "alderSlowSearchTime", &["0"]).assert_success();

    admin.find(SUFFIX, "(|(uid=ada)(description=*chess*))");
    admin.find(SUFFIX, "(uid=ada)");

    let scan = line_with(&daemon, "slow", json!({"plan": "scan the scope; or(uid: 1, description: scan)"}));
    assert_eq!(json!([scan["examined"], scan["entries"], scan["missing_indexes"]]), json!([4, 1, "description:sub"]));
    line_with(&daemon, "slow", json!({"filter": "(uid=ada)", "plan": "about 1 from indexes; uid: 1", "examined": 1}));
    assert_eq!(lines_of(&daemon, "slow").len(), 2);
}
