//! LDAP messages: frames, requests, the values of controls and extended operations, and the responses that Alder's own
//! commands read.

mod seeds;

use std::io::{self, Read, Write};

use alder_protocol::client::Client;
use alder_protocol::control::{self, PagedResults};
use alder_protocol::password::{PasswordModify, PlainMessage};
use alder_protocol::transaction::EndTransaction;
use alder_protocol::{BindRequest, Control, Credentials, Message, Request, decode, frame_length, sent_in};

use crate::{MIB, Target, assert_one_line, filter};

pub const TARGET: Target = Target { name: "wire", seeds: seeds::all, check, memory: 8 * MIB };

const MAX_MESSAGE_BYTES: usize = MIB;

fn check(input: &[u8]) -> bool {
    // A value is tried bare too, where a change of its length need not be repeated in the elements around it.
    let mut is_accepted = check_value(input) | check_response(input);
    let mut rest = input;
    while let Ok(Some(length)) = frame_length(rest, MAX_MESSAGE_BYTES).map_err(assert_one_line)
        && let Some(frame) = rest.split_off(..length)
    {
        // However the first bytes arrive, they tell the same length or none.
        for start in (0..length.min(16)).map(|arrived| &frame[..arrived]) {
            assert!(frame_length(start, MAX_MESSAGE_BYTES).unwrap().is_none_or(|told| told == length));
        }
        is_accepted |= decode(frame).map(check_message).map_err(assert_one_line).is_ok();
    }
    is_accepted
}

fn check_message(Message { request, controls, .. }: Message) {
    controls.iter().filter_map(|control| control.value.as_deref()).for_each(|value| _ = check_value(value));
    match &request {
        Request::Search(search) => filter::search(&search.filter),
        Request::Extended(extended) => _ = extended.value.as_deref().map(check_value),
        Request::Bind(BindRequest { credentials: Credentials::Sasl { credentials, .. }, .. }) => {
            _ = credentials.as_deref().map(check_value);
        }
        _ => {}
    }
    if let Some(encoded) = encode(&request, &controls) {
        let again = decode(&encoded).unwrap();
        assert_eq!(again.request, request);
        assert!(again.controls == controls || !matches!(request, Request::Search(_) | Request::Write(_)));
    }
}

/// Tries a value as that of every control and operation, whatever OID came with it.
fn check_value(value: &[u8]) -> bool {
    let control = &Control { oid: String::new(), critical: false, value: Some(value.to_vec()) };
    let same_page = |page: PagedResults| assert_eq!(PagedResults::parse(&page.to_control(false)), Ok(page));
    // These take nearly any text.
    _ = (control::proxied_authorization(control), control::effective_rights_subject(control));
    let outcomes = [
        PagedResults::parse(control).map(same_page),
        control::assertion(control).map(|assertion| filter::search(&assertion)),
        control::matched_values(control).map(|filters| filters.iter().for_each(filter::search)),
        control::attributes_to_read(control).map(drop),
        control::deref_request(control).map(drop),
        control::list_view(control).map(drop),
        control::persistent_search(control).map(drop),
        control::sort_keys(control).map(drop),
        control::subentries(control).map(drop),
        control::sync_request(control).map(drop),
        EndTransaction::parse(Some(value)).map(drop),
        PasswordModify::parse(Some(value)).map(drop),
        PlainMessage::parse(value).map(drop),
    ];
    outcomes.iter().any(Result::is_ok)
}

fn check_response(answer: &[u8]) -> bool {
    sent_in(answer).for_each(drop);
    let client = || Client::new(Line { sent: Vec::new(), answer });
    client().search(&seeds::search("(&)"), &[]).is_ok() | client().extended("1.1", None).is_ok()
}

/// As Alder's client sends it, if that can.
fn encode(request: &Request, controls: &[Control]) -> Option<Vec<u8>> {
    let mut client = Client::new(Line { sent: Vec::new(), answer: &[] });
    match request {
        Request::Search(search) => _ = client.search(search, controls),
        Request::Write(write) => _ = client.write(write, controls),
        Request::Extended(extended) => _ = client.extended(&extended.oid, extended.value.as_deref()),
        Request::Bind(BindRequest { version: 3, name, credentials: Credentials::Simple(password) }) => {
            _ = client.simple_bind(name, password);
        }
        _ => return None,
    }
    Some(client.into_inner().sent)
}

/// A connection whose other end has one answer, whatever it is sent.
struct Line<'a> {
    sent: Vec<u8>,
    answer: &'a [u8],
}

impl Read for Line<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.answer.read(buffer)
    }
}

impl Write for Line<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sent.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
