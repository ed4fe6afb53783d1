//! Who gets to call the API over HTTP.

use super::{JSON, Site};
use crate::support::http::{Answer, Http, basic};
use crate::support::{Outcome, PASSWORD, SUFFIX};

const FORM: &str = "Content-Type: application/x-www-form-urlencoded";
const LOGIN: &str = "/ipa/session/login_password";
const FIND: &str = r#"{"method": "role_find", "params": [[], {}]}"#;

/// `credentials` is a header.
fn find(site: &Site, credentials: &str) -> Answer {
    Http::new(&site.daemon, "http").post("/ipa/session/json", &[JSON, credentials], FIND)
}

/// Returns the header that sends the cookie back.
fn log_in(site: &Site, user: &str) -> String {
    let answer = Http::new(&site.daemon, "http").post(LOGIN, &[FORM], &format!("user={user}&password={PASSWORD}"));
    assert_eq!(answer.status, 200, "{answer:?}");
    format!("Cookie: other=1; {}", answer.header("set-cookie").split(';').next().unwrap())
}

#[test]
fn a_caller_is_a_dn_or_a_user_name_with_its_password() {
    Site::on_both_trees(|site| {
        assert_eq!(find(&site, &basic("ada", PASSWORD)).status, 200);
        assert_eq!(find(&site, &basic(&site.user("ada"), PASSWORD)).status, 200);
        for bad in
            ["Accept: */*", "Authorization: Basic !", "Cookie: ipa_session=guess", &basic("ada", ""), &basic("", "")]
        {
            let answer = find(&site, bad);
            assert!(answer.status == 401 && answer.header("www-authenticate").starts_with("Basic"), "{answer:?}");
        }
        let [wrong, unknown] = ["ada", "nobody"].map(|name| find(&site, &basic(name, "wrong")));
        assert_eq!((wrong.status, wrong.body), (401, unknown.body));
    });
}

#[test]
fn wrong_passwords_lock_the_account_and_a_reset_one_must_be_changed_first() {
    let mut site = Site::plain();
    for (name, value) in [("passwordLockout", "on"), ("passwordMaxFailure", "2"), ("passwordMustChange", "on")] {
        site.admin.replace("cn=config", name, &[value]).assert_success();
    }
    let (ada, bob, session) = (site.user("ada"), site.user("bob"), log_in(&site, "ada"));
    (0..2).for_each(|_| assert_eq!(find(&site, &basic("ada", "wrong")).status, 401));
    assert_eq!(find(&site, &basic("ada", PASSWORD)).header("x-ipa-rejection-reason"), "user-locked");
    assert_eq!(find(&site, &session).status, 401);
    assert_ne!(site.daemon.connect().bind(&ada, PASSWORD).rc, 0);

    site.admin.replace(&bob, "userPassword", &["Reset-456"]).assert_success();
    assert_eq!(find(&site, &basic("bob", "Reset-456")).header("x-ipa-rejection-reason"), "password-expired");
}

#[test]
fn a_session_remembers_who_and_not_what_they_may_do() {
    let mut site = Site::plain();
    site.json("role add Desk");
    site.allow("ada", "read, search", r#"="*""#);
    let session = log_in(&site, "ada");
    assert!(find(&site, &session).body.contains("1 role matched"));

    site.admin.replace(SUFFIX, "aci", &[]).assert_success();

    assert!(find(&site, &session).body.contains("0 roles matched"));
}

#[test]
fn a_session_ends_with_its_account_its_password_or_a_logout() {
    let mut site = Site::plain();
    let ada = site.user("ada");
    type Ending<'a> = &'a dyn Fn(&mut Site, &str);
    let endings: [Ending; 5] = [
        &|site, session| drop(Http::new(&site.daemon, "http").post("/ipa/session/logout", &[session], "")),
        &|site, _| site.admin.replace(&ada, "userPassword", &[PASSWORD]).assert_success(),
        &|site, _| (0..32).for_each(|_| drop(log_in(site, "ada"))),
        &|site, _| {
            site.admin.delete(&ada).assert_success();
            site.add_user("ada");
        },
        &|site, _| site.admin.replace(&ada, "nsAccountLock", &["true"]).assert_success(),
    ];
    let other = log_in(&site, "bob");
    for (position, end) in endings.into_iter().enumerate() {
        let session = log_in(&site, "ada");
        assert_eq!(find(&site, &session).status, 200);
        end(&mut site, &session);
        assert_eq!(find(&site, &session).status, 401, "ending {position}");
    }
    assert_eq!(find(&site, &other).status, 200);
}

#[test]
fn https_works_where_plain_http_is_refused() {
    let mut site = Site::plain();
    site.admin.replace("cn=config", "nsslapd-require-secure-binds", &["on"]).assert_success();
    assert_eq!(find(&site, &basic("ada", PASSWORD)).status, 403);

    let answer = Http::new(&site.daemon, "https").post(LOGIN, &[FORM], &format!("user=ada&password={PASSWORD}"));

    let (cookie, flags) = answer.header("set-cookie").split_once("; ").unwrap();
    assert_eq!(flags, "Path=/ipa; Max-Age=43200; HttpOnly; SameSite=Strict; Secure");
    let session = format!("Cookie: {cookie}");
    assert_eq!(Http::new(&site.daemon, "https").post("/ipa/session/json", &[JSON, &session], FIND).status, 200);
    assert_eq!(find(&site, &session).status, 403);
}

#[test]
fn what_a_foreign_page_could_send_and_what_is_too_large_is_refused() {
    let site = Site::plain();
    let (http, ada) = (Http::new(&site.daemon, "http"), basic("ada", PASSWORD));

    assert_eq!(http.post("/ipa/json", &["Content-Type: text/plain", &ada], FIND).status, 415);
    assert_eq!(http.post("/ipa/json", &["Content-Type: Application/JSON; charset=utf-8", &ada], FIND).status, 200);
    let form = format!("user=ada&password={PASSWORD}");
    assert_eq!(http.post(LOGIN, &[FORM, "Origin: https://elsewhere.example"], &form).status, 403);
    assert_eq!(http.post(LOGIN, &[FORM, &format!("Origin: {}", site.daemon.url_for("http"))], &form).status, 200);
    assert_eq!(http.send("/ipa/json", &[JSON, &ada, "Content-Length: 1048577"], "").status, 413);
    assert_eq!(http.post("/nowhere", &[], "").status, 404);
}
