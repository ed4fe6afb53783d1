//! Refreshes, and what a cookie spares them.

use std::process::Command;

use super::*;
use crate::support::tools::Tools;
use crate::support::{GROUPS, ROOT_DN, ResultCode, Run, eventually, require_program};

/// Refreshes, and replaces the cookie with the new one.
fn refresh(daemon: &Daemon, dn: &str, cookie: &mut String) -> Vec<String> {
    let mut follower = Follower::start(daemon, dn, sync(REFRESH_ONLY, cookie));
    let heard = follower.hear();
    *cookie = follower.cookie;
    heard
}

#[test]
fn a_cookie_survives_a_crash_and_brings_only_what_changed() {
    let (mut daemon, cookie) = (Daemon::with_base(), &mut String::new());
    let mut admin = daemon.bind_as_root();
    let team = format!("ou=team,{PEOPLE}");
    admin.add(&team, &[("objectClass", &["organizationalUnit"])]).assert_success();
    let [ada, bob, cy, _] = ["ada", "bob", "cy", "di"].map(|uid| admin.add_person(uid));
    admin.rename(&cy, "uid=cy", Some(&team)).assert_success();
    let all = ["add uid=ada", "add uid=bob", "add uid=di", "add uid=cy,ou=team", "end of presents"];
    assert_eq!(refresh(&daemon, ROOT_DN, cookie), all);

    admin.replace(&ada, "sn", &["Byron"]).assert_success();
    admin.delete(&bob).assert_success();
    admin.rename(&team, "ou=crew", None).assert_success();
    daemon.kill();
    daemon.serve();

    // The log does not tell whether the unit matched the filter before.
    let changes = ["add uid=ada", "add uid=cy,ou=crew", "delete ou=crew", "delete uid=bob", "end of deletes"];
    assert_eq!(refresh(&daemon, ROOT_DN, cookie), changes);
    assert_eq!(refresh(&daemon, ROOT_DN, cookie), ["end of deletes"]);
}

#[test]
fn a_cookie_that_the_log_no_longer_reaches_brings_the_whole_content() {
    let (daemon, cookie) = (Daemon::with_base(), &mut String::new());
    let mut admin = daemon.bind_as_root();
    admin.replace("cn=config", "alderCommitLogSize", &["1"]).assert_success();
    let [_, bob] = ["ada", "bob"].map(|uid| admin.add_person(uid));
    refresh(&daemon, ROOT_DN, cookie);
    admin.delete(&bob).assert_success();
    assert_eq!(refresh(&daemon, ROOT_DN, &mut cookie.clone()), ["delete uid=bob", "end of deletes"]);

    let mut round = 0;
    let heard = eventually(|| {
        round += 1;
        admin.replace(GROUPS, "description", &[&format!("{round}{}", "x".repeat(200_000))]).assert_success();
        Some(refresh(&daemon, ROOT_DN, &mut cookie.clone())).filter(|heard| heard.last().unwrap() != "end of deletes")
    });

    assert_eq!(heard.unwrap(), ["add uid=ada", "end of presents"]);
    refresh(&daemon, ROOT_DN, cookie);
    assert_eq!(refresh(&daemon, ROOT_DN, cookie), ["end of deletes"]);
}

#[test]
fn a_cookie_from_before_a_restore_brings_the_whole_content() {
    let (mut daemon, cookie) = (Daemon::with_base(), &mut String::new());
    daemon.bind_as_root().add_person("ada");
    daemon.run("backup", &["alder.backup"]).assert_success();
    daemon.bind_as_root().add_person("bob");
    refresh(&daemon, ROOT_DN, cookie);
    daemon.stop();
    daemon.run("restore", &["--replace", "alder.backup"]).assert_success();
    daemon.serve();

    // This commit has the number that the cookie names.
    daemon.bind_as_root().add_person("cy");
    assert_eq!(refresh(&daemon, ROOT_DN, cookie), ["add uid=ada", "add uid=cy", "end of presents"]);
}

#[test]
fn a_reader_is_told_what_remains_and_never_what_it_could_not_see() {
    let (mut daemon, cookie) = (daemon_with_reader(), &mut String::new());
    let mut admin = daemon.bind_as_root();
    let [ada, bob, _, _, spy] = ["ada", "bob", "cy", "di", "spy"].map(|uid| admin.add_person(uid));
    admin.replace(&spy, "title", &["secret"]).assert_success();
    assert_eq!(refresh(&daemon, READER, cookie).len(), 5);

    admin.replace(&ada, "sn", &["Byron"]).assert_success();
    daemon.restart();
    assert_eq!(refresh(&daemon, READER, cookie), ["add uid=ada", "end of deletes"]);

    let mut admin = daemon.bind_as_root();
    admin.delete(&spy).assert_success();
    admin.replace(&bob, "title", &["secret"]).assert_success();
    admin.replace(&ada, "sn", &["King"]).assert_success();
    assert_eq!(refresh(&daemon, READER, cookie), ["add uid=ada", "present 2", "end of presents"]);
}

