//! What the scenarios cannot ask of controls, or cannot see in their answers.

use crate::support::request::{self, Search, attribute, change, control, controls};
use crate::support::tools::Tools;
use crate::support::{BASE_LDIF, Daemon, GROUPS, Outcome, PASSWORD, PEOPLE, ResultCode, Run, SUFFIX, require_program};

const ADA: &str = "uid=ada,ou=people,dc=example,dc=com";

fn search(daemon: &Daemon, arguments: &[&str]) -> String {
    let mut command = Tools::new(daemon, "ldap").command("ldapsearch");
    command.args(["-o", "ldif-wrap=no"]).args(arguments).run_with_input("q\n").assert_success().to_owned()
}

#[test]
fn matched_values_narrow_the_values_and_not_the_entries() {
    if !require_program("ldapsearch") {
        return;
    }
    let daemon = Daemon::with_entries(&format!(
        "dn: {ADA}\nobjectClass: inetOrgPerson\ncn: Ada\nsn: King\nmail: ada@example.com\nmail: ada@example.org\n\n"
    ));
    let matched = |items: &str| search(&daemon, &["-LLL", "-b", ADA, "-E", &format!("!mv=({items})")]);

    assert_eq!(matched("(mail=*.ORG)(name=king)"), format!("dn: {ADA}\nsn: King\nmail: ada@example.org\n\n"));
    assert_eq!(matched("(shoeSize=44)"), format!("dn: {ADA}\n\n"));
}

#[test]
fn ldapsearch_reads_the_responses_to_sort_and_dereference() {
    if !require_program("ldapsearch") {
        return;
    }
    let daemon = Daemon::with_entries(&format!(
        "dn: {ADA}\nobjectClass: account\n\ndn: cn=team,{GROUPS}\nobjectClass: groupOfNames\nmember: {ADA}\n\n"
    ));

    let sorted = search(&daemon, &["-b", SUFFIX, "-E", "!sss=-ou", "-E", "!deref=member:uid", "1.1"]);
    assert!(sorted.contains("sortResult: (0)") && sorted.contains(&format!("member: <uid=ada>;{ADA}")), "{sorted}");

    let unsorted = search(&daemon, &["-b", SUFFIX, "-E", "sss=ou:1.2.3", "1.1"]);
    assert!(unsorted.contains("sortResult: (18)") && unsorted.contains("numEntries: 5"), "{unsorted}");

    let pages = search(&daemon, &["-b", SUFFIX, "-E", "sss=shoeSize", "-E", "pr=2/noprompt", "1.1"]);
    assert_eq!(pages.matches("sortResult: (16)").count(), 3, "{pages}");
}

#[test]
fn a_referral_is_made_to_name_the_target() {
    let daemon = Daemon::with_entries(&format!(
        "dn: ou=east,{SUFFIX}\nobjectClass: referral\nobjectClass: extensibleObject\nref: ldap://east.example.com/o=east A label\n\n"
    ));
    let (mut wire, target) = (daemon.wire_as_root(), format!("cn=who? me,ou=a,ou=east,{SUFFIX}"));

    let result = wire.ask(&request::delete(&target));
    assert_eq!(result.refs, ["ldap://east.example.com/cn=who%3F%20me,ou=a,o=east"]);
    assert_eq!(result.matched, format!("ou=east,{SUFFIX}"));
    let result = wire.ask(&Search::below(format!("ou=east,{SUFFIX}")).encode());
    assert_eq!(result.refs, ["ldap://east.example.com/o=east??sub"]);
    let result = wire.ask(&request::rename(GROUPS, "ou=groups", Some(target.as_bytes())));
    result.assert_refused(ResultCode::AffectsMultipleDsas, "new name");

    let url = "ldap://east.example.com/o=east?cn?one?(cn=*)?!x-need=1";
    let (change, manage) =
        (change("replace", attribute("ref", &[url])), control("2.16.840.1.113730.3.4.2", true, None));
    wire.ask(&[request::modify(format!("ou=east,{SUFFIX}"), [change]), controls([manage])].concat()).assert_success();
    let result = wire.ask(&request::delete(format!("ou=east,{SUFFIX}")));
    assert_eq!(result.refs, ["ldap://east.example.com/o=east????!x-need=1"]);
}

#[test]
fn an_assertion_does_not_tell_a_hidden_entry_from_a_missing_one() {
    let daemon = Daemon::with_base();
    let assertion = controls([control("1.3.6.1.1.12", true, Some(&request::filter("(ou=*)")))]);
    let requests: [fn(&str) -> Vec<u8>; _] =
        [|dn| request::delete(dn), |dn| request::compare(dn, "ou", "x"), |dn| Search::below(dn).encode()];
    for request in requests {
        let [hidden, missing] = [PEOPLE, &format!("ou=nobody,{SUFFIX}")]
            .map(|dn| daemon.wire().ask(&[request(dn), assertion.clone()].concat()));
        assert_ne!(hidden.rc, 0);
        assert_eq!(hidden.to_string(), missing.to_string());
    }
}

#[test]
fn a_permissive_modify_that_skips_a_password_neither_doubles_nor_renews_it() {
    let daemon = Daemon::with_base();
    let (mut admin, mut wire) = (daemon.bind_as_root(), daemon.wire_as_root());
    let (ada, end) = (admin.add_person("ada"), "20990101000000Z");
    admin.replace(&ada, "userPassword", &[PASSWORD]).assert_success();
    admin.replace("cn=config", "passwordExp", &["on"]).assert_success();
    admin.replace(&ada, "passwordExpirationTime", &[end]).assert_success();
    let stored = admin.values(&ada, "userPassword");
    let mut permissive = |kind, password| {
        let modify = request::modify(&ada, [change(kind, attribute("userPassword", &[password]))]);
        wire.ask(&[modify, controls([control("1.2.840.113556.1.4.1413", true, None)])].concat()).assert_success();
    };

    permissive("add", PASSWORD);
    permissive("delete", "not her password");
    assert_eq!(admin.values(&ada, "userPassword"), stored);
    assert_eq!(admin.values(&ada, "passwordExpirationTime"), [end]);

    permissive("add", "a second password");
    assert_eq!(admin.values(&ada, "userPassword").len(), 2);
    assert_ne!(admin.values(&ada, "passwordExpirationTime"), [end]);
}

#[test]
fn a_sort_of_many_slices_keeps_its_order_through_all_pages() {
    if !require_program("ldapsearch") {
        return;
    }
    let numbers = || (0..3000).map(|step| step * 7 % 3000 - 1500);
    let account = |number| {
        format!(
            "dn: uid={number},{PEOPLE}\nobjectClass: account\nobjectClass: shadowAccount\nuid: {number}\nshadowMax: {number}\n\n"
        )
    };
    let daemon = Daemon::with_ldif(&(BASE_LDIF.to_owned() + &numbers().map(account).collect::<String>()));

    let found = search(&daemon, &["-b", PEOPLE, "-E", "!sss=-shadowMax", "-E", "!pr=700/noprompt", "shadowMax"]);

    let found = found.lines().filter_map(|line| line.strip_prefix("shadowMax: ")?.parse().ok());
    assert_eq!(found.collect::<Vec<i32>>(), (-1500..1500).rev().collect::<Vec<_>>());
}
