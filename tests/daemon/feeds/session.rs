//! A feed beside the other requests of its connection.

use std::thread::sleep;
use std::time::Duration;

use super::*;
use crate::support::request::{attribute, change};
use crate::support::{ROOT_DN, ResultCode};

fn waiting_follower(daemon: &Daemon, dn: &str) -> Follower {
    let mut follower = Follower::start(daemon, dn, sync(REFRESH_AND_PERSIST, ""));
    assert_eq!(follower.hear().last().unwrap(), "end of presents");
    follower
}

#[test]
fn abandon_cancel_and_bind_each_end_a_feed() {
    let daemon = Daemon::with_base();
    let [mut abandoned, mut cancelled, mut rebound, mut witness] = [(); 4].map(|()| waiting_follower(&daemon, ROOT_DN));

    abandoned.wire.send(&message(2, &request::abandon(FEED_ID as i64)));
    abandoned.wire.ask(&request::who_am_i()).assert_success();
    cancelled.wire.send(&message(2, &request::extended("1.3.6.1.1.8", Some(&sequence([integer(FEED_ID as i64)])))));
    rebound.wire.send(&message(2, &request::bind("", "")));
    for follower in [&mut cancelled, &mut rebound] {
        assert_eq!(follower.next(), "result 118");
        follower.wire.answer(2).1.assert_success();
    }

    daemon.bind_as_root().add_person("ada");
    assert_eq!(witness.next(), "add uid=ada");
    for mut follower in [abandoned, cancelled, rebound] {
        follower.wire.ask(&request::who_am_i()).assert_success();
    }
}

#[test]
fn a_connection_with_a_feed_is_not_idle_and_holds_up_no_shutdown() {
    let mut daemon = daemon_with_reader();
    let mut follower = waiting_follower(&daemon, READER);
    daemon.bind_as_root().replace("cn=config", "nsslapd-idletimeout", &["1"]).assert_success();
    follower.wire.ask(&request::who_am_i()).assert_success();

    sleep(Duration::from_secs(2));
    daemon.bind_as_root().add_person("ada");

    assert_eq!(follower.next(), "add uid=ada");
    assert!(daemon.stop().success());
}

#[test]
fn a_connection_has_at_most_sixteen_feeds() {
    let daemon = Daemon::with_base();
    let (mut wire, feed) = (daemon.wire_as_root(), people(persistent_search(15, true)));
    (2..18).for_each(|id| wire.send(&message(id, &feed)));

    wire.ask(&feed).assert_refused(ResultCode::AdminLimitExceeded, "at most 16");
}

#[test]
fn a_reader_that_falls_behind_is_cut_off_and_can_resume() {
    const CHANGES: usize = 6000;
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let ada = admin.add_person("ada");
    // So that few changes fill the sockets' buffers.
    admin.replace(&ada, "description", &[&"x".repeat(50_000)]).assert_success();
    let mut synced = waiting_follower(&daemon, ROOT_DN);
    let mut persistent = Follower::start(&daemon, ROOT_DN, persistent_search(15, false));
    persistent.next();

    let mut writer = daemon.wire_as_root();
    for first in (0..CHANGES).step_by(60) {
        let modify = |number: usize| request::modify(&ada, [change("replace", attribute("sn", &[number.to_string()]))]);
        writer.send(&(first..first + 60).flat_map(|number| message(2, &modify(number))).collect::<Vec<_>>());
        (0..60).for_each(|_| writer.answer(2).1.assert_success());
    }

    for (follower, end) in [(&mut synced, "result 4096"), (&mut persistent, "result 11")] {
        let result = (0..CHANGES).map(|_| follower.next()).find(|line| line.starts_with("result"));
        assert_eq!(result.as_deref(), Some(end));
    }
    let mut resumed = Follower::start(&daemon, ROOT_DN, sync(REFRESH_ONLY, &synced.cookie));
    assert_eq!(resumed.hear(), ["add uid=ada", "end of deletes"]);
}

#[test]
fn moved_entries_count_towards_how_far_a_reader_is_behind() {
    const RENAMES: usize = 330;
    let daemon = Daemon::with_base();
    let mut admin = daemon.bind_as_root();
    let unit = |number: usize| format!("ou=u{number},{PEOPLE}");
    admin.add(&unit(0), &[("objectClass", &["organizationalUnit"])]).assert_success();
    // So that few renames fill the sockets' buffers.
    let description = "x".repeat(5000);
    for number in 0..250 {
        let person = [("objectClass", &["person"][..]), ("sn", &["x"]), ("description", &[&description])];
        admin.add(&format!("cn=p{number},{}", unit(0)), &person).assert_success();
    }
    let mut synced = waiting_follower(&daemon, ROOT_DN);

    for number in 0..RENAMES {
        admin.rename(&unit(number), &format!("ou=u{}", number + 1), None).assert_success();
    }
    let result = (0..RENAMES * 250).map(|_| synced.next()).find(|line| line.starts_with("result"));
    assert_eq!(result.as_deref(), Some("result 4096"));
}
