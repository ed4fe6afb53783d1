//! Builds frames without the code under test, and states what should become of them.

use alder_model::ResultCode;
use alder_model::request::SearchRequest;
use alder_protocol::{DecodeError, Request, ResponseKind, decode};

pub const ID: u32 = 7;

/// Lengths take five bytes, as some clients send them.
pub fn element(tag: u8, contents: impl AsRef<[u8]>) -> Vec<u8> {
    let contents = contents.as_ref();
    [&[tag, 0x84], &u32::try_from(contents.len()).unwrap().to_be_bytes()[..], contents].concat()
}

pub fn nest(tag: u8, children: &[Vec<u8>]) -> Vec<u8> {
    element(tag, children.concat())
}

pub fn string(contents: impl AsRef<[u8]>) -> Vec<u8> {
    element(0x04, contents)
}

/// Makes an element claim one byte more than it has.
pub fn overrunning(mut element: Vec<u8>) -> Vec<u8> {
    element[5] += 1;
    element
}

/// Wraps an operation and whatever follows it.
pub fn message(operation: Vec<u8>) -> Vec<u8> {
    nest(0x30, &[element(0x02, ID.to_be_bytes()), operation])
}

pub fn bind(name: &[u8], credentials: Vec<u8>) -> Vec<u8> {
    message(nest(0x60, &[element(0x02, [3]), string(name), credentials]))
}

/// The fields of a subtree search, for a test to alter.
pub fn search_fields(filter: Vec<u8>) -> [Vec<u8>; 8] {
    let (zero, no) = (element(0x02, [0]), element(0x01, [0]));
    [string("o=x"), element(0x0a, [2]), element(0x0a, [0]), zero.clone(), zero, no, filter, nest(0x30, &[string("cn")])]
}

pub fn search(filter: Vec<u8>) -> Vec<u8> {
    message(nest(0x63, &search_fields(filter)))
}

pub fn search_with(index: usize, field: Vec<u8>) -> Vec<u8> {
    let mut fields = search_fields(present());
    fields[index] = field;
    message(nest(0x63, &fields))
}

pub fn present() -> Vec<u8> {
    element(0x87, "cn")
}

pub fn substrings(parts: &[Vec<u8>]) -> Vec<u8> {
    nest(0xa4, &[string("cn"), nest(0x30, parts)])
}

pub fn add(dn: &[u8], values: Vec<u8>) -> Vec<u8> {
    message(nest(0x68, &[string(dn), nest(0x30, &[nest(0x30, &[string("member"), values])])]))
}

pub fn modify(dn: &[u8], kind: &[u8], values: Vec<u8>) -> Vec<u8> {
    let change = nest(0x30, &[element(0x0a, kind), nest(0x30, &[string("member"), values])]);
    message(nest(0x66, &[string(dn), nest(0x30, &[change])]))
}

pub fn rename(dn: &[u8], new_rdn: &[u8], rest: Vec<u8>) -> Vec<u8> {
    message(nest(0x6c, &[string(dn), string(new_rdn), element(0x01, [0xff]), rest]))
}

pub fn compare(dn: &[u8], assertion: &[Vec<u8>]) -> Vec<u8> {
    message(nest(0x6e, &[string(dn), nest(0x30, assertion)]))
}

pub fn extended(oid: &str, rest: Vec<u8>) -> Vec<u8> {
    message(nest(0x77, &[element(0x80, oid), rest]))
}

pub fn delete_with(trailer: &[Vec<u8>]) -> Vec<u8> {
    message([element(0x4a, "o=x"), trailer.concat()].concat())
}

pub fn critical_control(oid: &str, value: &[u8]) -> Vec<u8> {
    nest(0x30, &[string(oid), element(0x01, [0xff]), string(value)])
}

#[track_caller]
pub fn request(frame: &[u8]) -> Request {
    decode(frame).unwrap().request
}

#[track_caller]
pub fn search_request(frame: &[u8]) -> SearchRequest {
    let Request::Search(search) = request(frame) else { panic!("not a search") };
    search
}

#[track_caller]
pub fn assert_fatal(frame: &[u8], cause: &str) {
    match decode(frame).err() {
        Some(DecodeError::Fatal(error)) => assert!(error.to_string().contains(cause), "{error}"),
        other => panic!("not fatal: {other:?}"),
    }
}

#[track_caller]
pub fn assert_refused(frame: &[u8], kind: ResponseKind, code: ResultCode, cause: &str) {
    match decode(frame).err() {
        Some(DecodeError::Refused { id, response, error }) => {
            assert_eq!((id, response, error.code), (ID, Some(kind), code), "{error}");
            assert!(error.message.contains(cause), "{error}");
        }
        other => panic!("not refused: {other:?}"),
    }
}
