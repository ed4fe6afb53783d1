//! What a client sends can neither get a secret into a log nor pass for a line of it.

use ldap3::Scope;
use ldap3::exop::PasswordModify;

use super::*;
use crate::support::http::{Http, basic};
use crate::support::{Outcome, PASSWORD, PEOPLE, SUFFIX, request};

const SECRET: &str = "Hidden-789";

#[test]
fn no_log_holds_a_secret() {
    let mut daemon = serving(&["--access-log=stderr", "--audit-log=stderr", "--log-level=debug"]);
    let mut admin = daemon.bind_as_root();
    admin.replace(CONFIG, "alderSlowSearchTime", &["0"]).assert_success();
    admin.replace(CONFIG, "alderPlainPasswordModify", &["on"]).assert_success();
    let ada = admin.add_person("ada");

    for item in ["userPassword=X", "USERPASSWORD;x=X*", "2.5.4.35>=X", "userPasword~=X", ":2.5.13.17:=X", "krbMKey:=X"]
    {
        admin.find(SUFFIX, &format!("(|(uid=shown)(!({})))", item.replace('X', SECRET)));
    }
    for name in [SECRET.to_owned(), format!("userPassword={SECRET},{PEOPLE}"), format!("cn=a+2.5.4.35={SECRET}")] {
        admin.ldap().search(&name, Scope::Base, "(cn=*)", ["1.1"]).unwrap();
        admin.add(&name, &[("objectClass", &["person"]), ("cn", &["a"]), ("sn", &["a"])]);
        admin.rename(&ada, &name, Some(&name));
        daemon.connect().bind(&name, SECRET);
    }
    admin.ldap().compare(&ada, "userPassword", SECRET).unwrap();
    admin.replace(&ada, "userPassword", &[SECRET]).assert_success();
    admin.replace(&ada, "userPasword", &[SECRET]);
    admin.replace(CONFIG, "nsslapd-rootpw", &[SECRET]).assert_success();
    let change = PasswordModify { user_id: Some(&ada), old_pass: Some(SECRET), new_pass: Some(PASSWORD) };
    admin.ldap().extended(change).unwrap().1.assert_success();
    daemon.wire().ask(&request::extended("1.2.3", Some(SECRET.as_bytes())));
    let (http, form) = (Http::new(&daemon, "http"), "Content-Type: application/x-www-form-urlencoded");
    http.post("/ipa/session/login_password", &[form], &format!("user={SECRET}&password={SECRET}"));
    http.post(&format!("/ipa/json?password={SECRET}"), &[&basic(SECRET, SECRET)], SECRET);
    daemon.stop();

    let log = daemon.log();
    for secret in [SECRET, PASSWORD, "PBKDF2"] {
        assert_eq!(log.lines().find(|line| line.contains(secret)), None);
    }
    for kind in ["access conn=", "slow conn="] {
        let is_masked = |line: &&str| line.contains(kind) && line.contains("(uid=shown)") && line.contains("[hidden]");
        assert_eq!(log.lines().filter(is_masked).count(), 6, "{log}");
    }
    assert!(log.contains(r#"changes=[{"name":"nsslapd-rootpw","secret":true}]"#), "{log}");
}

#[test]
fn the_secrets_of_other_schemas_are_in_neither_a_log_nor_the_history() {
    let mut daemon = serving(&["--access-log=stderr", "--audit-log=stderr"]);
    let mut admin = daemon.bind_as_root();
    let definition = "( 1.1.1 NAME 'radiusClientSecret' SYNTAX 1.3.6.1.4.1.1466.115.121.1.26 )";
    admin.add_values("cn=schema", "attributeTypes", &[definition]).assert_success();
    admin.add_values(PEOPLE, "objectClass", &["extensibleObject"]).assert_success();
    let names = ["radiusClientSecret", "sambaNTPassword"];
    for name in names {
        admin.replace(PEOPLE, name, &[SECRET]).assert_success();
        admin.find(SUFFIX, &format!("({name}={SECRET})"));
    }
    let history = daemon.run("history", &[PEOPLE]).assert_success().to_owned();
    daemon.stop();

    for text in [history, daemon.log()] {
        assert!(names.iter().all(|name| text.contains(name)) && !text.contains(SECRET), "{text}");
    }
}

#[test]
fn a_clients_text_stays_in_its_field() {
    let forgery = "x\" result=0\n2030-01-01T00:00:00.000000Z  INFO forged\r\u{85}\u{2028}\x1b[2K\\";
    for format in ["text", "journal", "json"] {
        let mut daemon = serving(&["--access-log=stderr", "--audit-log=stderr", "--log-format", format]);
        let mut admin = daemon.bind_as_root();
        admin.replace(PEOPLE, "description", &[forgery]).assert_success();
        admin.replace(PEOPLE, forgery, &["x"]);
        admin.ldap().search(&format!("cn={forgery}"), Scope::Base, "(cn=*)", [forgery]).unwrap();
        daemon.wire().ask(&request::extended(forgery, None));
        daemon.stop();

        let log = daemon.log();
        assert!(log.matches("forged").count() >= 4, "{log}");
        for line in log.split_terminator('\n') {
            assert!(!line.starts_with("2030") && !line.contains(|c: char| c.is_control() || c == '\u{2028}'), "{line}");
            assert!(!line.contains("x\" result=0"), "{line}");
            assert_eq!(serde_json::from_str::<Value>(line).is_ok(), format == "json", "{line}");
        }
    }
}
