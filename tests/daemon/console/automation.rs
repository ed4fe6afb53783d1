use alder_model::dn::escape_value;

use super::visitor::assert_page;
use super::{BOB, HTML, Visitor, assert_html_is_text, encoded, sample};
use crate::support::browser::Browser;
use crate::support::{GROUPS, Outcome, PASSWORD, PEOPLE, ROOT_DN, SUFFIX};

const PLUGIN: &str = "cn=Auto Membership Plugin,cn=plugins,cn=config";
const MATCHES: &str = "#matches td:first-child > a";

#[test]
fn each_definition_shows_the_entries_that_it_matches_now() {
    let (daemon, mut admin) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    let named = |parent: &str| format!("cn={},{parent}", escape_value(HTML.as_bytes()));
    let person: [(&str, &[&str]); 2] = [("objectClass", &["inetOrgPerson"]), ("sn", &["x"])];
    admin.add(&named(PEOPLE), &person).assert_success();
    admin
        .add(&named(SUFFIX), &[("objectClass", &["nsFilteredRoleDefinition"]), ("nsRoleFilter", &["(sn=x)"])])
        .assert_success();
    // The rules act on an add, so Bob is not yet in the group where he now belongs.
    admin.replace(BOB, "departmentNumber", &["sales"]).assert_success();
    browser.sign_in(ROOT_DN, PASSWORD);
    browser.press("Automation");
    browser.press("sample private groups");
    browser.assert_shows(&format!("cn=luis,{GROUPS}"));
    assert_eq!(browser.text(MATCHES).lines().count(), 12);
    browser.check("managed-entries");

    browser.visit("/automation/membership");
    browser.press("sample departments");
    assert_html_is_text(&browser);
    browser.check("auto-membership");
    browser.press("sales");
    assert_eq!(browser.text(MATCHES), "bob\ncarol\nfemi\njonas");
    browser.press("office");
    assert_eq!(browser.text(MATCHES), format!("{HTML}\ngreta\nluis"));

    browser.visit("/automation/roles");
    assert_html_is_text(&browser);
    browser.check("automation");
    browser.press(HTML);
    assert_eq!(browser.text(MATCHES), HTML);
    assert_html_is_text(&browser);
    browser.press("Roles");
    browser.press("deployers");
    assert_eq!(browser.text(MATCHES), "alice\ndmitri\nelif\nhiro");
    browser.check("nested-role");
}

#[test]
fn the_rules_tell_nothing_that_a_search_would_hide() {
    let (daemon, mut admin) = sample();
    let definition = format!("cn=sample departments,{PLUGIN}");
    let sales = encoded(&[("dn", &definition), ("group", &format!("cn=sales,{GROUPS}"))]);
    let sales = format!("/automation/membership/definition?{sales}");
    let mut bob = Visitor::signed_in(&daemon, "bob");
    assert_page(&bob.get("/automation/membership"), 200, "No definitions that you may see");
    assert_eq!(bob.get(&sales).status, 404);

    let mut add_aci = |dn: &str, effect: &str, attribute: &str| {
        let aci = format!(
            r#"(targetattr="{attribute}")(version 3.0; acl "x"; {effect} (read, search) userdn="ldap:///{BOB}";)"#
        );
        admin.add_values(dn, "aci", &[&aci]).assert_success();
        let page = bob.get(&sales);
        assert_eq!(page.status, 200);
        ["carol", "femi", "jonas"].map(|name| page.body.contains(name))
    };
    assert_eq!(add_aci(PLUGIN, "allow", "*"), [true; 3]);
    assert_eq!(add_aci(&format!("uid=carol,{PEOPLE}"), "deny", "departmentNumber"), [false, true, true]);
    assert_eq!(add_aci(&format!("uid=femi,{PEOPLE}"), "deny", "objectClass"), [false, false, true]);
    assert_eq!(add_aci(&format!("cn=support,{definition}"), "deny", "autoMemberExclusiveRegex"), [false; 3]);
}

#[test]
fn a_fault_is_told_to_those_who_may_read_the_definition() {
    let (daemon, mut admin) = sample();
    let role = format!("cn=broken,{PEOPLE}");
    admin.add(&role, &[("objectClass", &["nsFilteredRoleDefinition"]), ("nsRoleFilter", &["(a=b"])]).assert_success();
    let definition = format!("/automation/roles/definition?{}", encoded(&[("dn", &role)]));
    for (name, is_told) in [("alice", true), ("bob", false)] {
        let mut visitor = Visitor::signed_in(&daemon, name);
        for (path, words) in [("/automation/roles", "has a fault"), (&definition, "does not parse")] {
            let page = visitor.get(path);
            assert_page(&page, 200, "broken");
            assert_eq!(page.body.contains(words), is_told, "{name} on {path}");
        }
    }
}
