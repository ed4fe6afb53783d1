//! Signing in, and what keeps a session safe.

use super::visitor::assert_page;
use super::{ALICE, BOB, Visitor, page_of, sample};
use crate::support::http::Http;
use crate::support::{Outcome, PASSWORD, ROOT_DN};

#[test]
fn signing_in_leads_to_the_page_that_was_asked_for_if_it_is_one_of_ours() {
    let (daemon, _) = sample();
    let mut visitor = Visitor::new(&daemon, "http");
    let asked = visitor.get("/account/keys");
    assert_eq!(asked.header("location"), "/sign-in?next=%2Faccount%2Fkeys");
    assert_page(&visitor.follow(&asked), 200, r#"name="next" value="/account/keys""#);

    let cases =
        [("bob", "/account/keys", "/account/keys"), (BOB, "//example.com", "/directory"), (ROOT_DN, "", "/directory")];
    for (name, next, reached) in cases {
        let answer = visitor.post("/sign-in", &[("name", name), ("password", PASSWORD), ("next", next)]);
        assert_eq!(answer.header("location"), reached);
    }
}

#[test]
fn an_unknown_name_and_a_wrong_password_get_the_same_page() {
    let (daemon, _) = sample();
    let mut visitor = Visitor::new(&daemon, "http");
    let (known, unknown) = (visitor.sign_in("bob", "wrong"), visitor.sign_in("nobody", "wrong"));
    assert_page(&known, 422, "The name or the password is wrong.");
    assert_eq!(known.body.replace("\"bob\"", "\"nobody\""), unknown.body);
    assert_page(&visitor.sign_in("bob", ""), 422, "Type your password.");
    assert!(!visitor.is_signed_in());
}

#[test]
fn cookies_and_headers_are_strict() {
    let (daemon, _) = sample();
    let (mut plain, mut secure) = (Visitor::new(&daemon, "http"), Visitor::new(&daemon, "https"));
    let cookie = plain.sign_in("bob", PASSWORD).header("set-cookie").to_owned();
    assert!(
        cookie.starts_with("alder_session=") && cookie.ends_with("; Path=/; HttpOnly; SameSite=Strict"),
        "{cookie}"
    );
    let cookie = secure.sign_in("bob", PASSWORD).header("set-cookie").to_owned();
    assert!(cookie.starts_with("__Host-alder_session=") && cookie.ends_with("SameSite=Strict; Secure"), "{cookie}");

    for (path, status) in [("/directory", 200), ("/nowhere", 404), ("/sign-out", 405), ("/assets/console.js", 200)] {
        let answer = secure.get(path);
        let policy = answer.header("content-security-policy");
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{answer:?}");
        assert_eq!((answer.status, answer.header("cache-control")), (status, "no-store"));
        assert_eq!(answer.header("x-content-type-options"), "nosniff");
    }
}

#[test]
fn passwords_and_sessions_need_https_when_binds_do() {
    let (daemon, mut admin) = sample();
    let mut plain = Visitor::signed_in(&daemon, "bob");
    admin.replace("cn=config", "nsslapd-require-secure-binds", &["on"]).assert_success();
    assert_page(&plain.get("/directory"), 403, "need https");
    assert_page(&plain.sign_in("bob", PASSWORD), 403, "need https");
    assert_eq!(Visitor::new(&daemon, "https").sign_in("bob", PASSWORD).status, 303);
}

#[test]
fn a_form_needs_the_token_of_its_own_session_and_origin() {
    let (daemon, mut admin) = sample();
    let (mut alice, other) = (Visitor::signed_in(&daemon, "alice"), Visitor::signed_in(&daemon, "alice"));
    let (delete, own_token) = (page_of("delete", BOB), alice.token.clone());
    for token in ["", &other.token] {
        alice.token = token.to_owned();
        assert_page(&alice.post(&delete, &[]), 403, "comes from another site");
    }
    alice.token = own_token;
    assert_eq!(alice.post_with(&delete, &["Origin: https://example.com"], &[]).status, 403);
    assert_eq!(alice.get(&format!("{delete}&step=save&csrf={}", alice.token)).status, 200);
    assert!(admin.exists(BOB));
    assert_eq!(alice.post(&delete, &[]).status, 303);
    assert!(!admin.exists(BOB));

    let mut stranger = Visitor::new(&daemon, "http");
    assert_eq!(stranger.post("/sign-in", &[("name", "alice"), ("password", PASSWORD)]).status, 403);
}

#[test]
fn a_session_ends_on_signing_out_and_with_its_account() {
    let (daemon, mut admin) = sample();
    let mut bob = Visitor::signed_in(&daemon, "bob");
    let cookies = bob.cookies.clone();
    assert_eq!(bob.post("/sign-out", &[]).header("location"), "/sign-in");
    bob.cookies = cookies;
    assert!(!bob.is_signed_in());

    let (mut bob, mut alice) = (Visitor::signed_in(&daemon, "bob"), Visitor::signed_in(&daemon, "alice"));
    admin.replace(BOB, "nsAccountLock", &["true"]).assert_success();
    let answer = bob.get("/directory");
    assert_page(&bob.follow(&answer), 200, "Your session has ended");
    assert_page(&bob.sign_in("bob", PASSWORD), 422, "The account is inactivated.");
    admin.delete(ALICE).assert_success();
    assert!(!alice.is_signed_in());
}

#[test]
fn a_session_does_not_come_back_when_its_account_is_unlocked() {
    let (daemon, mut admin) = sample();
    let (mut bob, mut alice) = (Visitor::signed_in(&daemon, "bob"), Visitor::signed_in(&daemon, "alice"));
    for (dn, value) in [(BOB, "true"), (BOB, "false"), (ALICE, "false")] {
        admin.replace(dn, "nsAccountLock", &[value]).assert_success();
    }
    assert_eq!((bob.is_signed_in(), alice.is_signed_in()), (false, true));
}

#[test]
fn lockout_and_expiry_apply() {
    let (daemon, mut admin) = sample();
    let settings =
        [("passwordLockout", "on"), ("passwordMaxFailure", "2"), ("passwordExp", "on"), ("passwordGraceLimit", "1")];
    settings.iter().for_each(|(name, value)| admin.replace("cn=config", name, &[value]).assert_success());
    let mut visitor = Visitor::new(&daemon, "http");
    (0..2).for_each(|_| assert_eq!(visitor.sign_in("alice", "wrong").status, 422));
    assert_page(&visitor.sign_in("alice", PASSWORD), 422, "locked after too many wrong passwords");

    admin.replace(BOB, "passwordExpirationTime", &["20010101000000Z"]).assert_success();
    let last = visitor.sign_in("bob", PASSWORD);
    assert_eq!(last.header("location"), "/account/password");
    assert_page(&visitor.follow(&last), 200, "is good for 0 more sign-ins");
    assert_page(&Visitor::new(&daemon, "http").sign_in("bob", PASSWORD), 422, "ask an administrator to reset it");
    let change = [("password", PASSWORD), ("new_password", "Another-456"), ("repeated_password", "Another-456")];
    assert_eq!(visitor.post("/account/password", &change).status, 303);
    daemon.connect().bind(BOB, "Another-456").assert_success();
}

#[test]
fn a_body_past_its_limit_is_refused_unread() {
    let (daemon, _) = sample();
    let (http, cookie) = (Http::new(&daemon, "http"), Visitor::signed_in(&daemon, "bob").cookie_header());
    assert_page(&http.send("/sign-in", &["Content-Length: 65537"], ""), 413, "at most 65536 bytes");
    assert_page(&http.send("/account", &[&cookie, "Content-Length: 4194305"], ""), 413, "at most 4194304 bytes");
    assert_page(&http.post("/account", &[&cookie], &"a=&".repeat(5001)), 413, "at most 5000 fields");
}
