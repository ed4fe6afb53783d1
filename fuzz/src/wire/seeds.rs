//! A message of each kind, and a value of each control.

use alder_model::request::SearchRequest;
use alder_model::{Filter, Scope, ldif};
use alder_protocol::{Control, EntryEncoder, ExtendedRequest, Request, oid};

use super::encode;

const MESSAGES: [&[u8]; 6] = [
    b"\x30\x10\x02\x01\x01\x60\x0b\x02\x01\x03\x04\x03o=x\x80\x01p",
    b"\x30\x19\x02\x01\x01\x60\x14\x02\x01\x03\x04\0\xa3\x0d\x04\x05PLAIN\x04\x04\0u\0p",
    b"\x30\x13\x02\x01\x01\x6e\x0e\x04\x03o=x\x30\x07\x04\x02cn\x04\x01a",
    b"\x30\x06\x02\x01\x02\x50\x01\x01",
    b"\x30\x05\x02\x01\x01\x42\0",
    b"\x30\x14\x02\x01\x01\x78\x0f\x0a\x01\0\x04\0\x04\0\x8a\x031.1\x8b\x01v",
];

const SEARCH_DONE: &[u8] = b"\x30\x0c\x02\x01\x01\x65\x07\x0a\x01\0\x04\0\x04\0";

const VALUES: [(&str, &[u8]); 12] = [
    (oid::PAGED_RESULTS, b"\x30\x06\x02\x01\x05\x04\x01c"),
    (oid::ASSERTION, b"\xa3\x07\x04\x02cn\x04\x01a"),
    (oid::MATCHED_VALUES, b"\x30\x04\x87\x02cn"),
    (oid::PRE_READ, b"\x30\x04\x04\x02cn"),
    (oid::DEREFERENCE, b"\x30\x10\x30\x0e\x04\x06member\x30\x04\x04\x02cn"),
    (oid::LIST_VIEW, b"\x30\x0e\x02\x01\0\x02\x01\x01\xa0\x06\x02\x01\x01\x02\x01\0"),
    (oid::PERSISTENT_SEARCH, b"\x30\x09\x02\x01\x0f\x01\x01\xff\x01\x01\xff"),
    (oid::SORT, b"\x30\x13\x30\x11\x04\x02cn\x80\x082.5.13.3\x81\x01\xff"),
    (oid::SUBENTRIES, b"\x01\x01\xff"),
    (oid::SYNC_REQUEST, b"\x30\x09\x0a\x01\x03\x04\x01c\x01\x01\0"),
    (oid::END_TRANSACTION, b"\x30\x06\x01\x01\0\x04\x011"),
    (oid::PASSWORD_MODIFY, b"\x30\x0b\x80\x03o=x\x81\x01a\x82\x01b"),
];

pub fn all() -> Vec<Vec<u8>> {
    let mut seeds = Vec::from(MESSAGES.map(Vec::from));
    let filters = include_str!("../../seeds/filter.txt").lines();
    seeds.extend(filters.filter_map(|filter| encode(&Request::Search(search(filter)), &[])));
    let records = ldif::Reader::new(&include_bytes!("../../seeds/ldif.txt")[..]);
    seeds.extend(records.filter_map(|record| encode(&Request::Write(record.unwrap().request), &[])));
    for (oid, value) in VALUES {
        let (oid, value) = (oid.to_owned(), Some(value.to_vec()));
        let control = Control { oid: oid.clone(), critical: true, value: value.clone() };
        seeds.extend(value.clone());
        seeds.extend(encode(&Request::Search(search("(cn=a)")), &[control]));
        seeds.extend(encode(&Request::Extended(ExtendedRequest { oid, value }), &[]));
    }

    let mut answer = Vec::new();
    let mut entry = EntryEncoder::begin(&mut answer, 1, "o=x");
    entry.attribute("o", [&b"x"[..]]);
    entry.finish(&[]);
    seeds.push([&answer, SEARCH_DONE].concat());
    seeds
}

pub fn search(filter: &str) -> SearchRequest {
    SearchRequest {
        base: "o=x".into(),
        scope: Scope::Subtree,
        size_limit: 0,
        time_limit: 0,
        types_only: false,
        filter: Filter::parse_lenient(filter).unwrap(),
        attributes: vec!["cn".into()],
    }
}
