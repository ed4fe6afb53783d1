//! LDAP on the wire (RFC 4511): bytes to requests, and results to bytes. Nothing here opens a socket.
//!
//! A server finds the end of a message with [`frame_length`], reads it with [`decode`], and appends its answers to a
//! buffer with [`EntryEncoder`] and the `encode_` functions.
//!
//! Binds, searches and responses are read and written in place by [`ber`], since every lookup pays for them. Other
//! requests are converted by `ldap3_proto`, once they are known to hold nothing that it would misread.

pub mod ber;
pub mod client;
pub mod control;
mod decode;
mod entry;
pub mod filter;
mod frame;
mod message;
pub mod oid;
pub mod password;
mod response;
mod sent;
mod tag;
pub mod transaction;

pub use control::Control;
pub use decode::{DecodeError, MAX_CONTROLS, MAX_REQUESTED_ATTRIBUTES, decode};
pub use entry::EntryEncoder;
pub use filter::MAX_FILTER_ITEMS;
pub use frame::{MAX_ELEMENTS, WireError, frame_length};
pub use message::{BindRequest, Credentials, ExtendedRequest, Message, MessageId, Request, ResponseKind};
pub use response::{encode_extended, encode_notice_of_disconnection, encode_result, encode_search_reference};
pub use sent::{Sent, sent_in};
