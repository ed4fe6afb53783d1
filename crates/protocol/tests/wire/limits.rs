//! Each limit admits what it states, and refuses one more by name.

use alder_model::ResultCode::{AdminLimitExceeded, ProtocolError};
use alder_model::filter::{Filter, MAX_FILTER_DEPTH};
use alder_model::request::WriteRequest;
use alder_protocol::ResponseKind::{Delete, Extended, SearchDone};
use alder_protocol::{MAX_CONTROLS, MAX_ELEMENTS, MAX_FILTER_ITEMS, MAX_REQUESTED_ATTRIBUTES, Request, decode};

use crate::frames::*;

/// A filter of this many levels, the last of which is an item.
fn nested(tag: u8, levels: usize) -> Vec<u8> {
    let header = |level: usize| {
        let length = u32::try_from((levels - 1 - level) * 6 + present().len()).unwrap();
        [&[tag, 0x84], &length.to_be_bytes()[..]].concat()
    };
    (1..levels).flat_map(header).chain(present()).collect()
}

#[test]
fn a_filter_nests_to_the_stated_depth_and_no_depth_overflows_the_stack() {
    for tag in [0xa0, 0xa1, 0xa2] {
        assert!(decode(&search(nested(tag, MAX_FILTER_DEPTH))).is_ok());
        for levels in [MAX_FILTER_DEPTH + 1, 30_000] {
            let limit = format!("{MAX_FILTER_DEPTH} levels");
            assert_refused(&search(nested(tag, levels)), SearchDone, AdminLimitExceeded, &limit);
        }
    }
}

#[test]
fn a_deep_extension_does_not_overflow_the_stack() {
    let frame = extended("1.2", [element(0x81, ""), nested(0xa5, 30_000)].concat());
    assert_refused(&frame, Extended, ProtocolError, "nested too deeply");
}

#[test]
fn a_filter_has_the_stated_number_of_items() {
    let or = |terms| search(element(0xa1, present().repeat(terms)));
    let filter = search_request(&or(MAX_FILTER_ITEMS - 1)).filter;
    assert!(matches!(filter, Filter::Or(terms) if terms.len() == MAX_FILTER_ITEMS - 1));

    let many_substrings = search(substrings(&[element(0x81, "a").repeat(MAX_FILTER_ITEMS)]));
    for frame in [or(MAX_FILTER_ITEMS), many_substrings] {
        assert_refused(&frame, SearchDone, AdminLimitExceeded, &format!("{MAX_FILTER_ITEMS} items"));
    }
}

#[test]
fn a_search_names_the_stated_number_of_attributes() {
    let asking = |count| search_with(7, element(0x30, string("cn").repeat(count)));
    assert_eq!(search_request(&asking(MAX_REQUESTED_ATTRIBUTES)).attributes.len(), MAX_REQUESTED_ATTRIBUTES);
    let limit = format!("{MAX_REQUESTED_ATTRIBUTES} attributes");
    assert_refused(&asking(MAX_REQUESTED_ATTRIBUTES + 1), SearchDone, AdminLimitExceeded, &limit);
}

#[test]
fn a_request_carries_the_stated_number_of_controls() {
    let carrying = |count| delete_with(&[element(0xa0, critical_control("1.2", b"").repeat(count))]);
    assert_eq!(decode(&carrying(MAX_CONTROLS)).unwrap().controls.len(), MAX_CONTROLS);
    assert_refused(&carrying(MAX_CONTROLS + 1), Delete, AdminLimitExceeded, &format!("{MAX_CONTROLS} controls"));
}

#[test]
fn a_group_of_a_million_fits_one_message() {
    let frame = add(b"cn=all,o=x", element(0x31, string("uid=ada,o=x").repeat(1_000_000)));
    let Request::Write(WriteRequest::Add(group)) = request(&frame) else { panic!("not an add") };
    assert_eq!(group.values("member").count(), 1_000_000);
}

#[test]
fn a_message_of_too_many_elements_ends_the_connection() {
    assert_fatal(&add(b"o=x", element(0x31, [0x04, 0].repeat(MAX_ELEMENTS))), &MAX_ELEMENTS.to_string());
}
