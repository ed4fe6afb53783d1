//! Finding messages in a stream of bytes, and checking that they are sound BER.

use alder_model::{LdapError, ResultCode};

use crate::ber::{self, Header, Problem, Reader, SEQUENCE, constructed};

/// How many BER elements a message may hold. An attribute value is one. With the limit on a message's size, this
/// bounds the memory that decoding takes.
pub const MAX_ELEMENTS: usize = 4_000_000;

const TLS_HANDSHAKE: u8 = 0x16;

/// The whole length of the first message in `buffer`, which may be more than has arrived, or `None` while its header
/// is incomplete. What cannot be an LDAP message of at most `max_size` bytes is refused without waiting for more.
pub fn frame_length(buffer: &[u8], max_size: usize) -> Result<Option<usize>, WireError> {
    match buffer.first() {
        None | Some(&SEQUENCE) => {}
        Some(&TLS_HANDSHAKE) => return Err(WireError::TlsHandshake),
        Some(b'A'..=b'Z') => return Err(WireError::Text),
        Some(&first) => return Err(WireError::NotLdap(first)),
    }
    let Some((header, after)) = Header::parse(buffer).map_err(|problem| problem.of("the message"))? else {
        return Ok(None);
    };
    let size = header.length.checked_add(buffer.len() - after.len()).ok_or(Problem::HugeLength.of("the message"))?;
    if size > max_size { Err(WireError::TooLarge { size, max_size }) } else { Ok(Some(size)) }
}

/// A fault after which nothing more on the connection can be trusted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum WireError {
    #[error("a TLS handshake arrived where LDAP was expected: use ldap:// with StartTLS here, or the ldaps:// port")]
    TlsHandshake,
    #[error("text, such as HTTP, arrived where LDAP was expected")]
    Text,
    #[error("an LDAP message starts with the byte 0x30, not {0:#04x}")]
    NotLdap(u8),
    #[error("a message of {size} bytes is over the limit of {max_size}")]
    TooLarge { size: usize, max_size: usize },
    #[error("a message may hold at most {MAX_ELEMENTS} BER elements")]
    TooManyElements,
    #[error("the tag {0:#04x} is not that of an LDAP request")]
    NotARequest(u8),
    #[error(transparent)]
    Malformed(#[from] ber::Error),
}

impl From<WireError> for LdapError {
    fn from(cause: WireError) -> Self {
        Self::new(ResultCode::ProtocolError, cause)
    }
}

/// Checks that children fill their parent exactly, at every level of `elements`.
///
/// It needs no stack, so no depth can hurt it: once the children of an element are known to fill it, stepping into it
/// and reading on leads through them and out at its next sibling.
pub(crate) fn check_structure(elements: &[u8]) -> Result<(), WireError> {
    let mut budget = MAX_ELEMENTS;
    check_siblings(elements, &mut budget)?;
    let mut reader = Reader::new(elements);
    while !reader.is_empty() {
        let (tag, contents) = reader.any("an element")?;
        if tag == constructed(tag) {
            check_siblings(contents, &mut budget)?;
            reader = Reader::new(&elements[elements.len() - reader.rest().len() - contents.len()..]);
        }
    }
    Ok(())
}

fn check_siblings(elements: &[u8], budget: &mut usize) -> Result<(), WireError> {
    let mut reader = Reader::new(elements);
    while !reader.is_empty() {
        reader.any("an element")?;
        *budget = budget.checked_sub(1).ok_or(WireError::TooManyElements)?;
    }
    Ok(())
}
