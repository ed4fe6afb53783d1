use serde_json::json;

use super::*;
use crate::support::{GROUPS, PEOPLE, request};

fn staff_write_mail() -> String {
    aci("Staff write mail", "mail", &format!(r#"allow (write) groupdn="ldap:///{STAFF}""#))
}

#[test]
fn an_explanation_names_the_aci_and_the_chain_of_groups_even_on_a_stopped_server() {
    let mut daemon = company(&[staff_write_mail()]);
    daemon.stop();

    let finished = as_root(&daemon, &format!("explain --as {ADA} --right write --attr mail {BOB}"));

    let expected = format!(
        r#"Allowed: {ADA} may write mail of {BOB}

Allowed by "Staff write mail" on {SUFFIX}
  holds   (targetattr="mail")
  holds   groupdn="ldap:///{STAFF}"
          member of   {DESK}
          which is in {STAFF}
"#
    );
    assert_eq!(finished.assert_success(), expected);
}

#[test]
fn a_denial_shows_the_clause_that_failed_in_each_near_miss() {
    let daemon = company(&[staff_write_mail()]);
    for (subject, attribute, part) in [(ADA, "sn", "targetattr"), (EVE, "mail", "bind-rule")] {
        let report = report(&daemon, &format!("explain --as {subject} --right write --attr {attribute} {BOB}"), 1);
        let decision = &report["decisions"][0];
        let clauses = decision["near_misses"][0]["clauses"].as_array().unwrap();
        let failed: Vec<_> = clauses.iter().filter(|it| it["holds"] == false).map(|it| &it["part"]).collect();
        assert_eq!((&decision["reason"], failed), (&json!("no-aci-allows"), vec![&json!(part)]));
    }
}

#[test]
fn the_flags_for_the_connection_reach_the_bind_rules() {
    let rule = r#"allow (read) ip="192.0.2.*" and ssf>="128" and dayofweek="mon" and timeofday<"1700""#;
    let daemon = company(&[aci("Office", "cn", rule)]);
    let ask = |flags| format!("explain --as anonymous --right read {BOB} {flags}");

    report(&daemon, &ask("--address 192.0.2.7 --ssf 128 --time 2024-01-01T16:59"), 0);
    report(&daemon, &ask("--address 192.0.3.7 --ssf 128 --time 2024-01-01T16:59"), 1);
    report(&daemon, &ask("--address 192.0.2.7 --time 2024-01-01T16:59"), 1);
    report(&daemon, &ask("--address 192.0.2.7 --ssf 128 --time 2024-01-01T17:00"), 1);
    assert_error(&as_root(&daemon, &ask("--time soon")), "neither HH:MM");
}

#[test]
fn a_move_and_an_add_are_judged_as_the_operations_are() {
    let rule = format!(r#"(version 3.0; acl "Ada"; allow (moddn, add) userdn="ldap:///{ADA}";)"#);
    let daemon = company(&[format!(r#"(target_from="ldap:///{BOB}"){rule}"#)]);

    report(&daemon, &format!("explain --as {ADA} --right add uid=new,{PEOPLE}"), 0);
    for (entry, rdn, code) in [(EVE, "uid=eve", 1), (BOB, "uid=bob", 0)] {
        report(&daemon, &format!("explain --as {ADA} --right moddn --to {GROUPS} {entry}"), code);
        assert_eq!(daemon.bind_as(ADA).rename(entry, rdn, Some(GROUPS)).rc == 0, code == 0);
    }
}

#[test]
fn a_mistake_in_the_question_is_an_error_and_no_verdict() {
    let daemon = company(&[]);
    for (question, cause) in [
        (format!("--as uid=nobody,{PEOPLE} --right read {BOB}"), "there is no entry uid=nobody"),
        (format!("--as {ADA} --right read uid=nobody,{PEOPLE}"), "there is no entry uid=nobody"),
        (format!("--as {ADA} --right read --attr mial {BOB}"), "no attribute `mial`"),
        (format!("--as {ADA} --right read --to {GROUPS} {BOB}"), "only `moddn`"),
        (format!("--as ada --right read {BOB}"), "DN"),
    ] {
        assert_error(&as_root(&daemon, &format!("explain {question}")), cause);
    }
}

#[test]
fn who_can_sums_up_everyone_and_marks_conditions_and_exceptions() {
    let daemon = company(&[
        staff_write_mail(),
        aci("Over TLS", "mail", r#"allow (write) userdn="ldap:///all" and ssf>="128""#),
        aci("Not Eve", "mail", &format!(r#"deny (write) userdn="ldap:///{EVE}""#)),
    ]);

    let report = report(&daemon, &format!("who-can --right write --attr mail {BOB}"), 0);

    let [all, staff] = &report["grants"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!((&all["who"], &all["except"]["dns"]), (&json!("all"), &json!([EVE])));
    let condition = json!({"on": "connection", "effect": "allow", "clause": r#"userdn="ldap:///all" and ssf>="128""#});
    assert_eq!(all["conditions"], json!([condition]));
    assert_eq!((&staff["aci"]["name"], &staff["accounts"]["dns"]), (&json!("Staff write mail"), &json!([ADA])));
}

#[test]
fn text_from_the_directory_cannot_command_the_terminal() {
    let daemon = company(&[aci("a\u{1b}[2J\u{9b}\u{202e}\nb", "cn", r#"allow (read) userdn="ldap:///anyone""#)]);
    for flag in ["", " --json"] {
        let finished = as_root(&daemon, &format!("who-can --right read {BOB}{flag}"));
        let text = finished.assert_success();
        assert!(text.contains("[2J") && text.is_ascii() && !text.contains('\u{1b}') && !text.contains("\nb"), "{text}");
    }
}

#[test]
fn the_operations_are_advertised_and_refuse_what_is_not_their_json() {
    let daemon = company(&[]);
    for number in 1..=4 {
        let oid = format!("2.25.92314129069745397528705701828544515753.1.{number}");
        assert!(daemon.connect().values("", "supportedExtension").contains(&oid));
        let refusal = daemon.wire_as_root().ask(&request::extended(&oid, Some(br#"{"unknown": 1}"#)));
        refusal.assert_refused(crate::support::ResultCode::ProtocolError, "not the JSON");
    }
}
