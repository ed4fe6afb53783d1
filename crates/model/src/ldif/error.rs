//! What can be wrong with LDIF. No message quotes a value, since any value may be a password.

use std::{fmt, io};

use super::MAX_LINE_BYTES;

#[derive(Debug, thiserror::Error)]
pub struct LdifError {
    /// The line at fault, counted from 1.
    pub line: u64,
    /// The record's DN, if it was read before the fault.
    pub dn: Option<String>,
    pub cause: Cause,
}

impl LdifError {
    /// Whether the rest of the input went unread. Any other error costs one record.
    pub fn is_fatal(&self) -> bool {
        self.cause.is_fatal()
    }
}

impl fmt::Display for LdifError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}", self.line)?;
        if let Some(dn) = &self.dn {
            // A DN in base64 can hold a line break, which must not start a line in a log.
            write!(f, " ({})", dn.replace(char::is_control, "\u{fffd}"))?;
        }
        write!(f, ": {}", self.cause)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error("cannot read the input: {0}")]
    Io(io::Error),
    #[error("the line is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20)]
    LineTooLong,
    #[error("expected `name: value`; a line that continues the one above must start with a space")]
    NotNameAndValue,
    #[error("the line is indented, but continues nothing; only a space, right below another line, folds a line")]
    Indented,
    #[error("a record must start with `dn:`; is there a stray blank line above?")]
    MissingDn,
    #[error("a second `dn:` in one record; a blank line is missing above it")]
    SecondDn,
    #[error("only LDIF version 1 exists")]
    UnknownVersion,
    #[error("the value of `{0}` follows `::`, but is not valid base64")]
    BadBase64(String),
    #[error("the value of `{0}` is not UTF-8; is the file in another encoding?")]
    NotUtf8(String),
    #[error("the value of `{0}` is a URL (`:<`), which is not followed here; put the value itself in the LDIF")]
    UrlNotAllowed(String),
    #[error("cannot read the URL given for `{name}`: {error}")]
    UnreadableUrl { name: String, error: io::Error },
    #[error("the control {0} is critical, but controls in LDIF are not supported")]
    CriticalControl(String),
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("the record has no `{0}:` line")]
    MissingLine(&'static str),
    #[error("expected a value of `{0}`, or a line with `-` to end its change")]
    UnendedChange(String),
    #[error("the search that wrote this file ended with result code {0}, so the file is incomplete")]
    IncompleteSearch(u32),
}

impl Cause {
    pub(super) fn is_fatal(&self) -> bool {
        matches!(self, Self::Io(_) | Self::LineTooLong)
    }
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}
