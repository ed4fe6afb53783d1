use serde_json::json;

use super::*;

fn changes(daemon: &Daemon, ldif: &str) -> Vec<Value> {
    daemon.write("changes.ldif", ldif);
    let report = report(daemon, "aci diff changes.ldif", 0);
    assert_eq!(report["complete"], true);
    report["changes"].as_array().unwrap().clone()
}

#[test]
fn a_change_of_members_is_one_gain_and_one_loss_and_is_not_applied() {
    let daemon = company(&[aci("Staff", "mail", &format!(r#"allow (write) groupdn="ldap:///{STAFF}""#))]);

    let changes =
        changes(&daemon, &format!("dn: {DESK}\nchangetype: modify\nreplace: member\nmember: {BOB}\nmember: {EVE}\n"));

    let brief: Vec<_> =
        changes.iter().map(|it| json!([it["change"], it["who"]["accounts"]["dns"], it["rights"]])).collect();
    assert_eq!(brief, [json!(["gain", [BOB, EVE], ["write"]]), json!(["loss", [ADA], ["write"]])]);
    assert_eq!(changes[0]["attributes"], json!({"only": ["mail"]}));
    assert_eq!(changes[0]["acis"], json!([{"effect": "allow", "name": "Staff", "holder": SUFFIX}]));
    assert_eq!(daemon.bind_as_root().values(DESK, "member"), [ADA]);
}

#[test]
fn a_right_on_ones_own_entry_is_one_change_for_everybody() {
    let daemon = company(&[]);
    let own = aci("Own", "mobile", r#"allow (write) userdn="ldap:///self""#);

    let changes = changes(&daemon, &format!("dn: {SUFFIX}\nchangetype: modify\nadd: aci\naci: {own}\n"));

    let [change] = &changes[..] else { panic!("{changes:?}") };
    assert_eq!((&change["relations"], &change["who"]["every_account"]), (&json!(["self"]), &json!(true)));
}

#[test]
fn access_follows_the_attribute_that_a_role_reads_and_no_other() {
    let role = format!("cn=chiefs,{SUFFIX}");
    let daemon = company(&[aci("Chiefs", "mail", &format!(r#"allow (read) roledn="ldap:///{role}""#))]);
    let definition = [("objectClass", &["nsFilteredRoleDefinition"][..]), ("nsRoleFilter", &["(title=chief)"])];
    daemon.bind_as_root().add(&role, &definition).assert_success();
    let set = |name| changes(&daemon, &format!("dn: {EVE}\nchangetype: modify\nreplace: {name}\n{name}: chief\n"));

    assert_eq!(set("title")[0]["who"]["accounts"]["dns"], json!([EVE]));
    assert!(set("description").is_empty() && set("userPassword").is_empty());
}

#[test]
fn a_change_that_would_fail_is_an_error_with_its_line() {
    let daemon = company(&[]);
    daemon.write(
        "bad.ldif",
        format!("dn: {EVE}\nchangetype: delete\n\ndn: {SUFFIX}\nchangetype: modify\nadd: aci\naci: x\n"),
    );

    assert_error(&as_root(&daemon, "aci diff bad.ldif"), "the change at line 4 would fail");
    assert_error(&as_root(&daemon, "aci diff missing.ldif"), "cannot read `missing.ldif`");
}
