use alder_model::dn::escape_value;

use super::visitor::{assert_page, between};
use super::{HTML, Visitor, assert_html_is_text, sample};
use crate::support::browser::Browser;
use crate::support::{GROUPS, Outcome, PASSWORD, PEOPLE, SUFFIX};

#[test]
fn a_denial_who_can_and_the_findings_can_be_read() {
    let (daemon, mut admin) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    let person = format!("cn={},{PEOPLE}", escape_value(HTML.as_bytes()));
    admin.add(&person, &[("objectClass", &["inetOrgPerson"]), ("sn", &["x"])]).assert_success();
    let aci = format!(
        r#"(targetattr="mobile")(version 3.0; acl "<marquee>"; allow (write) groupdn="ldap:///cn=gone,{GROUPS}";)"#
    );
    admin.add_values(SUFFIX, "aci", &[&aci]).assert_success();
    browser.sign_in("alice", PASSWORD);
    browser.press("Why?");
    for (label, text) in [("Person", "nobody"), ("Entry", &person), ("Attribute", "userPassword")] {
        browser.fill(label, text);
    }
    browser.press("Explain");
    assert!(browser.error_of("Person").starts_with("There is no entry uid=nobody"), "{}", browser.text("main"));
    browser.fill("Person", "alice");
    browser.press("Explain");
    assert_eq!(browser.text(".chain.denied summary"), "Nobody reads passwords");
    browser.assert_shows("overruled by the deny");
    assert_html_is_text(&browser);
    browser.check("why-denied");

    browser.fill("Person", "bob");
    browser.fill("Attribute", "mobile");
    browser.click("write");
    browser.press("Explain");
    assert_eq!(browser.text(".chain.broken .decisive strong"), "No ACI allows it");
    browser.assert_shows("near miss");
    browser.check("why-no-aci");

    browser.press("Who can");
    assert_eq!(browser.text("#answer .names a"), format!("alice\n{HTML}"));
    assert_html_is_text(&browser);
    browser.check("who-can");
    browser.press(HTML);
    assert_eq!(browser.text(".chain.allowed summary"), "People keep their own details and SSH keys");

    browser.press("Findings");
    browser.assert_shows("missing-group");
    browser.assert_shows("<marquee>");
    browser.check("findings");
}

#[test]
fn only_those_who_may_read_the_grounds_get_an_answer() {
    let (daemon, _) = sample();
    let [mut alice, mut bob] = ["alice", "bob"].map(|name| Visitor::signed_in(&daemon, name));
    let question = "?entry=carol&right=write&attribute=mail";
    for (path, status) in [("/why", 422), ("/why/who-can", 422), ("/why/findings", 403)] {
        assert_eq!(alice.get(&format!("{path}{question}")).status, 200);
        let refused = bob.get(&format!("{path}{question}"));
        assert_page(&refused, status, "only for someone who may read");
        assert!(!refused.body.contains("Administrators"));
    }
    let faults = [
        ("entry", "nobody"),
        ("entry", "=,"),
        ("attribute", "shoeSize"),
        ("attribute", "a+b"),
        ("right", "fly"),
        ("address", "here"),
        ("ssf", "-1"),
        ("time", "noon"),
        ("to", "bob"),
        ("host_name", "h"),
    ];
    for (field, text) in faults {
        let answer = alice.get(&format!("/why?{field}={text}&{}", &question[1..]));
        let shown: Vec<_> = between(&answer.body, r#" id="error-"#, "\"").collect();
        assert_eq!((answer.status, shown), (422, vec![field]), "{text}");
    }
}
