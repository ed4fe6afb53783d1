//! From a frame to a request.

mod bind;
mod converted;
mod search;
mod write;

use alder_model::{LdapError, ResultCode};

use crate::ber::{BOOLEAN, INTEGER, OCTET_STRING, Reader, SEQUENCE, constructed};
use crate::frame::check_structure;
use crate::{Control, Message, MessageId, Request, ResponseKind, WireError, tag};

pub use search::MAX_REQUESTED_ATTRIBUTES;

/// How many controls a request may carry.
pub const MAX_CONTROLS: usize = 64;

/// Reads one whole message, as [`frame_length`](crate::frame_length) delimits it.
pub fn decode(frame: &[u8]) -> Result<Message, DecodeError> {
    let (id, operation, trailer) = open_envelope(frame)?;
    let (response, read): (_, ReadRequest) = match operation.tag {
        tag::BIND_REQUEST => (Some(ResponseKind::Bind), bind::read),
        tag::SEARCH_REQUEST => (Some(ResponseKind::SearchDone), search::read),
        tag::MODIFY_REQUEST => (Some(ResponseKind::Modify), write::modify),
        tag::ADD_REQUEST => (Some(ResponseKind::Add), write::add),
        tag::DELETE_REQUEST => (Some(ResponseKind::Delete), converted::delete),
        tag::RENAME_REQUEST => (Some(ResponseKind::Rename), converted::rename),
        tag::COMPARE_REQUEST => (Some(ResponseKind::Compare), converted::compare),
        tag::EXTENDED_REQUEST => (Some(ResponseKind::Extended), converted::extended),
        tag::ABANDON_REQUEST => (None, read_abandon),
        // Under either form of the tag, the client is leaving.
        unbind if constructed(unbind) == constructed(tag::UNBIND_REQUEST) => (None, |_| Ok(Request::Unbind)),
        other => return Err(WireError::NotARequest(other).into()),
    };
    let refused = |error| DecodeError::Refused { id, response, error };
    Ok(Message { id, request: read(operation).map_err(refused)?, controls: read_controls(trailer).map_err(refused)? })
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// Send a Notice of Disconnection, and close.
    #[error(transparent)]
    Fatal(#[from] WireError),
    /// Answer under this id, if the request has a response, and go on.
    #[error("{error}")]
    Refused { id: MessageId, response: Option<ResponseKind>, error: LdapError },
}

type ReadRequest = fn(Operation<'_>) -> Result<Request, LdapError>;

/// The element that holds a request.
#[derive(Clone, Copy)]
struct Operation<'a> {
    tag: u8,
    contents: &'a [u8],
    /// With its tag and length.
    element: &'a [u8],
}

impl<'a> Operation<'a> {
    fn fields(self) -> Reader<'a> {
        Reader::new(self.contents)
    }
}

fn open_envelope(frame: &[u8]) -> Result<(MessageId, Operation<'_>, Reader<'_>), WireError> {
    let mut envelope = Reader::sole(frame, SEQUENCE, "the message")?;
    check_structure(envelope.rest())?;
    let id = envelope.bounded(INTEGER, "the message id", 1..=Reader::MAX_INT)?;
    let from_operation = envelope.rest();
    let (tag, contents) = envelope.any("the request")?;
    let element = &from_operation[..from_operation.len() - envelope.rest().len()];
    Ok((id, Operation { tag, contents, element }, envelope))
}

fn read_abandon(operation: Operation<'_>) -> Result<Request, LdapError> {
    Ok(Request::Abandon(Reader::new(operation.element).unsigned(tag::ABANDON_REQUEST, "the id to abandon")?))
}

pub(crate) fn read_controls(trailer: Reader<'_>) -> Result<Vec<Control>, LdapError> {
    let mut list = Reader::new(trailer.optional_last(tag::CONTROLS, "the list of controls")?.unwrap_or_default());
    let mut controls = Vec::new();
    while !list.is_empty() {
        if controls.len() == MAX_CONTROLS {
            let message = format!("a request may carry at most {MAX_CONTROLS} controls");
            return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
        }
        let mut fields = list.nested(SEQUENCE, "a control")?;
        controls.push(Control {
            oid: fields.string(OCTET_STRING, "a control's OID")?.to_owned(),
            critical: fields.optional(BOOLEAN, "a control's criticality", Reader::boolean)?.unwrap_or(false),
            value: fields.optional(OCTET_STRING, "a control's value", Reader::bytes)?.map(Vec::from),
        });
        fields.finish("a control")?;
    }
    Ok(controls)
}

fn read_dn<'a>(fields: &mut Reader<'a>, what: &'static str) -> Result<&'a str, LdapError> {
    as_dn(fields.bytes(OCTET_STRING, what)?, what)
}

fn as_dn<'a>(bytes: &'a [u8], what: &str) -> Result<&'a str, LdapError> {
    str::from_utf8(bytes).map_err(|_| LdapError::new(ResultCode::InvalidDnSyntax, format!("{what} is not UTF-8")))
}
