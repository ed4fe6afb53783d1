//! Searches whose results are too large for the sockets' buffers, so that they wait for their client.

use std::time::Duration;
use std::{iter, thread};

use crate::support::ber::{integer, sequence};
use crate::support::request::{self, Search, attribute, filter, message};
use crate::support::{Daemon, GROUPS, Outcome, ResultCode, Wire};

const ALBUMS: usize = 200;
const SEARCH_ID: usize = 2;

fn daemon_with_albums() -> Daemon {
    let daemon = Daemon::with_base();
    let mut wire = daemon.wire_as_root();
    let album = [attribute("objectClass", &["device", "extensibleObject"]), attribute("jpegPhoto", &[[0xff; 80_000]])];
    for number in 0..ALBUMS {
        wire.ask(&request::add(format!("cn={number},{GROUPS}"), album.clone())).assert_success();
    }
    daemon
}

/// Asks for every album, and reads only the first.
fn stalled_search(daemon: &Daemon, time_limit: i64) -> Wire {
    let mut wire = daemon.wire_as_root();
    let search = Search { time_limit, filter: filter("(objectClass=device)"), ..Search::below(GROUPS) };
    wire.send(&message(SEARCH_ID as i64, &search.encode()));
    assert!(wire.receive().unwrap().is_entry());
    wire
}

#[test]
fn an_abandoned_search_stops_early_and_gets_no_result() {
    let daemon = daemon_with_albums();
    let mut wire = stalled_search(&daemon, 0);

    wire.send(&[message(3, &request::abandon(SEARCH_ID as i64)), message(4, &request::who_am_i())].concat());

    let rest: Vec<_> = iter::from_fn(|| wire.receive()).take_while(|response| response.id != 4).collect();
    assert!(rest.iter().all(|response| response.is_entry()), "the search or the abandon got a result");
    assert!(1 + rest.len() < ALBUMS, "every entry was sent");
    wire.ask(&request::who_am_i()).assert_success();
}

#[test]
fn a_cancelled_search_stops_early_and_both_are_answered() {
    let daemon = daemon_with_albums();
    let mut wire = stalled_search(&daemon, 0);
    let cancel = |target: usize| request::extended("1.3.6.1.1.8", Some(&sequence([integer(target as i64)])));

    wire.send(&message(3, &cancel(SEARCH_ID)));

    let (rest, result) = wire.answer(SEARCH_ID);
    result.assert_refused(ResultCode::Canceled, "");
    assert!(1 + rest.len() < ALBUMS, "every entry was sent");
    wire.answer(3).1.assert_success();
    wire.ask(&cancel(SEARCH_ID)).assert_refused(ResultCode::NoSuchOperation, "under way");

    wire.send(&[message(4, &request::delete(format!("cn=0,{GROUPS}"))), message(5, &cancel(4))].concat());
    wire.answer(5).1.assert_refused(ResultCode::TooLate, "called back");
    wire.answer(4).1.assert_success();
}

#[test]
fn a_search_that_outlasts_its_time_limit_stops_early() {
    let daemon = daemon_with_albums();
    let mut wire = stalled_search(&daemon, 1);

    thread::sleep(Duration::from_secs(2));

    let (rest, result) = wire.answer(SEARCH_ID);
    result.assert_refused(ResultCode::TimeLimitExceeded, "");
    assert!(1 + rest.len() < ALBUMS, "every entry was sent");
    wire.ask(&request::who_am_i()).assert_success();
}

#[test]
fn slow_readers_hold_up_neither_other_clients_nor_a_shutdown() {
    let mut daemon = daemon_with_albums();
    let more_than_threads = thread::available_parallelism().unwrap().get() + 1;
    let mut stalled: Vec<_> = (0..more_than_threads).map(|_| stalled_search(&daemon, 0)).collect();

    let mut admin = daemon.bind_as_root();
    for number in [1, ALBUMS / 2, ALBUMS - 1] {
        admin.delete(&format!("cn={number},{GROUPS}")).assert_success();
    }
    assert_eq!(admin.find(GROUPS, "(objectClass=device)").len(), ALBUMS - 3);

    let (rest, result) = stalled[0].answer(SEARCH_ID);
    result.assert_success();
    assert_eq!(1 + rest.len(), ALBUMS, "a search sees the directory as it was at its start");
    assert!(daemon.stop().success());
}

#[test]
fn a_client_that_takes_no_answer_is_cut_off() {
    let daemon = daemon_with_albums();
    let mut admin = daemon.bind_as_root();
    admin.replace("cn=config", "nsslapd-ioblocktimeout", &["1000"]).assert_success();
    let mut wire = stalled_search(&daemon, 0);

    daemon.logged("nsslapd-ioblocktimeout");

    let entries = iter::from_fn(|| wire.receive()).filter(|response| response.is_entry()).count();
    assert!(1 + entries < ALBUMS, "every entry was sent");
    assert!(admin.exists(GROUPS), "a client with no answer waiting stays");
}
