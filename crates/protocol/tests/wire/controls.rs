//! Controls arrive whole, and their values are read only on demand.

use alder_model::ResultCode::ProtocolError;
use alder_protocol::ResponseKind::Delete;
use alder_protocol::control::{PagedResults, effective_rights_subject, proxied_authorization};
use alder_protocol::{Control, decode, oid};

use crate::frames::*;

const SORT: &str = "1.2.840.113556.1.4.473";
const DIR_SYNC: &str = "1.2.840.113556.1.4.841";
const SYNC_REQUEST: &str = "1.3.6.1.4.1.4203.1.9.1.1";

fn received(control: Vec<u8>) -> Control {
    decode(&delete_with(&[nest(0xa0, &[control])])).unwrap().controls.remove(0)
}

fn valued(value: &[u8]) -> Control {
    received(critical_control("1.2.3", value))
}

#[test]
fn controls_under_another_tag_are_not_dropped() {
    let list = |tag| nest(tag, &[critical_control("1.2.3", b"")]);
    for trailer in [vec![list(0xa1)], vec![list(0x30)], vec![list(0x80)], vec![nest(0xa0, &[]), list(0xa0)]] {
        assert_refused(&delete_with(&trailer), Delete, ProtocolError, "the list of controls");
    }
}

#[test]
fn every_control_keeps_its_criticality() {
    for oid in [oid::PAGED_RESULTS, SORT, DIR_SYNC, "1.2.3"] {
        assert!(received(critical_control(oid, b"\x30\0")).critical);
        assert!(received(nest(0x30, &[string(oid), element(0x01, [1])])).critical);
        assert!(!received(nest(0x30, &[string(oid), element(0x01, [0])])).critical);
    }
}

#[test]
fn a_misplaced_criticality_is_not_dropped() {
    let control = nest(0x30, &[string("1.2.3"), string(""), element(0x01, [0xff])]);
    assert_refused(&delete_with(&[nest(0xa0, &[control])]), Delete, ProtocolError, "a control");
}

#[test]
fn a_reload_hint_without_a_cookie_is_kept() {
    let value = nest(0x30, &[element(0x0a, [1]), element(0x01, [0xff])]);
    assert_eq!(received(critical_control(SYNC_REQUEST, &value)).value, Some(value));
}

#[test]
fn a_bad_or_missing_value_does_not_fail_the_request() {
    for oid in [oid::PAGED_RESULTS, SORT, DIR_SYNC] {
        let control = |value| Control { oid: oid.into(), critical: false, value };
        assert_eq!(received(nest(0x30, &[string(oid)])), control(None));
        assert_eq!(received(nest(0x30, &[string(oid), string([0x30, 9])])), control(Some(vec![0x30, 9])));
    }
}

#[test]
fn paged_results_are_a_size_and_a_cookie() {
    let page = PagedResults { size: 200, cookie: vec![0xff] };
    let value = b"\x30\x07\x02\x02\x00\xc8\x04\x01\xff";
    assert_eq!(page.to_control(true), received(critical_control(oid::PAGED_RESULTS, value)));
    assert_eq!(PagedResults::parse(&valued(value)), Ok(page));
}

#[test]
fn malformed_paged_results_are_a_protocol_error() {
    let size = |size| element(0x02, [size]);
    for (control, cause) in [
        (Control { value: None, ..valued(b"") }, "is missing"),
        (valued(&nest(0x30, &[size(0xff), string("")])), "page size is -1"),
        (valued(&nest(0x30, &[size(5)])), "cookie"),
        (valued(&nest(0x30, &[size(5), overrunning(string("a"))])), "longer than"),
    ] {
        let error = PagedResults::parse(&control).unwrap_err();
        assert!(error.code == ProtocolError && error.message.contains(cause), "{error}");
    }
}

#[test]
fn an_authorization_id_may_be_bare_or_wrapped() {
    for read in [proxied_authorization, effective_rights_subject] {
        for id in ["dn:o=é", "", "0 nonsense"] {
            for value in [id.into(), string(id), nest(0x30, &[string(id)]), nest(0x30, &[string(id), nest(0x30, &[])])]
            {
                assert_eq!(read(&valued(&value)).as_deref(), Ok(id));
            }
        }
        assert_eq!(read(&valued(b"dn:\xff")).unwrap_err().code, ProtocolError);
        assert_eq!(read(&Control { value: None, ..valued(b"") }).unwrap_err().code, ProtocolError);
    }
}
