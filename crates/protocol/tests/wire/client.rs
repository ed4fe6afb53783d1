//! The client, against recorded answers.

use std::io::{self, Cursor, ErrorKind, Read, Write};

use alder_model::request::{Modification, ModifyKind, ModifyRequest, RenameRequest, WriteRequest};
use alder_model::{LdapError, RawAttribute, RawEntry, ResultCode};
use alder_protocol::client::{Client, ClientError};
use alder_protocol::*;
use proptest::prelude::*;

use crate::agreement::{any_controls, any_error, any_search};
use crate::frames::{element, nest, request, string};

struct Recording {
    answers: Cursor<Vec<u8>>,
    /// `None` if the server has hung up.
    sent: Option<Vec<u8>>,
}

impl Read for Recording {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.answers.read(buffer)
    }
}

impl Write for Recording {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sent.as_mut().ok_or(ErrorKind::BrokenPipe)?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn answered(encode: impl FnOnce(&mut Vec<u8>)) -> Client<Recording> {
    let mut answers = Vec::new();
    encode(&mut answers);
    Client::new(Recording { answers: Cursor::new(answers), sent: Some(Vec::new()) })
}

fn success(out: &mut Vec<u8>, id: MessageId, kind: ResponseKind) {
    encode_result(out, id, kind, Ok(ResultCode::Success), &[]);
}

fn sent(client: Client<Recording>) -> Vec<u8> {
    client.into_inner().sent.unwrap()
}

fn refusal(mut client: Client<Recording>) -> LdapError {
    match client.simple_bind("o=x", "secret") {
        Err(ClientError::Ldap(error)) => error,
        other => panic!("not a refusal: {other:?}"),
    }
}

#[test]
fn binds_carry_their_credentials() {
    let bind = |name: &str, credentials| Request::Bind(BindRequest { version: 3, name: name.into(), credentials });
    let mut client = answered(|out| success(out, 1, ResponseKind::Bind));
    client.simple_bind("o=x", b"\xff").unwrap();
    assert_eq!(request(&sent(client)), bind("o=x", Credentials::Simple(vec![0xff])));

    let mut client = answered(|out| success(out, 1, ResponseKind::Bind));
    client.sasl_external_bind().unwrap();
    let external = Credentials::Sasl { mechanism: "EXTERNAL".into(), credentials: Some(Vec::new()) };
    assert_eq!(request(&sent(client)), bind("", external));
}

#[test]
fn every_write_arrives_as_it_was_given() {
    let dn = || String::from("o=x");
    let attribute = RawAttribute::new("photo", [&b"\xff"[..], b""]);
    let kinds = [ModifyKind::Add, ModifyKind::Delete, ModifyKind::Replace, ModifyKind::Increment];
    let changes = kinds.map(|kind| Modification { kind, attribute: attribute.clone() }).into();
    let rename =
        |delete_old_rdn, new_superior| RenameRequest { dn: dn(), new_rdn: "o=y".into(), delete_old_rdn, new_superior };
    for (write, kind) in [
        (WriteRequest::Add(RawEntry { dn: dn(), attributes: vec![attribute] }), ResponseKind::Add),
        (WriteRequest::Modify(ModifyRequest { dn: dn(), changes }), ResponseKind::Modify),
        (WriteRequest::Delete { dn: dn() }, ResponseKind::Delete),
        (WriteRequest::Rename(rename(true, None)), ResponseKind::Rename),
        (WriteRequest::Rename(rename(false, Some("o=z".into()))), ResponseKind::Rename),
    ] {
        let controls = vec![Control { oid: oid::MANAGE_DSA_IT.into(), critical: true, value: None }];
        let mut client = answered(|out| success(out, 1, kind));
        client.write(&write, &controls).unwrap();
        assert_eq!(decode(&sent(client)), Ok(Message { id: 1, request: Request::Write(write), controls }));
    }
}

#[test]
fn nothing_is_read_past_the_last_response() {
    let mut client = answered(|out| {
        encode_extended(out, 1, None, Some(b"dn:o=x"), Ok(()));
        encode_extended(out, 2, Some(oid::START_TLS), None, Ok(()));
        out.extend(b"handshake");
    });
    assert_eq!(client.extended(oid::WHO_AM_I, None).unwrap(), Some(b"dn:o=x".into()));
    assert_eq!(client.extended(oid::START_TLS, None).unwrap(), None);
    assert_eq!(io::read_to_string(client.into_inner()).unwrap(), "handshake");
}

#[test]
fn a_notice_of_disconnection_becomes_its_error_even_if_sending_failed() {
    let reason = LdapError::new(ResultCode::Unavailable, "shutting down");
    let notified = || answered(|out| encode_notice_of_disconnection(out, &reason));
    assert_eq!(refusal(notified()), reason);
    assert_eq!(refusal(Client::new(Recording { sent: None, ..notified().into_inner() })), reason);
}

#[test]
fn an_unknown_result_code_keeps_its_number() {
    let result = nest(0x61, &[element(0x0a, [0x10, 0x01]), string(""), string("why")]);
    let error = refusal(answered(|out| out.extend(nest(0x30, &[element(0x02, [1]), result]))));
    assert_eq!(error, LdapError::new(ResultCode::Other, "result code 4097: why"));
}

#[test]
fn a_missing_or_foreign_answer_is_an_io_error() {
    for (mut client, kind) in [
        (answered(|_| ()), ErrorKind::UnexpectedEof),
        (answered(|out| out.extend([0x30, 0x84, 0x7f, 0xff, 0xff, 0xff])), ErrorKind::UnexpectedEof),
        (answered(|out| out.extend(b"HTTP/1.1 400")), ErrorKind::InvalidData),
        (answered(|out| success(out, 2, ResponseKind::Bind)), ErrorKind::InvalidData),
        (answered(|out| success(out, 1, ResponseKind::Add)), ErrorKind::InvalidData),
    ] {
        let outcome = client.sasl_external_bind();
        assert!(matches!(&outcome, Err(ClientError::Io(error)) if error.kind() == kind), "{outcome:?}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(128))]

    #[test]
    fn a_search_arrives_as_it_was_given_and_returns_its_entries(search in any_search(), controls in any_controls()) {
        let mut client = answered(|out| {
            encode_search_reference(out, 1, &["ldap://example.com/o=y".into()]);
            let mut entry = EntryEncoder::begin(out, 1, "o=x");
            entry.attribute("photo", [&[0xff; 300][..]]);
            entry.finish(&[]);
            success(out, 1, ResponseKind::SearchDone);
        });
        let entry = RawEntry { dn: "o=x".into(), attributes: vec![RawAttribute::new("photo", [[0xff; 300]])] };
        prop_assert_eq!(client.search(&search, &controls).unwrap(), [entry]);
        prop_assert_eq!(decode(&sent(client)), Ok(Message { id: 1, request: Request::Search(search), controls }));
    }

    #[test]
    fn a_refusal_comes_back_whole(error in any_error()) {
        prop_assert_eq!(&refusal(answered(|out| encode_result(out, 1, ResponseKind::Bind, Err(&error), &[]))), &error);
    }
}
