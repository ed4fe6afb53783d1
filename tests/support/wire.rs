//! A bare socket, for what no client library would send.

use std::io::{self, ErrorKind, Write};
use std::net::TcpStream;

use ldap3::LdapResult;
use ldap3::controls::{Control, RawControl};

use super::ber::{BOOLEAN, Element, SEQUENCE, STRING};
use super::{PATIENCE, request};

pub struct Wire {
    pub socket: TcpStream,
}

impl Wire {
    /// The message id of [`Self::ask`] and [`Self::search`], which never have two requests under way.
    const ID: usize = 1;

    pub fn connect(url: &str) -> Self {
        let socket = TcpStream::connect(url.trim_start_matches("ldap://")).unwrap();
        socket.set_nodelay(true).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.set_write_timeout(Some(PATIENCE)).unwrap();
        Self { socket }
    }

    /// Sends a request that finds no entries, and returns its result.
    #[track_caller]
    pub fn ask(&mut self, request: &[u8]) -> LdapResult {
        self.try_ask(request).expect("the daemon hung up")
    }

    /// As [`Self::ask`], with `None` if the daemon is gone.
    #[track_caller]
    pub fn try_ask(&mut self, request: &[u8]) -> Option<LdapResult> {
        self.send(&request::message(Self::ID as i64, request));
        let response = self.receive()?;
        assert_eq!(response.id, Self::ID, "{}", response.result());
        Some(response.result())
    }

    /// Returns the result of an extended operation, and its value.
    #[track_caller]
    pub fn extended(&mut self, oid: &str, value: Option<&[u8]>) -> (LdapResult, Option<Vec<u8>>) {
        self.send(&request::message(Self::ID as i64, &request::extended(oid, value)));
        let response = self.receive().expect("the daemon hung up");
        let value = response.operation.children().into_iter().find(|part| part.tag == 0x8b);
        (response.result(), value.map(|value| value.content))
    }

    /// Returns the names that a search finds, and its result.
    #[track_caller]
    pub fn search(&mut self, request: &[u8]) -> (Vec<String>, LdapResult) {
        self.send(&request::message(Self::ID as i64, request));
        self.answer(Self::ID)
    }

    /// Reads the answer to message `id`, which must come next: the sorted names of its entries, and its result.
    #[track_caller]
    pub fn answer(&mut self, id: usize) -> (Vec<String>, LdapResult) {
        let mut names = Vec::new();
        loop {
            let response = self.receive().expect("the daemon hung up");
            assert_eq!(response.id, id, "another message was answered");
            if !response.is_entry() {
                names.sort();
                return (names, response.result());
            }
            names.push(response.operation.children()[0].text());
        }
    }

    /// If the daemon has hung up, the next [`Self::receive`] shows it.
    pub fn send(&mut self, bytes: &[u8]) {
        unless_closed(self.socket.write_all(bytes));
    }

    /// The next message, or `None` at the end of the connection.
    #[track_caller]
    pub fn receive(&mut self) -> Option<Response> {
        let message = unless_closed(Element::read(&mut self.socket))?;
        assert_eq!(message.tag, SEQUENCE);
        let mut parts = message.children().into_iter();
        Some(Response {
            id: parts.next().unwrap().number(),
            operation: parts.next().unwrap(),
            controls: parts.next().map(|controls| controls.children()).unwrap_or_default(),
        })
    }
}

#[track_caller]
fn unless_closed<T>(result: io::Result<T>) -> Option<T> {
    use ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
    match result {
        Ok(value) => Some(value),
        Err(error) if matches!(error.kind(), BrokenPipe | ConnectionReset | UnexpectedEof) => None,
        Err(error) => panic!("the daemon neither answers nor hangs up: {error}"),
    }
}

#[derive(Debug)]
pub struct Response {
    pub id: usize,
    pub operation: Element,
    pub controls: Vec<Element>,
}

impl Response {
    pub fn is_entry(&self) -> bool {
        self.operation.tag == 0x64
    }

    #[track_caller]
    pub fn result(&self) -> LdapResult {
        assert!(!self.is_entry(), "expected a result, got an entry");
        let parts = self.operation.children();
        LdapResult {
            rc: parts[0].number() as u32,
            matched: parts[1].text(),
            text: parts[2].text(),
            refs: parts
                .iter()
                .filter(|part| part.tag == 0xa3)
                .flat_map(Element::children)
                .map(|url| url.text())
                .collect(),
            ctrls: self.controls.iter().map(control).collect(),
        }
    }
}

fn control(control: &Element) -> Control {
    let parts = control.children();
    let optional = |tag| parts[1..].iter().find(|part| part.tag == tag);
    let crit = optional(BOOLEAN).is_some_and(|flag| flag.number() != 0);
    Control(None, RawControl { ctype: parts[0].text(), crit, val: optional(STRING).map(|value| value.content.clone()) })
}
