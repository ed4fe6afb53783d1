//! A request is read as it was meant, or refused under its id.

use alder_model::ResultCode::{InvalidCredentials, InvalidDnSyntax, ProtocolError};
use alder_model::request::WriteRequest;
use alder_protocol::ResponseKind::{Add, Bind, Compare, Delete, Extended, Modify, Rename, SearchDone};
use alder_protocol::{BindRequest, Credentials, DecodeError, ExtendedRequest, Request, decode};

use crate::frames::*;

const NOT_UTF8: &[u8] = b"o=\xff";
const PASSWORD_MODIFY: &str = "1.3.6.1.4.1.4203.1.11.1";

fn credentials(authentication: Vec<u8>) -> Credentials {
    let Request::Bind(bind) = request(&bind(b"o=x", authentication)) else { panic!("not a bind") };
    bind.credentials
}

#[test]
fn a_password_may_be_any_bytes() {
    assert_eq!(credentials(element(0x80, b"\xff\0")), Credentials::Simple(b"\xff\0".into()));
}

#[test]
fn absent_sasl_credentials_differ_from_empty_ones() {
    let sasl = |credentials| Credentials::Sasl { mechanism: "EXTERNAL".into(), credentials };
    assert_eq!(credentials(nest(0xa3, &[string("EXTERNAL")])), sasl(None));
    assert_eq!(credentials(nest(0xa3, &[string("EXTERNAL"), string("")])), sasl(Some(Vec::new())));
}

#[test]
fn an_old_version_and_unknown_credentials_are_left_to_the_server() {
    let versioned = |version: &[u8]| message(nest(0x60, &[element(0x02, version), string(""), element(0x81, "x")]));
    let expected = BindRequest { version: 2, name: String::new(), credentials: Credentials::Unknown };
    assert_eq!(request(&versioned(&[2])), Request::Bind(expected));
    assert_refused(&versioned(&[1, 3]), Bind, ProtocolError, "version is 259");
    assert_refused(&bind(b"", Vec::new()), Bind, ProtocolError, "authentication is missing");
}

#[test]
fn debug_output_shows_no_credentials() {
    let shown = |secret| {
        let sasl = nest(0xa3, &[string("PLAIN"), string(secret)]);
        let frames = [bind(b"", element(0x80, secret)), bind(b"", sasl), extended("1.2", element(0x81, secret))];
        frames.map(|frame| format!("{:?}", decode(&frame).unwrap()))
    };
    assert_eq!(shown("one secret"), shown("another"));
}

#[test]
fn password_modify_may_have_any_bytes_or_no_value() {
    let expected = |value| Request::Extended(ExtendedRequest { oid: PASSWORD_MODIFY.into(), value });
    let value = nest(0x30, &[element(0x82, b"\xff")]);
    assert_eq!(request(&extended(PASSWORD_MODIFY, element(0x81, &value))), expected(Some(value)));
    assert_eq!(request(&extended(PASSWORD_MODIFY, Vec::new())), expected(None));
}

#[test]
fn a_wrongly_tagged_extended_value_is_not_dropped() {
    assert_refused(&extended(PASSWORD_MODIFY, string("x")), Extended, ProtocolError, "0x04 instead of 0x81");
}

#[test]
fn a_dn_that_is_not_utf8_is_an_invalid_name() {
    let values = || nest(0x31, &[string("a")]);
    for (frame, kind, code) in [
        (bind(NOT_UTF8, element(0x80, "x")), Bind, InvalidCredentials),
        (search_with(0, string(NOT_UTF8)), SearchDone, InvalidDnSyntax),
        (add(NOT_UTF8, values()), Add, InvalidDnSyntax),
        (modify(NOT_UTF8, &[0], values()), Modify, InvalidDnSyntax),
        (message(element(0x4a, NOT_UTF8)), Delete, InvalidDnSyntax),
        (rename(NOT_UTF8, b"o=y", Vec::new()), Rename, InvalidDnSyntax),
        (rename(b"o=x", NOT_UTF8, Vec::new()), Rename, InvalidDnSyntax),
        (compare(NOT_UTF8, &[string("cn"), string("a")]), Compare, InvalidDnSyntax),
    ] {
        assert_refused(&frame, kind, code, "not UTF-8");
    }
}

#[test]
fn a_move_with_a_bad_new_superior_does_not_become_a_rename_in_place() {
    assert_refused(&rename(b"o=x", b"o=y", element(0x80, NOT_UTF8)), Rename, InvalidDnSyntax, "new superior");
    assert_refused(&rename(b"o=x", b"o=y", string("o=z")), Rename, ProtocolError, "new superior");
}

#[test]
fn an_added_attribute_needs_a_value() {
    assert_refused(&add(b"o=x", nest(0x31, &[])), Add, ProtocolError, "`member` has no values");
}

