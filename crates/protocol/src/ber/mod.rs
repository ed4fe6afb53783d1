//! BER as LDAP uses it (RFC 4511 5.1): one-byte tags, definite lengths and primitive strings.
//!
//! ```
//! use alder_protocol::ber::{self, INTEGER, OCTET_STRING, Reader, SEQUENCE, Writer};
//!
//! let mut bytes = Vec::new();
//! Writer::new(&mut bytes).nested(SEQUENCE, |fields| {
//!     fields.integer(INTEGER, 500);
//!     fields.bytes(OCTET_STRING, b"next");
//! });
//!
//! let mut fields = Reader::sole(&bytes, SEQUENCE, "the page")?;
//! assert_eq!(fields.unsigned(INTEGER, "the size")?, 500);
//! assert_eq!(fields.bytes(OCTET_STRING, "the cookie")?, b"next");
//! fields.finish("the page")?;
//! # Ok::<(), ber::Error>(())
//! ```

mod reader;
mod writer;

use alder_model::{LdapError, ResultCode};

pub(crate) use reader::Header;
pub use reader::Reader;
pub use writer::{Open, Writer};

pub const BOOLEAN: u8 = 0x01;
pub const INTEGER: u8 = 0x02;
pub const OCTET_STRING: u8 = 0x04;
pub const ENUMERATED: u8 = 0x0a;
pub const SEQUENCE: u8 = constructed(0x10);
pub const SET: u8 = constructed(0x11);

/// The primitive tag `[APPLICATION number]`, for a number up to 30.
pub const fn application(number: u8) -> u8 {
    0x40 | number
}

/// The primitive tag `[number]`, for a number up to 30.
pub const fn context(number: u8) -> u8 {
    0x80 | number
}

/// The form of a tag whose contents are further elements.
pub const fn constructed(tag: u8) -> u8 {
    0x20 | tag
}

/// A field that cannot be read. It never quotes the contents, which may be secret.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{what} {problem}")]
pub struct Error {
    pub what: &'static str,
    pub problem: Problem,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    #[error("is missing")]
    Missing,
    #[error("is longer than what contains it")]
    Overrun,
    #[error("has an indefinite length, which LDAP forbids")]
    IndefiniteLength,
    #[error("has a length too large to count")]
    HugeLength,
    #[error("has a tag of several bytes, which LDAP does not use")]
    LongTag,
    #[error("has the tag {found:#04x} instead of {expected:#04x}")]
    WrongTag { expected: u8, found: u8 },
    #[error("is of an unknown kind, with the tag {0:#04x}")]
    UnknownTag(u8),
    #[error("has more parts than it may")]
    Surplus,
    #[error("is not UTF-8")]
    NotUtf8,
    #[error("is not a Boolean of one byte")]
    NotBoolean,
    #[error("is not an integer of 1 to 8 bytes")]
    NotInteger,
    #[error("is {found}, but must be from {least} to {most}")]
    OutOfRange { found: i64, least: u32, most: u32 },
}

impl Problem {
    /// Names the field that has this problem.
    pub fn of(self, what: &'static str) -> Error {
        Error { what, problem: self }
    }
}

impl From<Error> for LdapError {
    fn from(cause: Error) -> Self {
        Self::new(ResultCode::ProtocolError, cause)
    }
}
