//! Paged results (RFC 2696), page by page.

use ldap3::controls::{PagedResults, RawControl};
use ldap3::{LdapResult, Scope, SearchEntry};

use crate::support::{Client, Daemon, GROUPS, Outcome, PEOPLE, ResultCode};

const ACCOUNTS: usize = 25;

fn accounts() -> Vec<String> {
    (0..ACCOUNTS).map(|number| format!("uid={number:02},{PEOPLE}")).collect()
}

fn daemon_with_accounts() -> Daemon {
    let accounts: String = accounts().iter().map(|dn| format!("dn: {dn}\nobjectClass: account\n\n")).collect();
    Daemon::with_entries(&accounts)
}

struct Page {
    names: Vec<String>,
    result: LdapResult,
}

impl Page {
    fn fetch(client: &mut Client, size: i32, cookie: &[u8]) -> Self {
        let control = RawControl { crit: true, ..PagedResults { size, cookie: cookie.to_vec() }.into() };
        let found =
            client.ldap().with_controls(control).search(PEOPLE, Scope::OneLevel, "(!(l=away))", ["1.1"]).unwrap();
        Self { names: found.0.into_iter().map(|entry| SearchEntry::construct(entry).dn).collect(), result: found.1 }
    }

    #[track_caller]
    fn cookie(&self) -> Vec<u8> {
        self.result.assert_success();
        self.result.ctrls.first().expect("a paged results control").1.parse::<PagedResults>().cookie
    }

    /// This page and all that follow it.
    fn and_the_rest(self, client: &mut Client, size: i32) -> Vec<Vec<String>> {
        let (mut cookie, mut pages) = (self.cookie(), vec![self.names]);
        while !cookie.is_empty() {
            assert!(pages.len() <= ACCOUNTS, "the pages never end");
            let page = Self::fetch(client, size, &cookie);
            cookie = page.cookie();
            pages.push(page.names);
        }
        pages
    }
}

fn sorted(pages: &[Vec<String>]) -> Vec<String> {
    let mut names = pages.concat();
    names.sort();
    names
}

#[test]
fn the_pages_hold_every_entry_once() {
    let daemon = daemon_with_accounts();
    let mut admin = daemon.bind_as_root();

    let pages = Page::fetch(&mut admin, 10, b"").and_the_rest(&mut admin, 10);

    assert_eq!(pages.iter().map(Vec::len).collect::<Vec<_>>(), [10, 10, 5]);
    assert_eq!(sorted(&pages), accounts());
}

#[test]
fn two_paged_searches_on_one_connection_keep_their_own_places() {
    let daemon = daemon_with_accounts();
    let mut admin = daemon.bind_as_root();

    let (first, second) = (Page::fetch(&mut admin, 3, b""), Page::fetch(&mut admin, 7, b""));

    assert_eq!(sorted(&first.and_the_rest(&mut admin, 5)), accounts());
    assert_eq!(sorted(&second.and_the_rest(&mut admin, 5)), accounts());
}

#[test]
fn a_page_of_size_0_ends_the_search() {
    let daemon = daemon_with_accounts();
    let mut admin = daemon.bind_as_root();
    let cookie = Page::fetch(&mut admin, 10, b"").cookie();

    let last = Page::fetch(&mut admin, 0, &cookie);

    assert!(last.names.is_empty() && last.cookie().is_empty());
    Page::fetch(&mut admin, 10, &cookie).result.assert_refused(ResultCode::UnavailableCriticalExtension, "cookie");
}

#[test]
fn a_cookie_that_this_connection_never_got_is_refused() {
    let daemon = daemon_with_accounts();
    let mut owner = daemon.bind_as_root();
    let foreign = Page::fetch(&mut owner, 10, b"").cookie();

    for cookie in [&b"never issued"[..], &foreign] {
        let page = Page::fetch(&mut daemon.bind_as_root(), 10, cookie);
        page.result.assert_refused(ResultCode::UnavailableCriticalExtension, "cookie");
        assert!(page.names.is_empty());
    }
}

#[test]
fn a_cookie_carries_no_rights_past_a_bind() {
    let daemon = daemon_with_accounts();
    let mut client = daemon.bind_as_root();
    let cookie = Page::fetch(&mut client, 10, b"").cookie();

    client.bind("", "").assert_success();

    assert!(Page::fetch(&mut client, 10, &cookie).names.is_empty());
}

#[test]
fn each_page_sees_the_writes_before_it_and_no_entry_comes_twice() {
    let daemon = daemon_with_accounts();
    let (mut reader, mut writer) = (daemon.bind_as_root(), daemon.bind_as_root());
    let first = Page::fetch(&mut reader, 10, b"");
    let mut expected = accounts();
    let gone: Vec<_> = expected.extract_if(.., |dn| !first.names.contains(dn)).take(3).collect();

    writer.delete(&first.names[0]).assert_success();
    writer.replace(&first.names[1], "l", &["here"]).assert_success();
    writer.delete(&gone[0]).assert_success();
    writer.replace(&gone[1], "l", &["away"]).assert_success();
    writer.rename(&gone[2], "uid=moved", Some(GROUPS)).assert_success();

    assert_eq!(sorted(&first.and_the_rest(&mut reader, 10)), expected);
}
