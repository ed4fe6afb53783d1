//! Requests that a strict decoder would hang up on. Each gets an answer, and its connection goes on.

use super::{ADA, Guarded, search, with_control};
use crate::support::ResultCode::{AuthMethodNotSupported, InvalidCredentials, InvalidDnSyntax, ProtocolError};
use crate::support::ber::{constructed, element, enumerated, integer, sequence, string};
use crate::support::request::{self, Search, attribute, change, filter};
use crate::support::{Outcome, SUFFIX};

#[test]
fn a_filter_value_may_hold_any_bytes() {
    let mut server = Guarded::start();
    let mut wire = server.daemon.wire_as_root();
    wire.ask(&request::modify(ADA, [change("add", attribute("jpegPhoto", &[b"\xff\xd8\0"]))])).assert_success();
    for operator in ["=", "=*", ">=", "<=", "~=", ":octetStringMatch:="] {
        let (found, result) = wire.search(&search(filter(&format!(r"(|(jpegPhoto{operator}\ff\d8)(uid=ada))"))));
        result.assert_success();
        assert_eq!(found, [ADA], "{operator}");
    }
    assert_eq!(server.bystander.find(SUFFIX, r"(jpegPhoto=\ff\d8\00)"), [ADA]);
    assert!(server.bystander.find(SUFFIX, r"(jpegPhoto=\fe\d8\00)").is_empty());
}

#[test]
fn a_password_may_hold_any_bytes() {
    let server = Guarded::start();
    let mut wire = server.daemon.wire_as_root();
    wire.ask(&request::modify(ADA, [change("add", attribute("userPassword", &[b"caf\xe9"]))])).assert_success();

    wire.ask(&request::bind(ADA, b"caf\xe9")).assert_success();
    wire.ask(&request::bind(ADA, b"caf\xe8")).assert_refused(InvalidCredentials, "");
}

#[test]
fn a_password_modify_with_any_bytes_or_no_value_gets_an_answer() {
    let mut server = Guarded::start();
    let mut anonymous = server.daemon.wire();
    for value in [Some(sequence([element(0x80, ADA), element(0x82, b"caf\xe9")])), None] {
        assert_ne!(anonymous.ask(&request::extended("1.3.6.1.4.1.4203.1.11.1", value.as_deref())).rc, 0);
    }
    anonymous.ask(&request::who_am_i()).assert_success();
    server.assert_unharmed();
}

#[test]
fn a_name_that_is_not_utf8_has_invalid_syntax() {
    let mut server = Guarded::start();
    let dn = b"uid=ad\xe1,ou=people,dc=example,dc=com";
    for request in [
        request::add(dn, [attribute("objectClass", &["account"])]),
        request::modify(dn, [change("replace", attribute("sn", &["King"]))]),
        request::delete(dn),
        request::rename(dn, "uid=eve", None),
        request::rename(ADA, b"uid=ad\xe1", None),
        request::compare(dn, "sn", "Byron"),
        Search::below(dn).encode(),
    ] {
        server.assert_refuses(&request, InvalidDnSyntax, "UTF-8");
    }
}

#[test]
fn an_unknown_scope_change_or_filter_is_a_protocol_error() {
    let mut server = Guarded::start();
    let unknown_change = sequence([enumerated(4), attribute("title", &["one"])]);
    server.assert_refuses(&Search { scope: 4, ..Search::below(SUFFIX) }.encode(), ProtocolError, "scope");
    server.assert_refuses(&request::modify(ADA, [unknown_change]), ProtocolError, "change");
    server.assert_refuses(&search(constructed(0xaa, [string("uid"), string("ada")])), ProtocolError, "filter");
}

#[test]
fn the_value_of_a_control_counts_only_where_the_control_does() {
    const DIR_SYNC: &str = "1.2.840.113556.1.4.841";
    const PAGED_RESULTS: &str = "1.2.840.113556.1.4.319";
    let mut server = Guarded::start();
    let mut wire = server.daemon.wire_as_root();
    let find_ada = search(filter("(uid=ada)"));
    for value in [Some(&b"nonsense"[..]), None] {
        let (found, result) = wire.search(&with_control(&find_ada, DIR_SYNC, false, value));
        result.assert_success();
        assert_eq!(found, [ADA]);
        server.assert_refuses(&with_control(&find_ada, PAGED_RESULTS, true, value), ProtocolError, "");
    }
}

/// RFC 4511 4 leaves room for extensions at the end of a sequence.
#[test]
fn an_element_after_the_controls_is_ignored() {
    let server = Guarded::start();
    let extended = [search(filter("(uid=ada)")), request::controls([]), element(0x8a, "more")].concat();
    let (found, result) = server.daemon.wire_as_root().search(&extended);
    result.assert_success();
    assert_eq!(found, [ADA]);
}

#[test]
fn an_unknown_sasl_mechanism_is_refused_whether_its_credentials_are_absent_empty_or_binary() {
    let mut server = Guarded::start();
    for credentials in [None, Some(string("")), Some(string([0xff, 0]))] {
        let sasl = constructed(0xa3, [string("NO-SUCH-MECHANISM")].into_iter().chain(credentials));
        server.assert_refuses(&constructed(request::BIND, [integer(3), string(""), sasl]), AuthMethodNotSupported, "");
    }
}
