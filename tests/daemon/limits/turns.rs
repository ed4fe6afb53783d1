//! Costly work takes turns with the rest. The order of answers shows it, whatever the speed of the machine.

use super::{READER, groups, is_silent, reader_from, search_of_groups, wide, with_reader};
use crate::support::ResultCode::AdminLimitExceeded;
use crate::support::request::{self, Search, attribute, change, message};
use crate::support::{Daemon, GROUPS, Outcome};

/// The search finds nothing, in fewer steps than there are lookups. Were a lookup to wait for a step, it would end first.
#[track_caller]
fn assert_lookups_overtake(daemon: &Daemon, filter: Vec<u8>) {
    let (mut costly, mut other) = (daemon.wire_as_root(), reader_from(1, daemon));
    costly.send(&message(2, &search_of_groups(filter, [])));
    for _ in 0..60 {
        assert_eq!(other.search(&Search::below(READER).encode()).0, [READER]);
    }
    assert!(is_silent(&costly.socket), "the lookups have waited for the search");
}

#[test]
fn lookups_overtake_a_wide_filter_on_large_entries() {
    assert_lookups_overtake(&with_reader(&groups(8, "title", 1000)), wide("(cn=x)", "(title=*x*)", 9000));
}

#[test]
fn the_work_in_indexes_is_bounded_and_lookups_overtake_it() {
    let daemon = with_reader(&groups(200, "cn", 30));
    let database = "cn=config,cn=ldbm database,cn=plugins,cn=config";
    daemon.bind_as_root().replace(database, "nsslapd-lookthroughlimit", &["1"]).assert_success();
    let (mut wire, search) =
        (reader_from(1, &daemon), |items| search_of_groups(wide("(cn=x)", "(cn=*qzqzxjxjw*)", items), []));
    wire.ask(&search(1000)).assert_success();
    wire.ask(&search(30_000)).assert_refused(AdminLimitExceeded, "look-through limit");

    // The index offers every entry for each item, so all their values are read.
    assert_lookups_overtake(&daemon, wide("(cn=x)", "(cn=*value*value*)", 10_000));
}

#[test]
fn a_request_waits_while_16_searches_are_under_way_and_no_number_of_writes_is_refused() {
    let daemon = with_reader(&groups(100, "title", 50));
    let mut wire = daemon.wire_as_root();
    let write = |id| message(id, &request::modify(READER, [change("replace", attribute("sn", &[format!("{id}")]))]));
    wire.send(&(1..=200).flat_map(write).collect::<Vec<_>>());
    (1..=200).for_each(|id| wire.answer(id).1.assert_success());

    let search = |base: &str| Search { filter: wide("(cn=x)", "(title=*x*)", 500), ..Search::below(base) }.encode();
    wire.send(&(1..=15).flat_map(|id| message(id, &search(GROUPS))).collect::<Vec<_>>());
    wire.send(&message(20, &request::who_am_i()));
    wire.answer(20).1.assert_success();

    wire.send(&[message(16, &search(&format!("cn=0,{GROUPS}"))), message(21, &request::who_am_i())].concat());
    wire.answer(16).1.assert_success();
    wire.answer(21).1.assert_success();
}
