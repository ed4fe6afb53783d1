//! What a client can ask.

use std::fmt::{self, Debug, Formatter};

use alder_model::request::{CompareRequest, SearchRequest, WriteRequest};

use crate::{Control, tag};

/// From 1 to 2^31 - 1 in a request. A server's unsolicited notices have 0.
pub type MessageId = u32;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub id: MessageId,
    pub request: Request,
    pub controls: Vec<Control>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Request {
    Bind(BindRequest),
    Unbind,
    Search(SearchRequest),
    Compare(CompareRequest),
    Write(WriteRequest),
    Abandon(MessageId),
    Extended(ExtendedRequest),
}

impl Request {
    /// The response that ends this request. Unbind and abandon have none.
    pub fn response_kind(&self) -> Option<ResponseKind> {
        match self {
            Self::Bind(_) => Some(ResponseKind::Bind),
            Self::Search(_) => Some(ResponseKind::SearchDone),
            Self::Compare(_) => Some(ResponseKind::Compare),
            Self::Write(request) => Some(ResponseKind::of_write(request)),
            Self::Extended(_) => Some(ResponseKind::Extended),
            Self::Unbind | Self::Abandon(_) => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BindRequest {
    /// From 1 to 127. Which versions to serve is the server's choice.
    pub version: u8,
    pub name: String,
    pub credentials: Credentials,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Credentials {
    Simple(Vec<u8>),
    /// SASL tells absent credentials from empty ones.
    Sasl {
        mechanism: String,
        credentials: Option<Vec<u8>>,
    },
    Unknown,
}

impl Debug for Credentials {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Simple(_) => f.debug_tuple("Simple").finish_non_exhaustive(),
            Self::Sasl { mechanism, .. } => {
                f.debug_struct("Sasl").field("mechanism", mechanism).finish_non_exhaustive()
            }
            Self::Unknown => f.write_str("Unknown"),
        }
    }
}

#[derive(Clone, PartialEq, Eq)]
pub struct ExtendedRequest {
    pub oid: String,
    pub value: Option<Vec<u8>>,
}

/// Leaves out the value, which may hold passwords.
impl Debug for ExtendedRequest {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExtendedRequest").field("oid", &self.oid).finish_non_exhaustive()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ResponseKind {
    Bind,
    SearchDone,
    Modify,
    Add,
    Delete,
    Rename,
    Compare,
    Extended,
}

impl ResponseKind {
    pub fn of_write(request: &WriteRequest) -> Self {
        match request {
            WriteRequest::Add(_) => Self::Add,
            WriteRequest::Modify(_) => Self::Modify,
            WriteRequest::Delete { .. } => Self::Delete,
            WriteRequest::Rename(_) => Self::Rename,
        }
    }

    pub(crate) fn tag(self) -> u8 {
        match self {
            Self::Bind => tag::BIND_RESPONSE,
            Self::SearchDone => tag::SEARCH_DONE,
            Self::Modify => tag::MODIFY_RESPONSE,
            Self::Add => tag::ADD_RESPONSE,
            Self::Delete => tag::DELETE_RESPONSE,
            Self::Rename => tag::RENAME_RESPONSE,
            Self::Compare => tag::COMPARE_RESPONSE,
            Self::Extended => tag::EXTENDED_RESPONSE,
        }
    }
}
