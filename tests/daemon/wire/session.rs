//! The order and the ending of requests on one connection.

use super::{ADA, Guarded, search, with_control};
use crate::support::ResultCode::{InsufficientAccessRights, ProtocolError, UnavailableCriticalExtension};
use crate::support::ber::{constructed, element, integer, string};
use crate::support::request::{self, attribute, change, filter, message};
use crate::support::{Daemon, Outcome, PASSWORD, PEOPLE, ROOT_DN};

/// One TCP write, with message ids from 1.
fn pipelined(requests: &[Vec<u8>]) -> Vec<u8> {
    (1..).zip(requests).flat_map(|(id, request)| message(id, request)).collect()
}

#[test]
fn pipelined_requests_are_answered_in_order_and_see_each_other() {
    let daemon = Daemon::with_base();
    let name = |prefix: &str, number: usize| format!("cn={prefix}{number:03},{PEOPLE}");
    let mut requests = vec![request::bind(ROOT_DN, PASSWORD)];
    for number in 0..200 {
        requests.push(request::add(name("new", number), [attribute("objectClass", &["device"])]));
        requests.push(request::modify(name("new", number), [change("add", attribute("l", &["attic"]))]));
        requests.push(request::rename(name("new", number), format!("cn=old{number:03}"), None));
    }
    requests.push(search(filter("(l=attic)")));
    let mut wire = daemon.wire();

    wire.send(&pipelined(&requests));

    for id in 1..requests.len() {
        wire.answer(id).1.assert_success();
    }
    assert_eq!(wire.answer(requests.len()).0, (0..200).map(|number| name("old", number)).collect::<Vec<_>>());
}

#[test]
fn a_pipelined_bind_holds_for_the_requests_behind_it_and_for_no_others() {
    let mut server = Guarded::start();
    let mut wire = server.daemon.wire_as_root();
    let retitle = request::modify(ADA, [change("replace", attribute("title", &["three"]))]);

    wire.send(&pipelined(&[retitle, request::bind("", ""), request::delete(ADA)]));

    wire.answer(1).1.assert_success();
    wire.answer(2).1.assert_success();
    wire.answer(3).1.assert_refused(InsufficientAccessRights, "");
    assert_eq!(server.bystander.values(ADA, "title"), ["three"]);
}

#[test]
fn an_unbind_ends_the_connection_before_the_requests_behind_it() {
    let mut server = Guarded::start();
    let mut wire = server.daemon.wire_as_root();

    wire.send(&pipelined(&[element(0x42, ""), request::delete(ADA)]));

    assert!(wire.receive().is_none());
    server.assert_unharmed();
}

#[test]
fn a_request_may_arrive_byte_by_byte() {
    let server = Guarded::start();
    let mut wire = server.daemon.wire_as_root();
    for byte in message(300, &search(filter(&format!("(|(uid=ada)(sn={}))", "x".repeat(300))))) {
        wire.send(&[byte]);
    }
    assert_eq!(wire.answer(300).0, [ADA]);
}

#[test]
fn abandoning_a_finished_or_unknown_request_does_nothing() {
    let server = Guarded::start();
    let mut wire = server.daemon.wire_as_root();
    let find_ada = message(7, &search(filter("(uid=ada)")));
    wire.send(&find_ada);
    assert_eq!(wire.answer(7).0, [ADA]);

    wire.send(&[message(8, &request::abandon(7)), message(9, &request::abandon(99))].concat());

    wire.ask(&request::who_am_i()).assert_success();
    wire.send(&find_ada);
    assert_eq!(wire.answer(7).0, [ADA]);
}

#[test]
fn an_unknown_control_stops_a_request_only_if_it_is_critical() {
    let mut server = Guarded::start();
    let oid = "1.3.6.1.4.1.32473.9";
    let delete = |critical| with_control(&request::delete(ADA), oid, critical, Some(b"anything"));

    server.assert_refuses(&delete(true), UnavailableCriticalExtension, oid);

    server.daemon.wire_as_root().ask(&delete(false)).assert_success();
    assert!(!server.bystander.exists(ADA));
}

#[test]
fn an_unknown_extended_operation_is_a_protocol_error() {
    let oid = "1.3.6.1.4.1.32473.10";
    Guarded::start().assert_refuses(&request::extended(oid, None), ProtocolError, oid);
}

#[test]
fn a_bind_of_version_2_is_refused_and_grants_nothing() {
    let mut server = Guarded::start();
    let mut wire = server.daemon.wire();
    let bind = constructed(request::BIND, [integer(2), string(ROOT_DN), element(0x80, PASSWORD)]);

    wire.ask(&bind).assert_refused(ProtocolError, "version");

    wire.ask(&request::delete(ADA)).assert_refused(InsufficientAccessRights, "");
    server.assert_unharmed();
}
