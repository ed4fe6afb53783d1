//! The web console, in real Chromium and over plain HTTP.

mod accessibility;
mod account;
mod automation;
mod delegation;
mod directory;
mod editor;
mod kept_forms;
mod paging;
mod permissions;
mod sessions;
mod status;
pub mod visitor;
mod why;

use visitor::Visitor;

use crate::support::browser::Browser;
use crate::support::{Client, Daemon, Outcome, PASSWORD, SUFFIX};

const ALICE: &str = "uid=alice,ou=people,dc=example,dc=com";
const BOB: &str = "uid=bob,ou=people,dc=example,dc=com";
const HTML: &str = r#""'></textarea></title><marquee>x</marquee><script>document.title='run'</script>&lt;"#;

/// Serves the sample over HTTP too. Alice is an administrator and Bob is not; both have the usual password.
fn sample() -> (Daemon, Client) {
    let mut daemon = Daemon::stopped();
    let listeners = ["ldap", "http", "https"].map(|scheme| format!("--listen={scheme}://127.0.0.1:0"));
    daemon.serve_with(daemon.command("serve").args(["--suffix", SUFFIX, "--populate", "sample"]).args(listeners));
    daemon.hash_cheaply();
    let mut admin = daemon.bind_as_root();
    admin.add_values("cn=administrators,ou=groups,dc=example,dc=com", "member", &[ALICE]).assert_success();
    for dn in [ALICE, BOB] {
        admin.replace(dn, "userPassword", &[PASSWORD]).assert_success();
    }
    (daemon, admin)
}

fn encoded(fields: &[(&str, &str)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
}

/// The path of one of the pages about an entry.
fn page_of(page: &str, dn: &str) -> String {
    format!("/directory/{page}?{}", encoded(&[("dn", dn)]))
}

/// The page shows [`HTML`], and none of it has become an element.
#[track_caller]
fn assert_html_is_text(browser: &Browser) {
    browser.assert_shows(HTML);
    assert_eq!(browser.script("return document.querySelectorAll('marquee, body script').length"), 0);
}
