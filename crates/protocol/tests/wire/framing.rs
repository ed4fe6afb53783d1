//! Where a message ends, and the faults that end a connection.

use alder_protocol::{Request, WireError, decode, frame_length};

use crate::frames::*;

#[test]
fn the_length_is_known_as_soon_as_the_header_is_whole() {
    let frame = search(present());
    let pipelined = frame.repeat(2000);
    for arrived in (0..frame.len() + 10).chain([pipelined.len()]) {
        assert_eq!(frame_length(&pipelined[..arrived], frame.len()), Ok((arrived >= 6).then_some(frame.len())));
    }
    assert_eq!(frame_length(&[0x30, 5], 100), Ok(Some(7)));
}

#[test]
fn an_oversized_message_is_refused_from_its_header() {
    assert_eq!(frame_length(&[0x30, 99], 100), Err(WireError::TooLarge { size: 101, max_size: 100 }));
    assert!(frame_length(&[0x30, 0x84, 0xff, 0xff, 0xff, 0xff], 1 << 21).is_err());
    for digits in [8, 9] {
        let header = [vec![0x30, 0x80 | digits], vec![0xff; digits.into()]].concat();
        assert!(frame_length(&header, usize::MAX).unwrap_err().to_string().contains("too large"));
    }
}

#[test]
fn another_protocol_is_named_from_its_first_byte() {
    for (first, named) in [(0x16, "TLS"), (b'G', "HTTP"), (0x00, "0x00")] {
        assert!(frame_length(&[first], 100).unwrap_err().to_string().contains(named));
    }
}

#[test]
fn an_indefinite_length_is_never_read_as_empty() {
    assert!(frame_length(&[0x30, 0x80], 100).unwrap_err().to_string().contains("indefinite"));
    assert_fatal(&modify(b"o=x", &[1], [vec![0x31, 0x80], string("o=y"), vec![0, 0]].concat()), "indefinite");
}

#[test]
fn an_overrunning_value_does_not_become_a_delete_of_the_attribute() {
    assert_fatal(&modify(b"o=x", &[1], nest(0x31, &[overrunning(string("o=y"))])), "longer than");
}

#[test]
fn an_overrunning_term_does_not_vanish_from_an_and() {
    assert_fatal(&search(nest(0xa0, &[present(), overrunning(present())])), "longer than");
}

#[test]
fn an_overrunning_critical_control_does_not_vanish() {
    assert_fatal(&delete_with(&[nest(0xa0, &[overrunning(critical_control("1.2.3", b""))])]), "longer than");
}

#[test]
fn a_frame_is_exactly_one_message() {
    let frame = search(present());
    assert_fatal(&frame[..frame.len() - 1], "longer than");
    assert_fatal(&frame.repeat(2), "more parts");
    assert_fatal(&message(Vec::new()), "missing");
}

#[test]
fn a_message_id_is_positive_and_never_wraps() {
    let unbind = |id: &[u8]| nest(0x30, &[element(0x02, id), element(0x42, [])]);
    for id in [&[][..], &[0], &[0xff], &[0, 0x80, 0, 0, 0], &[1, 0, 0, 0, 5], &[1, 0, 0, 0, 0, 0, 0, 0, 5]] {
        assert_fatal(&unbind(id), "the message id");
    }
    let last = decode(&unbind(&[0x7f, 0xff, 0xff, 0xff])).unwrap();
    assert_eq!((last.id, last.request), (0x7fff_ffff, Request::Unbind));
}

#[test]
fn a_response_or_an_unknown_operation_is_not_a_request() {
    for tag in [0x61, 0x64, 0x65, 0x78, 0x7e, 0x43, 0x30] {
        assert_fatal(&message(nest(tag, &[element(0x0a, [0]), string(""), string("")])), "not that of an LDAP request");
    }
}
