//! Faulty requests that a lenient decoder would read as other, valid ones.

use super::{ADA, Guarded, search, with_control};
use crate::support::ResultCode::{InvalidDnSyntax, ProtocolError, UnavailableCriticalExtension};
use crate::support::ber::{SEQUENCE, SET, boolean, constructed, element, enumerated, integer, sequence, string};
use crate::support::request::{self, Search, attribute, change, filter, message};
use crate::support::{PEOPLE, SUFFIX};

const UNKNOWN_CONTROL: &str = "1.3.6.1.4.1.32473.9";
const OVERRUN: &str = "longer than what contains it";

/// A short element that claims one byte more than it has.
fn overrunning(mut element: Vec<u8>) -> Vec<u8> {
    element[1] += 1;
    element
}

fn delete_titles(values: Vec<u8>) -> Vec<u8> {
    message(2, &request::modify(ADA, [change("delete", sequence([string("title"), values]))]))
}

#[test]
fn a_value_that_overruns_its_set_does_not_delete_the_attribute() {
    Guarded::start().assert_hangs_up(&delete_titles(constructed(SET, [overrunning(string("one"))])), OVERRUN);
}

#[test]
fn a_term_that_overruns_its_filter_is_not_dropped() {
    let both = constructed(0xa0, [filter("(uid=ada)"), overrunning(filter("(sn=Other)"))]);
    Guarded::start().assert_hangs_up(&message(2, &search(both)), OVERRUN);
}

#[test]
fn a_critical_control_that_overruns_its_list_is_not_dropped() {
    let controls = request::controls([overrunning(request::control(UNKNOWN_CONTROL, true, None))]);
    Guarded::start().assert_hangs_up(&message(2, &[request::delete(ADA), controls].concat()), OVERRUN);
}

#[test]
fn a_set_of_indefinite_length_does_not_delete_the_attribute() {
    let values = [vec![SET, 0x80], string("one"), vec![0, 0]].concat();
    Guarded::start().assert_hangs_up(&delete_titles(values), "indefinite");
}

#[test]
fn an_envelope_of_indefinite_length_ends_the_connection() {
    let envelope = [vec![SEQUENCE, 0x80], integer(2), request::delete(ADA), vec![0, 0]].concat();
    Guarded::start().assert_hangs_up(&envelope, "indefinite");
}

#[test]
fn a_new_superior_that_is_not_utf8_does_not_become_a_rename_in_place() {
    let rename = request::rename(ADA, "uid=eve", Some(b"ou=\xff,dc=example,dc=com"));
    Guarded::start().assert_refuses(&rename, InvalidDnSyntax, "UTF-8");
}

#[test]
fn controls_under_another_tag_are_not_dropped() {
    let controls = constructed(0xa1, [request::control(UNKNOWN_CONTROL, true, None)]);
    Guarded::start().assert_refuses(&[request::delete(ADA), controls].concat(), ProtocolError, "controls");
}

#[test]
fn a_critical_search_control_stops_a_delete() {
    let mut server = Guarded::start();
    let paged_results = ("1.2.840.113556.1.4.319", sequence([integer(10), string("")]));
    let sort = ("1.2.840.113556.1.4.473", sequence([sequence([string("sn")])]));
    let dir_sync = ("1.2.840.113556.1.4.841", sequence([integer(0), integer(0), string("")]));
    for (oid, value) in [paged_results, sort, dir_sync] {
        let delete = with_control(&request::delete(ADA), oid, true, Some(&value));
        server.assert_refuses(&delete, UnavailableCriticalExtension, oid);
    }
}

#[test]
fn a_sync_request_with_a_reload_hint_and_no_cookie_does_not_become_a_plain_search() {
    let (oid, value) = ("1.3.6.1.4.1.4203.1.9.1.1", sequence([enumerated(1), boolean(true)]));
    let sync = with_control(&Search::below(SUFFIX).encode(), oid, true, Some(&value));
    let (found, result) = Guarded::start().daemon.wire_as_root().search(&sync);
    assert_eq!((found.len(), result.rc), (4, 0));
    assert_eq!(result.ctrls[0].1.ctype, "1.3.6.1.4.1.4203.1.9.1.3");
}

#[test]
fn a_limit_out_of_range_does_not_wrap() {
    let mut server = Guarded::start();
    for limit in [-1, (1 << 32) + 5] {
        server.assert_refuses(&Search { size_limit: limit, ..Search::below(SUFFIX) }.encode(), ProtocolError, "size");
        server.assert_refuses(&Search { time_limit: limit, ..Search::below(SUFFIX) }.encode(), ProtocolError, "time");
    }
}

#[test]
fn a_message_id_out_of_range_does_not_wrap() {
    let mut server = Guarded::start();
    for id in [0, -1, 1 << 31, (1 << 32) + 5] {
        server.assert_hangs_up(&message(id, &request::delete(ADA)), "message id");
    }
}

#[test]
fn a_negation_of_two_filters_is_refused() {
    let negation = constructed(0xa2, [filter("(uid=ada)"), filter("(uid=eve)")]);
    Guarded::start().assert_refuses(&search(negation), ProtocolError, "more parts");
}

#[test]
fn a_substring_filter_without_parts_is_refused() {
    Guarded::start().assert_refuses(
        &search(constructed(0xa4, [string("cn"), sequence([])])),
        ProtocolError,
        "no substrings",
    );
}

#[test]
fn an_extensible_match_with_neither_type_nor_rule_is_refused() {
    let mut server = Guarded::start();
    server.assert_refuses(&search(constructed(0xa9, [])), ProtocolError, "neither");
    server.assert_refuses(&search(constructed(0xa9, [element(0x83, "Ada")])), ProtocolError, "neither");
}

#[test]
fn an_added_attribute_needs_a_value() {
    let attributes = [attribute("objectClass", &["device"]), attribute("description", &[""; 0])];
    Guarded::start().assert_refuses(&request::add(format!("cn=desk,{PEOPLE}"), attributes), ProtocolError, "no values");
}

#[test]
fn a_response_or_an_unknown_operation_ends_the_connection() {
    let mut server = Guarded::start();
    for tag in [0x6b, 0x7e] {
        server.assert_hangs_up(
            &message(2, &constructed(tag, [enumerated(0), string(""), string("")])),
            "not that of an LDAP request",
        );
    }
    assert_eq!(server.daemon.stdout(), "");
}

#[test]
fn another_protocol_ends_the_connection() {
    let mut server = Guarded::start();
    server.assert_hangs_up_on(server.daemon.wire(), b"GET / HTTP/1.1\r\n\r\n", "HTTP");
}

#[test]
fn a_request_that_is_cut_short_does_nothing() {
    let mut server = Guarded::start();
    let mut wire = server.daemon.wire_as_root();
    let whole = delete_titles(constructed(SET, [string("one"), string("two")]));

    wire.send(&whole[..whole.len() - string("two").len()]);
    wire.socket.shutdown(std::net::Shutdown::Write).unwrap();

    assert!(wire.receive().is_none_or(|notice| notice.id == 0));
    server.assert_unharmed();
}
