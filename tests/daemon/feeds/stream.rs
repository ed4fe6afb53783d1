//! The persist stage of content synchronisation.

use super::*;
use crate::support::{GROUPS, ROOT_DN};

#[test]
fn each_commit_is_told_as_what_became_of_the_content() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let (ada, team) = (admin.add_person("ada"), format!("ou=team,{PEOPLE}"));
    let mut follower = Follower::start(&daemon, ROOT_DN, sync(REFRESH_AND_PERSIST, ""));
    assert_eq!(follower.hear(), ["add uid=ada", "end of presents"]);

    let bob = admin.add_person("bob");
    admin.replace(&ada, "sn", &["Byron"]).assert_success();
    admin.add(&team, &[("objectClass", &["organizationalUnit"])]).assert_success();
    admin.rename(&ada, "uid=ada", Some(&team)).assert_success();
    admin.rename(&team, "ou=crew", None).assert_success();
    admin.rename(&format!("ou=crew,{PEOPLE}"), "ou=crew", Some(GROUPS)).assert_success();
    admin.delete(&bob).assert_success();

    let moves = ["modify uid=ada,ou=team", "modify uid=ada,ou=crew", "delete uid=ada,ou=crew"];
    for change in ["add uid=bob", "modify uid=ada"].into_iter().chain(moves).chain(["delete uid=bob"]) {
        assert_eq!(follower.hear(), [change, "cookie"]);
    }
    admin.add_person("cy");
    let mut resumed = Follower::start(&daemon, ROOT_DN, sync(REFRESH_AND_PERSIST, &follower.cookie));
    assert_eq!(resumed.hear(), ["add uid=cy", "end of deletes"]);
}

#[test]
fn a_reader_hears_nothing_of_what_is_hidden_from_it() {
    let daemon = daemon_with_reader();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    let mut follower = Follower::start(&daemon, READER, sync(REFRESH_AND_PERSIST, ""));
    follower.hear();

    admin.replace(&ada, "mail", &["ada@example.com"]).assert_success();
    admin.replace(&ada, "title", &["secret"]).assert_success();
    admin.rename(&ada, "uid=spy", None).assert_success();
    admin.replace(&format!("uid=spy,{PEOPLE}"), "title", &[]).assert_success();

    assert_eq!(follower.hear(), ["delete uid=ada", "cookie"]);
    assert_eq!(follower.hear(), ["add uid=spy", "cookie"]);
}

#[test]
fn a_change_to_the_readers_rights_asks_for_a_refresh() {
    let daemon = daemon_with_reader();
    let mut admin = daemon.bind_as_root();
    let aci = r#"(targetattr="sn")(version 3.0; acl "no sn"; deny (read) userdn="ldap:///anyone";)"#;
    for (dn, attribute, value) in [(AUDITORS, "member", READER), (PEOPLE, "aci", aci)] {
        let mut follower = Follower::start(&daemon, READER, sync(REFRESH_AND_PERSIST, ""));
        follower.hear();
        admin.add_values(dn, attribute, &[value]).assert_success();
        assert_eq!(follower.hear(), ["result 4096"]);
    }
}

#[test]
fn rights_that_come_from_a_parent_follow_the_parent() {
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    let aci = r#"(targetattr="*")(version 3.0; acl "head"; allow (read,search) userattr="parent[1].seeAlso#USERDN";)"#;
    admin.add_values(SUFFIX, "aci", &[aci]).assert_success();
    let mut follower = Follower::start(&daemon, &ada, sync(REFRESH_AND_PERSIST, ""));
    assert_eq!(follower.hear(), ["end of presents"]);
    let earlier = sync(REFRESH_ONLY, &follower.cookie);

    admin.add_values(PEOPLE, "seeAlso", &[&ada]).assert_success();

    assert_eq!(follower.hear(), ["add uid=ada", "cookie"]);
    assert_eq!(Follower::start(&daemon, &ada, earlier).hear(), ["add uid=ada", "end of presents"]);
}

#[test]
fn a_feed_ends_with_its_base_unless_that_was_hidden() {
    let daemon = daemon_with_reader();
    let mut admin = daemon.bind_as_root();
    admin.add_person("ada");
    admin.add_values(PEOPLE, "objectClass", &["extensibleObject"]).assert_success();
    admin.add_values(PEOPLE, "title", &["secret"]).assert_success();
    let [mut seeing, mut blind] =
        [ROOT_DN, READER].map(|dn| Follower::start(&daemon, dn, sync(REFRESH_AND_PERSIST, "")));
    for follower in [&mut seeing, &mut blind] {
        assert_eq!(follower.hear(), ["add uid=ada", "end of presents"]);
    }

    admin.rename(PEOPLE, "ou=folk", None).assert_success();
    admin.rename(&format!("ou=folk,{SUFFIX}"), "ou=people", None).assert_success();

    for (follower, next) in [(&mut seeing, "result 4096"), (&mut blind, "add uid=ada")] {
        assert_eq!(follower.hear(), ["delete uid=ada", "cookie"]);
        assert_eq!(follower.next(), next);
    }
}
