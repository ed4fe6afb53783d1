//! Limits multiply: many connections, each within all of its own, must not take more than `alderClientMemory`.

use std::io::Read;

use super::{
    HEADROOM, READER, groups, metric, notice, page_of_one, reader_from, search_of_groups, set, wide, with_reader,
};
use crate::support::ResultCode::Busy;
use crate::support::ber::{SEQUENCE, boolean, header, integer, sequence, string};
use crate::support::request::{self, Search, attribute, change, control, controls, filter, message};
use crate::support::{Daemon, GROUPS, Outcome, PEOPLE, Wire, eventually};

const MIB: usize = 1 << 20;
const SHARE: &str = "its share of `alderClientMemory`";
/// More than the buffers of a socket take.
const PHOTO_BYTES: usize = 12 * MIB;

fn with_a_huge_photo() -> Daemon {
    let daemon = with_reader(&groups(1, "l", 1));
    set(&daemon, "nsslapd-maxbersize", &(2 * PHOTO_BYTES).to_string());
    let photo = change("replace", attribute("jpegPhoto", &[vec![0xff; PHOTO_BYTES]]));
    daemon.wire_as_root().ask(&request::modify(format!("cn=0,{GROUPS}"), [photo])).assert_success();
    daemon
}

/// Clients that ask for twice the cap in all, and read one byte each. They stop coming if the daemon is gone.
fn clients_that_never_read(daemon: &Daemon) -> Vec<Wire> {
    let mut clients: Vec<_> = (0..2 * HEADROOM as usize / PHOTO_BYTES).map(|_| reader_from(2, daemon)).collect();
    for wire in &mut clients {
        wire.send(&message(2, &Search { filter: filter("(cn=0)"), ..Search::below(GROUPS) }.encode()));
        let _ = wire.socket.read(&mut [0]);
    }
    clients
}

/// A lookup from the greedy address is served, and a large request from another.
#[track_caller]
fn assert_others_are_served(daemon: &Daemon) {
    assert_eq!(reader_from(2, daemon).search(&Search::below(READER).encode()).0, [READER]);
    let large = Search { filter: filter(&format!("(l={})", "x".repeat(50_000))), ..Search::below(READER) };
    reader_from(3, daemon).ask(&large.encode()).assert_success();
}

#[track_caller]
fn assert_all_is_given_back(daemon: &Daemon) {
    eventually(|| (metric(daemon, "alder_client_memory_bytes") == 0).then_some(())).expect("memory stays booked");
}

#[test]
fn clients_that_never_read_exhaust_the_cap_only_if_the_limit_is_off() {
    let mut daemon = with_a_huge_photo();
    set(&daemon, "alderClientMemory", "64");

    let clients = clients_that_never_read(&daemon);

    assert!((PHOTO_BYTES..=32 * MIB).contains(&(metric(&daemon, "alder_client_memory_bytes") as usize)));
    assert!(metric(&daemon, r#"alder_refusals_total{limit="memory"}"#) >= clients.len() as u64 - 3);
    daemon.logged(SHARE);
    assert_others_are_served(&daemon);
    drop(clients);
    assert_all_is_given_back(&daemon);

    set(&daemon, "alderClientMemory", "-1");
    super::limit(&daemon, rustix::process::Resource::Core, 0);
    let _clients = clients_that_never_read(&daemon);
    eventually(|| (!daemon.is_running()).then_some(())).expect("the cap does not bite");
    daemon.logged("memory allocation of");
}

#[test]
fn whatever_a_client_holds_counts_against_the_share_of_its_address() {
    let daemon = with_reader(&(groups(200, "l", 1).replace("value 0", &"x".repeat(500))));
    set(&daemon, "alderClientMemory", "2");
    let hoards: [fn(&Daemon) -> Vec<Wire>; 5] = [unfinished_requests, paged_searches, a_sort, feeds, a_transaction];
    for hoard in hoards {
        let clients = hoard(&daemon);
        assert!(metric(&daemon, "alder_client_memory_bytes") as usize <= MIB);
        assert_others_are_served(&daemon);
        drop(clients);
        assert_all_is_given_back(&daemon);
    }
}

/// A header alone takes nothing, whatever it announces.
fn unfinished_requests(daemon: &Daemon) -> Vec<Wire> {
    let mut clients: Vec<_> = (0..2 * HEADROOM as usize / (2 * MIB)).map(|_| reader_from(2, daemon)).collect();
    clients.iter_mut().for_each(|wire| wire.send(&header(SEQUENCE, 2 * MIB - 10)));
    assert_eq!(metric(daemon, "alder_client_memory_bytes"), 0);

    clients[0].send(&vec![0; 300_000]);
    eventually(|| (metric(daemon, "alder_client_memory_bytes") > 300_000).then_some(())).unwrap();
    for wire in &mut clients[1..4] {
        wire.send(&vec![0; 600_000]);
        notice(wire).assert_refused(Busy, SHARE);
    }
    clients
}

/// Repeats a request until it is refused, which must not end the connection.
#[track_caller]
fn until_refused(mut wire: Wire, most: usize, request: &[u8], after: impl Fn(&mut Wire)) -> Vec<Wire> {
    for count in 0..most {
        wire.send(&message(2, request));
        let result = std::iter::from_fn(|| wire.receive()).find(|response| !response.is_entry()).unwrap().result();
        if result.rc != 0 {
            result.assert_refused(Busy, SHARE);
            assert!(count > 0, "even one is refused");
            after(&mut wire);
            wire.ask(&request::who_am_i()).assert_success();
            return vec![wire];
        }
    }
    panic!("all {most} are held");
}

fn paged_searches(daemon: &Daemon) -> Vec<Wire> {
    let search = search_of_groups(wide("(cn=*)", "(l=*)", 500), [page_of_one(b"")]);
    until_refused(reader_from(2, daemon), 64, &search, |_| ())
}

fn a_sort(daemon: &Daemon) -> Vec<Wire> {
    let sorted = |keys: usize| {
        let sort = control("1.2.840.113556.1.4.473", true, Some(&sequence(vec![sequence([string("l")]); keys])));
        search_of_groups(filter("(l=*)"), [sort])
    };
    let mut wire = reader_from(2, daemon);
    assert_eq!(wire.search(&sorted(1)).0.len(), 200);
    wire.send(&message(2, &sorted(16)));
    notice(&mut wire).assert_refused(Busy, SHARE);
    vec![wire]
}

fn feeds(daemon: &Daemon) -> Vec<Wire> {
    let persistent =
        control("2.16.840.1.113730.3.4.3", true, Some(&sequence([integer(15), boolean(true), boolean(true)])));
    let (mut wire, feed) = (reader_from(2, daemon), search_of_groups(wide("(cn=*)", "(l=*)", 500), [persistent]));
    wire.send(&(1..=16).flat_map(|id| message(id, &feed)).collect::<Vec<_>>());
    let refused = wire.receive().unwrap();
    refused.result().assert_refused(Busy, SHARE);
    assert!(refused.id > 1, "even one is refused");
    vec![wire]
}

fn a_transaction(daemon: &Daemon) -> Vec<Wire> {
    let mut wire = reader_from(2, daemon);
    wire.ask(&request::extended("1.3.6.1.1.21.1", None)).assert_success();
    let update = request::modify(PEOPLE, [change("add", attribute("l", &["x".repeat(50_000)]))]);
    let update = [update, controls([control("1.3.6.1.1.21.2", true, Some(b"transaction 1"))])].concat();
    until_refused(wire, 100, &update, |wire| wire.receive().unwrap().result().assert_refused(Busy, SHARE))
}