#[test]
fn a_change_to_rights_or_rules_brings_the_whole_content() {
    let (daemon, cookie) = (daemon_with_reader(), &mut String::new());
    let mut admin = daemon.bind_as_root();
    admin.add_person("ada");
    let whole = ["add uid=ada", "end of presents"];
    assert_eq!(refresh(&daemon, READER, cookie), whole);
    assert_eq!(refresh(&daemon, READER, cookie), ["end of deletes"]);

    admin.add_values(AUDITORS, "member", &[READER]).assert_success();
    assert_eq!(refresh(&daemon, READER, cookie), whole);

    let aci = r#"(targetattr="sn")(version 3.0; acl "no sn"; deny (read) userdn="ldap:///anyone";)"#;
    admin.add_values(PEOPLE, "aci", &[aci]).assert_success();
    assert_eq!(refresh(&daemon, READER, cookie), whole);

    let classes = ["cosTemplate", "extensibleObject", "ldapSubEntry"];
    admin.add(&format!("cn=template,{GROUPS}"), &[("objectClass", &classes)]).assert_success();
    assert_eq!(refresh(&daemon, READER, cookie), whole);
}

#[test]
fn a_cookie_from_elsewhere_brings_the_whole_content_and_a_greater_cookie() {
    let [daemon, twin] = [(); 2].map(|()| Daemon::with_base());
    let mut twins = String::new();
    for daemon in [&daemon, &twin] {
        daemon.bind_as_root().add_person("ada");
    }
    refresh(&twin, ROOT_DN, &mut twins);

    let future = "rid=042,csn=29990101000000.999999Z#ffffff#000#000000";
    for foreign in [&twins, future, "rid=042"] {
        let mut cookie = foreign.to_owned();
        assert_eq!(refresh(&daemon, ROOT_DN, &mut cookie), ["add uid=ada", "end of presents"], "{foreign}");
        assert!(cookie.as_str() > foreign && cookie[..7] == foreign[..7], "{cookie} follows {foreign}");
    }
    for nonsense in ["é", "csn=#", "rid=-1,csn=99991231235959.999999Z#0#000#0"] {
        assert_eq!(refresh(&daemon, ROOT_DN, &mut nonsense.to_owned()), ["add uid=ada", "end of presents"]);
    }
}

#[test]
fn a_cookie_that_a_restored_copy_never_issued_brings_the_whole_content() {
    let (mut daemon, cookie) = (Daemon::with_base(), &mut String::new());
    let (data, copy) = (daemon.data_dir(), daemon.folder().join("copy"));
    daemon.stop();
    Command::new("cp").arg("-a").args([&data, &copy]).run().assert_success();
    daemon.serve();
    daemon.bind_as_root().add_person("lost");
    refresh(&daemon, ROOT_DN, cookie);

    daemon.stop();
    std::fs::remove_dir_all(&data).unwrap();
    std::fs::rename(&copy, &data).unwrap();
    daemon.serve();
    daemon.bind_as_root().add_person("ada");

    assert_eq!(refresh(&daemon, ROOT_DN, cookie), ["add uid=ada", "end of presents"]);
}

#[test]
fn a_refresh_keeps_to_the_size_limit() {
    let daemon = daemon_with_reader();
    let mut admin = daemon.bind_as_root();
    admin.add_person("ada");
    admin.add_person("bob");
    admin.replace("cn=config", "nsslapd-sizelimit", &["1"]).assert_success();

    assert_eq!(refresh(&daemon, READER, &mut String::new()), ["add uid=ada", "result 4"]);
}

#[test]
fn a_feed_that_cannot_work_is_refused_with_the_cause() {
    let daemon = Daemon::with_base();
    let mut wire = daemon.wire_as_root();
    let with = |search: Search, list: &[Vec<u8>]| [search.encode(), controls(list.to_vec())].concat();
    let (only, all) = (sync(REFRESH_ONLY, ""), || Search::below(SUFFIX));
    let paged = control("1.2.840.113556.1.4.319", true, Some(&sequence([integer(5), string("")])));
    let in_chain = Search { filter: filter("(member:1.2.840.113556.1.4.1941:=cn=a)"), ..all() };

    wire.ask(&people(sync(2, ""))).assert_refused(ResultCode::ProtocolError, "1 or 3");
    wire.ask(&people(persistent_search(0, true))).assert_refused(ResultCode::ProtocolError, "change types");
    let both = with(all(), &[only.clone(), persistent_search(15, true)]);
    wire.ask(&both).assert_refused(ResultCode::ProtocolError, "both");
    wire.ask(&with(all(), &[only.clone(), paged])).assert_refused(ResultCode::UnwillingToPerform, "paged");
    wire.ask(&with(in_chain, std::slice::from_ref(&only))).assert_refused(ResultCode::UnwillingToPerform, "in-chain");
    wire.ask(&with(Search::below(format!("ou=no,{SUFFIX}")), &[only])).assert_refused(ResultCode::NoSuchObject, "");
}

#[test]
fn ldapsearch_refreshes_with_the_cookie_that_it_printed() {
    if !require_program("ldapsearch") {
        return;
    }
    let daemon = Daemon::with_base();
    let (mut admin, tools) = (daemon.bind_as_root(), Tools::new(&daemon, "ldap"));
    let search = |control: &str| {
        tools.command("ldapsearch").args(["-b", PEOPLE, "-E", control, "(uid=*)"]).run().assert_success().to_owned()
    };
    let ada = admin.add_person("ada");
    let first = search("!sync=ro");
    assert!(first.contains(&format!("UUID {} added", admin.values(&ada, "entryUUID")[0])), "{first}");

    let bob = admin.add_person("bob");
    let cookie = first.lines().find_map(|line| line.strip_prefix("# cookie: ")).unwrap();
    let second = search(&format!("!sync=ro/{cookie}"));
    assert!(second.contains(&bob) && !second.contains(&ada), "{second}");
}
