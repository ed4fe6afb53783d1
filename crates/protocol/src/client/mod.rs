//! A small blocking client, for Alder's own commands.

mod request;
mod response;

use std::fmt::Display;
use std::io::{self, Read, Write};

use alder_model::request::{SearchRequest, WriteRequest};
use alder_model::{LdapError, RawEntry};

use crate::ber::{self, INTEGER, Problem, Reader, SEQUENCE};
use crate::control::PagedResults;
use crate::decode::read_controls;
use crate::{Control, MessageId, ResponseKind, frame_length, oid, tag};

/// Speaks LDAP over a stream, one request at a time.
///
/// It never reads past the end of a message, so after StartTLS the stream can go straight to a TLS library.
pub struct Client<S> {
    stream: S,
    last_id: MessageId,
}

#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    /// The connection failed, or the answer was not LDAP. It is of no further use.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The server refused the request, or gave this reason for closing the connection.
    #[error(transparent)]
    Ldap(#[from] LdapError),
}

/// A part of a search's result.
#[derive(Debug)]
pub struct Page {
    pub entries: Vec<RawEntry>,
    /// How many references to other servers came with it.
    pub references: usize,
    /// Asks for the next page. Empty after the last.
    pub cookie: Vec<u8>,
}

impl<S: Read + Write> Client<S> {
    pub fn new(stream: S) -> Self {
        Self { stream, last_id: 0 }
    }

    pub fn simple_bind(&mut self, dn: &str, password: impl AsRef<[u8]>) -> Result<(), ClientError> {
        let message = request::simple_bind(self.next_id(), dn, password.as_ref());
        self.exchange(&message, ResponseKind::Bind).map(drop)
    }

    /// Binds as whoever the transport says the client is: the user behind a local socket, or a certificate's subject.
    pub fn sasl_external_bind(&mut self) -> Result<(), ClientError> {
        let message = request::sasl_external_bind(self.next_id());
        self.exchange(&message, ResponseKind::Bind).map(drop)
    }

    /// Gives the value of the response.
    pub fn extended(&mut self, oid: &str, value: Option<&[u8]>) -> Result<Option<Vec<u8>>, ClientError> {
        let message = request::extended(self.next_id(), oid, value)?;
        Ok(self.exchange(&message, ResponseKind::Extended)?.value)
    }

    /// Gives all entries or an error, never a part. References to other servers are not followed.
    pub fn search(&mut self, request: &SearchRequest, controls: &[Control]) -> Result<Vec<RawEntry>, ClientError> {
        let message = request::search(self.next_id(), request, controls);
        Ok(self.exchange(&message, ResponseKind::SearchDone)?.entries)
    }

    /// A server that lacks paging gives the whole result as its one page.
    pub fn search_page(
        &mut self,
        request: &SearchRequest,
        controls: &[Control],
        page: &PagedResults,
    ) -> Result<Page, ClientError> {
        let message = request::search(self.next_id(), request, &[controls, &[page.to_control(false)]].concat());
        let Answer { entries, references, controls, .. } = self.exchange(&message, ResponseKind::SearchDone)?;
        let paging = controls.iter().find(|control| control.oid == oid::PAGED_RESULTS).map(PagedResults::parse);
        Ok(Page { entries, references, cookie: paging.transpose().map_err(not_ldap)?.unwrap_or_default().cookie })
    }

    pub fn write(&mut self, request: &WriteRequest, controls: &[Control]) -> Result<(), ClientError> {
        let message = request::write(self.next_id(), request, controls)?;
        self.exchange(&message, ResponseKind::of_write(request)).map(drop)
    }

    pub fn into_inner(self) -> S {
        self.stream
    }

    fn next_id(&mut self) -> MessageId {
        self.last_id = self.last_id % Reader::MAX_INT + 1;
        self.last_id
    }

    fn exchange(&mut self, message: &[u8], kind: ResponseKind) -> Result<Answer, ClientError> {
        match self.stream.write_all(message).and_then(|()| self.stream.flush()) {
            Ok(()) => self.receive(kind),
            // A server that hangs up on a request, such as one that is too large, may have said why.
            Err(failure) if matches!(failure.kind(), io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset) => {
                match self.receive(kind) {
                    Err(ClientError::Ldap(reason)) => Err(reason.into()),
                    _ => Err(failure.into()),
                }
            }
            Err(failure) => Err(failure.into()),
        }
    }

    fn receive(&mut self, kind: ResponseKind) -> Result<Answer, ClientError> {
        let (mut entries, mut references) = (Vec::new(), 0);
        loop {
            let frame = self.read_frame()?;
            let mut envelope = Reader::sole(&frame, SEQUENCE, "the response")?;
            let id = envelope.unsigned(INTEGER, "the id of the response")?;
            let (operation, contents) = envelope.any("the response")?;
            let fields = Reader::new(contents);
            match operation {
                // A Notice of Disconnection is an error, and any other notice may be ignored.
                tag::EXTENDED_RESPONSE if id == 0 => drop(response::read_result(fields)?),
                _ if id != self.last_id => {
                    return Err(not_ldap(format!("it answers request {id} instead of {}", self.last_id)).into());
                }
                tag::SEARCH_ENTRY => entries.push(response::read_entry(fields)?),
                tag::SEARCH_REFERENCE => references += 1,
                tag::INTERMEDIATE_RESPONSE => {}
                last if last == kind.tag() => {
                    let value = response::read_result(fields)?;
                    let controls = read_controls(envelope).map_err(not_ldap)?;
                    return Ok(Answer { entries, references, controls, value });
                }
                found => return Err(Problem::WrongTag { expected: kind.tag(), found }.of("the response").into()),
            }
        }
    }

    fn read_frame(&mut self) -> io::Result<Vec<u8>> {
        let mut frame = Vec::new();
        loop {
            let missing = match frame_length(&frame, usize::MAX).map_err(not_ldap)? {
                Some(length) if length == frame.len() => return Ok(frame),
                Some(length) => length - frame.len(),
                None => 1,
            };
            // Memory grows with what arrives, not with what the header claims.
            if (&mut self.stream).take(missing as u64).read_to_end(&mut frame)? < missing {
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the server closed the connection"));
            }
        }
    }
}

struct Answer {
    entries: Vec<RawEntry>,
    references: usize,
    controls: Vec<Control>,
    /// Of an extended response.
    value: Option<Vec<u8>>,
}

impl From<ber::Error> for ClientError {
    fn from(cause: ber::Error) -> Self {
        not_ldap(cause).into()
    }
}

fn not_ldap(cause: impl Display) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("cannot read the server's answer: {cause}"))
}
