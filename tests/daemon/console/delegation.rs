//! Permissions, privileges and roles, in the browser.

use super::permissions::{OLD_ACI, add_special_permissions};
use super::{ALICE, BOB, HTML, assert_html_is_text, page_of, sample};
use crate::support::browser::Browser;
use crate::support::{PASSWORD, PEOPLE, SUFFIX};

const ACI: &str = concat!(
    r#"(targetattr = "roomNumber || title")(target = "ldap:///uid=*,ou=people,dc=example,dc=com")"#,
    r#"(targetfilter = "(departmentNumber=sales)")(version 3.0;acl "permission:Seat sellers";allow (write) "#,
    r#"groupdn = "ldap:///cn=Seat sellers,cn=permissions,cn=pbac,dc=example,dc=com";)"#,
);

fn wait_for_preview(browser: &Browser, text: &str) {
    browser.wait_until(&format!("document.getElementById('preview').textContent.includes({text:?})"));
}

fn add_grouping(browser: &Browser, class: &str, name: &str) {
    browser.visit(&format!("/permissions/{class}s"));
    browser.press(&format!("New {class}"));
    browser.fill("Name", name);
    browser.fill("Description", HTML);
    browser.press("Save");
}

fn add_member(browser: &Browser, kind: &str, name: &str) {
    browser.fill(&format!("Name of a {kind}"), name);
    browser.press(&format!("Add the {kind}"));
}

#[test]
fn a_delegate_uses_a_permission_and_the_chain_says_why() {
    let (daemon, mut admin) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    let carol = format!("uid=carol,{PEOPLE}");
    browser.sign_in("alice", PASSWORD);
    browser.press("Permissions");
    browser.press("New permission");
    browser.fill("Name", "Seat sellers");
    browser.click("write");
    browser.click("user");
    browser.fill("Narrow the list", "ROOM");
    assert_eq!(browser.text("#picker label:not([hidden])"), "roomNumber");
    browser.click("roomNumber");
    browser.fill("Other attributes", "title");
    browser.fill("Filter", "(departmentNumber=");
    wait_for_preview(&browser, "Bad filter");
    browser.press("Save");
    assert!(browser.error_of("Filter").starts_with("Bad filter"), "{}", browser.text("main"));
    browser.fill("Filter", "departmentNumber=sales");
    wait_for_preview(&browser, ACI);
    assert_eq!(browser.text(".error"), "");
    assert!(admin.values(PEOPLE, "aci").is_empty());
    browser.check("permission-form");
    browser.press("Save");
    assert_eq!(admin.values(PEOPLE, "aci"), [ACI]);

    add_grouping(&browser, "privilege", HTML);
    add_member(&browser, "permission", "Seat sellers");
    assert_html_is_text(&browser);
    add_grouping(&browser, "role", "Facilities");
    add_member(&browser, "privilege", HTML);
    add_member(&browser, "group", "nobody");
    assert_eq!(browser.error_of("Name of a group"), "nobody cannot be added: not found.");
    add_member(&browser, "group", "engineering");
    assert_html_is_text(&browser);
    assert_eq!(browser.text("main h2, main dt"), "Privileges\nUsers\nGroups");
    browser.check("role");

    browser.press("Why?");
    for (label, text) in [("Person", "bob"), ("Entry", "carol"), ("Attribute", "roomNumber")] {
        browser.fill(label, text);
    }
    browser.click("write");
    browser.press("Explain");
    assert_eq!(browser.text(".verdict > *"), "Allowed\nbob may write roomNumber of carol");
    assert_eq!(browser.text(".chain .kind"), "Person\nGroup\nRole\nPrivilege\nPermission\nACI\nEntry");
    let chain = ["bob", "engineering", "Facilities", HTML, "Seat sellers", "permission:Seat sellers", "carol"];
    assert_eq!(browser.text(".chain strong, .chain summary"), chain.join("\n"));
    assert_html_is_text(&browser);
    browser.check("why-allowed");
    browser.press("Seat sellers");
    assert_html_is_text(&browser);
    browser.check("permission");

    browser.press("Sign out");
    browser.sign_in(BOB, PASSWORD);
    browser.visit(&page_of("entry", ALICE));
    browser.assert_shows("This entry is read-only for you.");
    browser.visit(&page_of("edit", &carol));
    browser.fill("Another attribute", "roomNumber");
    browser.press("Add it");
    browser.fill("roomNumber", "4.12");
    browser.press("Preview");
    browser.press("Save");
    assert_eq!(admin.values(&carol, "roomNumber"), ["4.12"]);
}

#[test]
fn each_kind_of_permission_is_shown_for_what_it_is() {
    let (daemon, mut admin) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    add_special_permissions(&mut admin);
    browser.sign_in("alice", PASSWORD);
    browser.press("Permissions");
    assert_eq!(browser.text("tbody td:first-child"), "Locked SYSTEM\nManaged managed\nOld old-style");
    browser.check("permissions");
    browser.press("Old");
    assert_eq!(browser.script("return document.querySelector('.aci').textContent"), OLD_ACI);
    browser.check("permission-old");
    browser.press("Upgrade");
    assert_eq!(browser.text(".badge"), "");
    assert!(!admin.values(SUFFIX, "aci").contains(&OLD_ACI.to_owned()));
    browser.press("Edit");
    browser.fill("Target group", HTML);
    wait_for_preview(&browser, "<marquee>x</marquee>");
    assert_eq!(browser.script("return document.querySelectorAll('marquee, body script').length"), 0);

    browser.visit("/permissions/edit?of=Managed");
    browser.check("permission-managed");
    browser.visit("/permissions/show?of=Locked");
    assert_eq!(browser.text(".heading .button"), "Delete\nEntry");
    browser.press("Delete");
    browser.check("permission-delete");

    add_grouping(&browser, "role", HTML);
    for page in ["Delete", "Cancel", "Edit"] {
        browser.press(page);
        assert_html_is_text(&browser);
    }
    browser.check("role-form");
    browser.press("Roles");
    assert_html_is_text(&browser);
}