#[test]
fn a_change_without_values_is_left_to_the_directory() {
    let Request::Write(WriteRequest::Modify(modify)) = request(&modify(b"o=x", &[0], nest(0x31, &[]))) else {
        panic!("not a modify")
    };
    assert!(modify.changes[0].attribute.values.is_empty());
}

#[test]
fn surplus_values_are_not_dropped() {
    let two_sets = [nest(0x31, &[]), nest(0x31, &[string("a")])].concat();
    assert_refused(&modify(b"o=x", &[1], two_sets), Modify, ProtocolError, "more parts");
    assert_refused(&compare(b"o=x", &[string("cn"), string("sn"), string("a")]), Compare, ProtocolError, "more parts");
}

#[test]
fn an_unknown_choice_is_refused_by_name() {
    assert_refused(&search_with(1, element(0x0a, [4])), SearchDone, ProtocolError, "scope is 4");
    assert_refused(&search_with(2, element(0x0a, [4])), SearchDone, ProtocolError, "derefAliases is 4");
    assert_refused(&modify(b"o=x", &[4], nest(0x31, &[])), Modify, ProtocolError, "kind of a change is 4");
    assert_refused(&search(nest(0xaa, &[])), SearchDone, ProtocolError, "filter is of an unknown kind");
}

#[test]
fn a_limit_is_never_negative_and_never_wraps() {
    assert_refused(&search_with(3, element(0x02, [0xff])), SearchDone, ProtocolError, "size limit is -1");
    assert_refused(&search_with(4, element(0x02, [0xff])), SearchDone, ProtocolError, "time limit is -1");
    assert_refused(&search_with(3, element(0x02, [1, 0, 0, 0, 5])), SearchDone, ProtocolError, "4294967301");
}

#[test]
fn a_bad_abandon_is_refused_without_a_response() {
    assert_eq!(request(&message(element(0x50, [5]))), Request::Abandon(5));
    let refusal = decode(&message(element(0x50, [1, 0, 0, 0, 5])));
    assert!(matches!(refusal, Err(DecodeError::Refused { id: ID, response: None, .. })), "{refusal:?}");
}

#[test]
fn every_kind_of_assertion_takes_any_bytes() {
    let assertion = |tag| nest(tag, &[string("cn"), string([0xff])]);
    for (filter, expected) in [
        (assertion(0xa3), r"(cn=\ff)"),
        (assertion(0xa5), r"(cn>=\ff)"),
        (assertion(0xa6), r"(cn<=\ff)"),
        (assertion(0xa8), r"(cn~=\ff)"),
        (substrings(&[element(0x80, [0xfd]), element(0x81, [0xfe]), element(0x82, [0xff])]), r"(cn=\fd*\fe*\ff)"),
        (nest(0xa9, &[element(0x82, "cn"), element(0x83, [0xff])]), r"(cn:=\ff)"),
    ] {
        assert_eq!(search_request(&search(filter)).filter, expected.parse().unwrap());
    }
}

#[test]
fn a_not_holds_exactly_one_filter() {
    assert_refused(&search(nest(0xa2, &[present(), present()])), SearchDone, ProtocolError, "NOT filter");
    assert_refused(&search(nest(0xa2, &[])), SearchDone, ProtocolError, "filter is missing");
}

#[test]
fn a_substring_filter_needs_a_substring() {
    assert_refused(&search(substrings(&[])), SearchDone, ProtocolError, "no substrings");
}

#[test]
fn an_initial_substring_comes_first_and_a_final_one_last() {
    for tags in [[0x81, 0x80], [0x82, 0x81], [0x82, 0x80], [0x80, 0x80], [0x82, 0x82]] {
        let filter = substrings(&tags.map(|tag| element(tag, "a")));
        assert_refused(&search(filter), SearchDone, ProtocolError, "comes first");
    }
}

#[test]
fn an_extensible_match_needs_a_value_and_an_attribute_or_rule() {
    for (fields, cause) in [(&[][..], "neither"), (&[element(0x83, "a")], "neither"), (&[element(0x82, "cn")], "value")]
    {
        assert_refused(&search(nest(0xa9, fields)), SearchDone, ProtocolError, cause);
    }
}

#[test]
fn an_unknown_element_after_the_last_field_is_ignored() {
    let extension = element(0x89, "new");
    let controls = nest(0xa0, &[critical_control("1.2.3", b"")]);
    let plain = decode(&delete_with(std::slice::from_ref(&controls))).unwrap();
    assert_eq!(decode(&delete_with(&[controls, extension.clone()])), Ok(plain));

    let superior = element(0x80, "o=z");
    let plain = request(&rename(b"o=x", b"o=y", superior.clone()));
    assert_eq!(request(&rename(b"o=x", b"o=y", [superior, extension].concat())), plain);
}
