//! Persistent search.

use super::*;
use crate::support::tools::Tools;
use crate::support::{Process, ROOT_DN, eventually, require_program};

#[test]
fn a_persistent_search_sends_the_content_and_then_each_change() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    let mut all = Follower::start(&daemon, ROOT_DN, persistent_search(15, false));
    assert_eq!(all.next(), "uid=ada");
    let mut deletes = Follower::start(&daemon, ROOT_DN, persistent_search(2, true));
    deletes.wire.ask(&request::who_am_i()).assert_success();

    let bob = admin.add_person("bob");
    admin.replace(&ada, "sn", &["Byron"]).assert_success();
    admin.rename(&ada, "uid=augusta", None).assert_success();
    admin.delete(&bob).assert_success();

    for change in ["add uid=bob", "modify uid=ada", "rename uid=ada to uid=augusta", "delete uid=bob"] {
        assert_eq!(all.next(), change);
    }
    assert_eq!(deletes.next(), "delete uid=bob");
}

#[test]
fn a_persistent_search_has_the_rights_of_the_moment() {
    let daemon = daemon_with_reader();
    let mut admin = daemon.bind_as_root();
    let [ada, spy, mole] = ["ada", "spy", "mole"].map(|uid| admin.add_person(uid));
    for hidden in [&spy, &mole] {
        admin.replace(hidden, "title", &["secret"]).assert_success();
    }
    let mut follower = Follower::start(&daemon, READER, persistent_search(15, false));
    assert_eq!(follower.next(), "uid=ada");

    admin.replace(&ada, "mail", &["ada@example.com"]).assert_success();
    admin.replace(&spy, "sn", &["Smiley"]).assert_success();
    admin.delete(&mole).assert_success();
    admin.add_values(AUDITORS, "member", &[READER]).assert_success();
    admin.delete(&spy).assert_success();

    assert_eq!(follower.next(), "delete uid=spy");
}

#[test]
fn ldapsearch_follows_changes_with_either_control() {
    if !require_program("ldapsearch") {
        return;
    }
    let daemon = Daemon::with_base();
    let (mut admin, tools) = (daemon.bind_as_root(), Tools::new(&daemon, "ldap"));
    for (control, notice) in [("!sync=rp", " deleted"), ("!ps=15/0/1", "delete")] {
        let ada = admin.add_person("ada");
        let search = Process::spawn(tools.command("ldapsearch").args(["-b", PEOPLE, "-E", control, "(uid=*)"]), b"");
        let prints = |text: &str| eventually(|| search.stdout().contains(text).then_some(())).is_some();
        assert!(prints(&ada), "{}", search.stderr());

        admin.delete(&ada).assert_success();

        assert!(prints(notice), "{}", search.stdout());
    }
}
