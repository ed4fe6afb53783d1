use super::visitor::{assert_page, between};
use super::{BOB, Visitor, sample};
use crate::support::browser::Browser;
use crate::support::{Daemon, Outcome, PASSWORD, ROOT_DN, eventually};

#[test]
fn the_status_is_for_those_who_may_read_the_monitor() {
    let (daemon, mut admin) = sample();
    let mut bob = Visitor::signed_in(&daemon, "bob");
    assert_page(&bob.get("/status"), 403, "cn=monitor");
    assert!(!bob.get("/account").body.contains(r#"href="/status""#));
    let aci = format!(r#"(targetattr != "aci")(version 3.0; acl "x"; allow (read, search) userdn="ldap:///{BOB}";)"#);
    admin.add_values("cn=monitor", "aci", &[&aci]).assert_success();
    for _ in 0..3 {
        admin.delete("cn=absent,dc=example,dc=com");
    }
    assert_page(&bob.get("/status"), 200, "This server is in no cluster");
    assert_page(&bob.get("/account"), 200, r#"href="/status""#);
    let has_counted = || {
        let page = bob.get("/status").body;
        let line = between(&page, "<td>delete</td>", "</tr>").next()?;
        between(line, "\">", "<").take(2).eq(["3", "3"]).then_some(())
    };
    assert!(eventually(has_counted).is_some());
}

#[test]
fn the_navigation_leads_to_no_refusal() {
    let (daemon, _) = sample();
    let mut bob = Visitor::signed_in(&daemon, "bob");
    let page = bob.get("/account").body;
    let sections = between(&page, r#"<nav aria-label="Sections">"#, "</nav>").next().unwrap();
    let statuses: Vec<_> = between(sections, r#"href=""#, "\"").map(|path| bob.get(path).status).collect();
    assert_eq!(statuses, [200; 5], "{sections}");
}

#[test]
fn the_status_shows_each_node_of_a_cluster() {
    let mut leader = Daemon::with_base();
    leader.found_cluster();
    let mut follower = Daemon::stopped();
    follower.serve_with(follower.member_command(Some(&leader)).arg("--listen=http://127.0.0.1:0"));
    leader.follower().kill();
    let Some(browser) = Browser::start(&follower) else { return };
    browser.sign_in(ROOT_DN, PASSWORD);
    let is_settled = || {
        browser.visit("/status");
        let mut states: Vec<_> = browser.text("#cluster .badge").lines().map(String::from).collect();
        states.sort();
        (states == ["ready", "ready", "unreachable"]).then_some(())
    };
    assert!(eventually(is_settled).is_some(), "{}", browser.text("main"));
    browser.assert_shows("3 nodes, with a leader");
    browser.assert_shows("read replica, this server");
    browser.check("status");
}
