use super::visitor::assert_page;
use super::{BOB, Visitor, page_of, sample};
use crate::support::browser::{Browser, ENTER, TAB};
use crate::support::{Outcome, PASSWORD, ROOT_DN};

const KEY: &str = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAILshyodKgAfZ+Rpzquj9nRhAOFejP5LUwBG9xIdK5p5N bob@laptop";
/// As `ssh-keygen -l` prints it.
const FINGERPRINT: &str = "SHA256:A7MxH/BERaBzqtORd/OJomoFRh+Uw2wwxE+15G3+A7k";

#[test]
fn a_newcomer_chooses_a_password_by_keyboard_then_fills_in_details_and_a_key() {
    let (daemon, mut admin) = sample();
    let Some(browser) = Browser::start(&daemon) else { return };
    for name in ["passwordMustChange", "passwordCheckSyntax"] {
        admin.replace("cn=config", name, &["on"]).assert_success();
    }
    admin.replace(BOB, "userPassword", &["Given-123"]).assert_success();
    let type_in = |fields: &[&str]| {
        browser.wait_until("document.activeElement.matches('input')");
        browser.leave(|| browser.keys(&(fields.join(TAB) + ENTER)));
    };

    browser.visit("/account");
    type_in(&["bob", "wrong"]);
    assert_eq!(browser.error_of("Password"), "The name or the password is wrong.");
    assert_eq!(browser.values("User name or DN"), ["bob"]);
    browser.check("sign-in");
    type_in(&["Given-123"]);
    type_in(&["Given-123", "short", "short"]);
    assert!(browser.error_of("New password").starts_with("The password "));
    assert!(!Visitor::new(&daemon, "http").sign_in("bob", "Given-123").header("set-cookie").contains("session"));
    browser.check("choose-password");
    browser.fill("The password that you were given", "Given-123");
    browser.keys(TAB);
    type_in(&["Chosen-456", "Chosen-456"]);
    daemon.connect().bind(BOB, "Chosen-456").assert_success();

    browser.assert_shows("bob@example.com\nread-only");
    browser.fill("mobile", "+1 555 0100");
    browser.check("account");
    browser.press("Save");
    assert_eq!(admin.values(BOB, "mobile"), ["+1 555 0100"]);

    browser.press("SSH keys");
    browser.fill("Public key", &format!("{KEY}\n"));
    browser.press("Add the key");
    browser.assert_shows(FINGERPRINT);
    assert_eq!(admin.values(BOB, "sshPublicKey"), [KEY]);
    browser.check("account-keys");
    browser.press("Remove");
    assert!(admin.values(BOB, "sshPublicKey").is_empty());

    browser.press("Password");
    browser.check("account-password");
    browser.visit(&page_of("entry", BOB));
    browser.check("entry-own");
    browser.visit(&page_of("entry", "cn=config"));
    browser.check("not-found");
    browser.press("Sign out");
    assert_eq!(browser.text("h1"), "Sign in");
}

#[test]
fn a_new_password_needs_the_present_one_and_ends_the_other_sessions() {
    let (daemon, _) = sample();
    for dn in [BOB, ROOT_DN] {
        let (mut here, mut elsewhere) = (Visitor::signed_in(&daemon, dn), Visitor::signed_in(&daemon, dn));
        let mut change = |old, again| {
            here.post(
                "/account/password",
                &[("password", old), ("new_password", "New-456"), ("repeated_password", again)],
            )
        };
        assert_page(&change("wrong", "New-456"), 422, r#"id="error-password""#);
        assert_page(&change("", "New-456"), 422, "Type your present password.");
        assert_page(&change(PASSWORD, "new-456"), 422, "The two passwords differ.");
        assert!(elsewhere.is_signed_in());
        assert_eq!(change(PASSWORD, "New-456").status, 303);
        assert!(here.is_signed_in() && !elsewhere.is_signed_in());
        daemon.connect().bind(dn, "New-456").assert_success();
    }
}

#[test]
fn only_one_whole_public_key_is_taken() {
    let (daemon, mut admin) = sample();
    let mut bob = Visitor::signed_in(&daemon, "bob");
    let mut add = |key: &str| bob.post("/account/keys", &[("key", key)]);
    let private = add("-----BEGIN OPENSSH PRIVATE KEY-----\nc2VjcmV0\n-----END OPENSSH PRIVATE KEY-----");
    assert_page(&private, 422, "This is a private key");
    assert!(!private.body.contains("c2VjcmV0"));
    assert_page(&add(&KEY[..60]), 422, "The key is cut short.");
    assert_page(&add(&KEY.replace("ssh-ed25519", "ssh-rsa")), 422, "This is not a public key");
    assert_page(&add(&format!("{KEY}\n{KEY}")), 422, "one key at a time");
    assert_eq!(add(&format!("\u{feff}{KEY}\r\n\r\n")).status, 303);
    assert_page(&add(&format!("{KEY} again")), 422, "You have this key already.");
    assert_eq!(admin.values(BOB, "sshPublicKey"), [KEY]);
}
