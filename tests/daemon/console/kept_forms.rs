//! A form that is sent after its session has ended.

use super::visitor::{assert_page, between};
use super::{ALICE, BOB, HTML, Visitor, assert_html_is_text, page_of, sample};
use crate::support::browser::Browser;
use crate::support::http::Answer;
use crate::support::{Outcome, PASSWORD, PEOPLE};

const OWN_PAGE: [&str; 2] = ["Origin: https://proxy.example.com", "Sec-Fetch-Site: same-origin"];

fn hidden(page: &Answer, name: &str) -> String {
    between(&page.body, &format!(r#"name="{name}" value=""#), "\"").next().unwrap().to_owned()
}

/// The page that follows on sending the form without a session, and signing in.
fn after_signing_in(visitor: &mut Visitor, path: &str, fields: &[(&str, &str)]) -> Answer {
    visitor.cookies.clear();
    let asked = visitor.post_with(path, &OWN_PAGE, fields);
    assert_page(&asked, 200, "sign in again to get your form back");
    let (next, kept) = (hidden(&asked, "next"), hidden(&asked, "kept"));
    let answer =
        visitor.post("/sign-in", &[("name", "alice"), ("password", PASSWORD), ("next", &next), ("kept", &kept)]);
    visitor.follow(&answer)
}

#[test]
fn the_editor_comes_back_with_what_was_typed_and_can_be_saved() {
    let (daemon, mut admin) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    browser.sign_in("alice", PASSWORD);
    browser.visit(&page_of("edit", BOB));
    browser.fill("givenName", HTML);
    admin.replace(ALICE, "userPassword", &["Another-456"]).assert_success();
    browser.press("Preview");
    for password in [PASSWORD, "Another-456"] {
        browser.fill("User name or DN", "alice");
        browser.fill("Password", password);
        browser.press("Sign in");
    }
    browser.assert_shows("Nothing was saved");
    assert_eq!(browser.values("givenName"), [HTML]);
    browser.press("Preview");
    browser.press("Save");
    browser.assert_shows("The changes are saved");
    assert_html_is_text(&browser);
}

#[test]
fn it_is_shown_again_and_never_carried_out() {
    let (daemon, mut admin) = sample();
    let mut alice = Visitor::new(&daemon, "http");
    assert_page(&after_signing_in(&mut alice, "/directory/delete", &[("dn", BOB)]), 200, "Delete bob?");
    assert!(admin.exists(BOB));

    let unit = [("dn", PEOPLE), ("naming", "ou"), ("seen.ou", ""), ("value.ou", "typed"), ("step", "save")];
    assert!(after_signing_in(&mut alice, "/directory/add", &unit).body.contains(r#"name="value.ou" value="typed""#));
    let permission = [("version", "1"), ("name", "Typed"), ("right", "write"), ("attribute", "mobile")];
    assert_page(&after_signing_in(&mut alice, "/permissions/edit", &permission), 200, r#"value="write" checked"#);
}

#[test]
fn passwords_and_the_forms_of_other_sites_are_not_kept() {
    let (daemon, _) = sample();
    let mut visitor = Visitor::new(&daemon, "http");
    let secrets = [("password", "a"), ("new_password", "b"), ("repeated_password", "b"), ("key", "PRIVATE KEY")];
    assert_eq!(hidden(&visitor.post_with("/account/password", &OWN_PAGE, &secrets), "kept"), "");
    for headers in [&["Origin: https://example.com"][..], &[]] {
        assert_eq!(visitor.post_with("/directory/delete", headers, &[("dn", BOB)]).header("location"), "/sign-in");
    }
}

#[test]
fn a_form_from_before_a_sign_in_in_another_tab_is_shown_again() {
    let (daemon, mut admin) = sample();
    let mut alice = Visitor::signed_in(&daemon, "alice");
    "stale".clone_into(&mut alice.token);
    let answer = alice.post_with(
        "/directory/move",
        &OWN_PAGE,
        &[("dn", BOB), ("rdn", "uid=rob"), ("parent", PEOPLE), ("step", "save")],
    );
    assert_page(&alice.follow(&answer), 200, r#"value="uid=rob""#);
    assert!(admin.exists(BOB));
}
