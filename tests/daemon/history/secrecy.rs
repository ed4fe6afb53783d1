//! Anyone else learns nothing that searches would have hidden.

use super::*;

const READER: &str = "uid=reader,ou=people,dc=example,dc=com";

fn allow(targets: &str) -> String {
    format!(r#"{targets}(version 3.0; acl "read"; allow (read, search) userdn="ldap:///{READER}";)"#)
}

/// [`READER`] reads the names and titles of the people who are not secret.
fn daemon_with_reader() -> (Daemon, Client) {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    admin.add_person("reader");
    let aci = allow(r#"(targetattr="objectClass||uid||sn||title")(targetfilter="(!(employeeType=secret))")"#);
    admin.add_values(PEOPLE, "aci", &[&aci]).assert_success();
    (daemon, admin)
}

fn as_reader(daemon: &Daemon, subcommand: &str, arguments: &[&str]) -> Finished {
    daemon.command(subcommand).args(["--json", "-H", &daemon.url(), "-D", READER, "-w", PASSWORD]).args(arguments).run()
}

#[test]
fn hidden_attributes_and_authors_stay_hidden() {
    let (daemon, mut admin) = daemon_with_reader();
    let ada = admin.add_person("ada");
    admin.replace(&ada, "mail", &["hidden@example.com"]).assert_success();
    admin.replace(&ada, "userPassword", &["Another-123"]).assert_success();
    admin.replace(&ada, "title", &["Countess"]).assert_success();
    let seen = json(&as_reader(&daemon, "history", &[&ada]), 0);
    assert_eq!(story(&seen), ["add uid=ada,ou=people", "modify uid=ada,ou=people +title:Countess"]);
    for hidden in ["hidden@", "userPassword", "\"cn\"", ROOT_DN, "127.0.0.1"] {
        assert!(!seen.to_string().contains(hidden), "{hidden} in {seen}");
    }
    assert!(seen["commits"][0]["time"].is_null());

    // What is opened now was still hidden when it was written.
    admin
        .add_values(SUFFIX, "aci", &[&allow(r#"(targetattr="mail||modifiersName||modifyTimestamp")"#)])
        .assert_success();
    admin.replace(&ada, "mail", &["open@example.com"]).assert_success();
    let seen = json(&as_reader(&daemon, "history", &[&ada]), 0);
    assert_eq!(story(&seen)[2..], ["modify uid=ada,ou=people -mail:hidden@example.com +mail:open@example.com"]);
    assert!(seen["commits"][0]["by"] == ROOT_DN && seen["commits"][1]["by"].is_null());

    // And what is closed now is closed for the past too.
    admin.replace(SUFFIX, "aci", &[]).assert_success();
    assert_eq!(story(&json(&as_reader(&daemon, "history", &[&ada]), 0)).len(), 2);
}

#[test]
fn what_happened_out_of_sight_stays_there() {
    let (daemon, mut admin) = daemon_with_reader();
    let (ada, vault) = (admin.add_person("ada"), format!("ou=vault,{PEOPLE}"));
    admin.replace(&ada, "employeeType", &["secret"]).assert_success();
    admin.replace(&ada, "title", &["spy"]).assert_success();
    admin.replace(&ada, "title", &[]).assert_success();
    admin.replace(&ada, "employeeType", &[]).assert_success();

    let deny = r#"(targetattr="*")(version 3.0; acl "vault"; deny (all) userdn="ldap:///anyone";)"#;
    admin.add(&vault, &[("objectClass", &["organizationalUnit"]), ("aci", &[deny])]).assert_success();
    admin.rename(&ada, "uid=ada", Some(&vault)).assert_success();
    admin.replace(&format!("uid=ada,{vault}"), "title", &["mole"]).assert_success();
    admin.replace(&format!("uid=ada,{vault}"), "title", &[]).assert_success();
    admin.rename(&vault, "ou=cellar", None).assert_success();
    admin.rename(&format!("uid=ada,ou=cellar,{PEOPLE}"), "uid=ada", Some(PEOPLE)).assert_success();
    admin.delete(&format!("ou=cellar,{PEOPLE}")).assert_success();

    admin.rename(&ada, "uid=king", None).assert_success();
    let seen = json(&as_reader(&daemon, "history", &[&format!("uid=king,{PEOPLE}")]), 0);
    assert_eq!(story(&seen), ["add uid=ada,ou=people", "rename uid=ada,ou=people uid=king,ou=people"]);
}

#[test]
fn hidden_deleted_and_missing_entries_look_alike_and_undo_is_for_the_root_dn() {
    let (daemon, mut admin) = daemon_with_reader();
    let [hidden, deleted] = ["hidden", "deleted"].map(|uid| admin.add_person(uid));
    admin.replace(&hidden, "employeeType", &["secret"]).assert_success();
    admin.delete(&deleted).assert_success();
    for dn in [hidden, deleted, format!("uid=missing,{PEOPLE}")] {
        as_reader(&daemon, "history", &[&dn])
            .assert_failure(&format!("there is no entry {dn}, or you may not read it"));
    }
    as_reader(&daemon, "history", &[]).assert_failure("only the root DN");
    as_reader(&daemon, "undo", &[&last_commit(&daemon)]).assert_failure("only the root DN");
    daemon.run("history", &["-H", &daemon.url(), READER]).assert_failure("bind first");
}
