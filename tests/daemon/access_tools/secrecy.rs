//! No report tells more than searches would.

use super::*;

fn ada_reads_all() -> String {
    aci("Ada reads", "*", &format!(r#"allow (read, search) userdn="ldap:///{ADA}""#))
}

fn hide(entry: &str, attribute: &str) -> String {
    format!(r#"(target="ldap:///{entry}"){}"#, aci("Hide", attribute, r#"deny (read) userdn="ldap:///anyone""#))
}

fn commands(daemon: &Daemon) -> [String; 4] {
    daemon.write("changes.ldif", format!("dn: {BOB}\nchangetype: modify\n"));
    let question = format!("--right write --attr mail {BOB}");
    [
        format!("explain --as {EVE} {question}"),
        format!("who-can {question}"),
        "aci lint".into(),
        "aci diff changes.ldif".into(),
    ]
}

#[test]
fn only_someone_who_reads_the_acis_gets_a_report() {
    let daemon = company(&[ada_reads_all(), aci("All read", "cn", r#"allow (read) userdn="ldap:///anyone""#)]);
    for command in commands(&daemon) {
        assert_error(&as_user(&daemon, BOB, &command), "insufficient access");
        assert_error(
            &alder().args(command.split(' ')).args(["-H", &daemon.url()]).current_dir(daemon.folder()).run(),
            "bind first",
        );
        let answered = as_user(&daemon, ADA, &command);
        assert_eq!((answered.stdout.is_empty(), answered.stderr.as_str()), (false, ""));
    }
}

#[test]
fn no_verdict_rests_on_a_hidden_group_or_value() {
    let by_group = aci("Staff", "mail", &format!(r#"allow (write) groupdn="ldap:///{STAFF}""#));
    let by_account = aci("Chiefs", "mail", &format!(r#"allow (write) userdn="ldap:///{SUFFIX}??sub?(title=chief)""#));
    let by_entry =
        format!(r#"(targetfilter="(title=chief)"){}"#, aci("All", "mail", r#"allow (write) userdn="ldap:///all""#));
    let daemon = company(&[]);
    for (rule, hidden) in
        [(by_group, hide(DESK, "member")), (by_account, hide(EVE, "title")), (by_entry, hide(BOB, "title"))]
    {
        set_acis(&daemon, &[ada_reads_all(), rule, hidden]);
        for command in commands(&daemon).iter().filter(|command| !command.starts_with("who-can")) {
            assert_error(&as_user(&daemon, ADA, command), "insufficient access");
        }
    }
}

#[test]
fn a_hidden_account_is_neither_listed_nor_told_from_a_missing_one() {
    let write = aci("People", "mail", r#"allow (write) userdn="ldap:///uid=*,dc=example,dc=com""#);
    let daemon = company(&[ada_reads_all(), write, hide(EVE, "*")]);

    let listed = as_user(&daemon, ADA, &format!("who-can --right write --attr mail {ADA}"));
    assert!(listed.assert_success().contains(BOB) && !listed.stdout.contains(EVE), "{listed:?}");

    let ask = |dn: &str| as_user(&daemon, ADA, &format!("explain --as {BOB} --right read {dn}")).stderr.replace(dn, "");
    assert_eq!(ask(EVE), ask(&EVE.replace("eve", "nobody")));
}

#[test]
fn a_diff_cannot_probe_a_password_with_a_new_aci() {
    let manage = aci("Ada", "*", &format!(r#"allow (all) userdn="ldap:///{ADA}""#));
    let daemon = company(&[manage, hide(SUFFIX, "userPassword")]);
    let probe =
        format!(r#"(targetfilter="(userPassword=*)"){}"#, aci("Probe", "cn", r#"allow (read) userdn="ldap:///all""#));
    daemon.write("probe.ldif", format!("dn: {SUFFIX}\nchangetype: modify\nadd: aci\naci: {probe}\n"));

    assert_error(&as_user(&daemon, ADA, "aci diff probe.ldif"), "insufficient access");
}
