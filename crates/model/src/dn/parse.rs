use std::borrow::Cow;

use crate::schema::is_descriptor;
use crate::{LdapError, ResultCode};

pub const MAX_DN_BYTES: usize = 8192;
pub const MAX_DN_RDNS: usize = 128;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum DnError {
    #[error("expected {expected} at byte {}", position + 1)]
    Malformed { position: usize, expected: &'static str },
    #[error("a DN may be at most {MAX_DN_BYTES} bytes long")]
    TooLong,
    #[error("a DN may have at most {MAX_DN_RDNS} RDNs")]
    TooDeep,
    #[error("expected exactly one RDN")]
    NotOneRdn,
    #[error("a DN must be UTF-8")]
    NotUtf8,
}

impl From<DnError> for LdapError {
    fn from(cause: DnError) -> Self {
        Self::new(ResultCode::InvalidDnSyntax, format_args!("invalid DN: {cause}"))
    }
}

pub fn is_well_formed(text: &str) -> bool {
    let mut parser = Parser::new(text);
    std::iter::from_fn(|| parser.next().transpose()).all(|ava| ava.is_ok())
}

/// One `type=value`.
pub struct Ava<'a> {
    pub name: &'a str,
    pub value: Cow<'a, [u8]>,
    /// Whether a `+` follows.
    pub rdn_goes_on: bool,
}

pub struct Parser<'a> {
    text: &'a str,
    position: usize,
    rdns: usize,
    finished: bool,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, position: 0, rdns: 0, finished: text.trim_ascii().is_empty() }
    }

    pub fn next(&mut self) -> Result<Option<Ava<'a>>, DnError> {
        if self.finished {
            return Ok(None);
        }
        if self.text.len() > MAX_DN_BYTES {
            return Err(DnError::TooLong);
        }
        let name = self.name()?;
        let value = self.value()?;
        self.skip_spaces();
        let separator = self.peek();
        match separator {
            None => self.finished = true,
            Some(b',' | b';' | b'+') => self.position += 1,
            Some(_) => return Err(self.expected("`,` or `+`")),
        }
        let rdn_goes_on = separator == Some(b'+');
        self.rdns += usize::from(!rdn_goes_on);
        if self.rdns > MAX_DN_RDNS {
            return Err(DnError::TooDeep);
        }
        Ok(Some(Ava { name, value, rdn_goes_on }))
    }

    fn name(&mut self) -> Result<&'a str, DnError> {
        self.skip_spaces();
        let length = self.rest().iter().take_while(|byte| !matches!(byte, b'=' | b',' | b' ')).count();
        let name = self.text.get(self.position..self.position + length).unwrap_or_default();
        let name = without_oid_prefix(name);
        if !is_descriptor(name.as_bytes()) {
            return Err(self.expected("an attribute name"));
        }
        self.position += length;
        self.skip_spaces();
        if self.peek() != Some(b'=') {
            return Err(self.expected("`=`"));
        }
        self.position += 1;
        Ok(name)
    }

    fn value(&mut self) -> Result<Cow<'a, [u8]>, DnError> {
        self.skip_spaces();
        if self.peek() == Some(b'"') {
            return self.quoted_value().map(Cow::Owned);
        }
        let rest = self.rest();
        let plain = &rest[..rest.iter().take_while(|byte| !matches!(byte, b',' | b';' | b'+' | b'\\')).count()];
        self.position += plain.len();
        if self.peek() != Some(b'\\') {
            let plain = plain.trim_ascii_end();
            return Ok(ber_string(plain).map_or(Cow::Borrowed(plain), Cow::Owned));
        }
        let mut value = plain.to_vec();
        let mut significant = 0;
        while let Some(byte) = self.peek().filter(|byte| !matches!(byte, b',' | b';' | b'+')) {
            value.push(self.character(byte)?);
            if !byte.is_ascii_whitespace() {
                significant = value.len();
            }
        }
        value.truncate(significant);
        Ok(Cow::Owned(value))
    }

    fn quoted_value(&mut self) -> Result<Vec<u8>, DnError> {
        let mut value = Vec::new();
        self.position += 1;
        loop {
            match self.peek() {
                None => return Err(self.expected("a closing `\"`")),
                Some(b'"') => break,
                Some(byte) => value.push(self.character(byte)?),
            }
        }
        self.position += 1;
        Ok(value)
    }

    /// Takes `byte`, which is next, or the escape that it starts.
    fn character(&mut self, byte: u8) -> Result<u8, DnError> {
        self.position += 1;
        if byte != b'\\' {
            return Ok(byte);
        }
        if let Some(escaped) = self.rest().get(..2).and_then(hex_pair) {
            self.position += 2;
            return Ok(escaped);
        }
        let escaped = self.peek().filter(|byte| byte.is_ascii_punctuation() || *byte == b' ');
        let escaped = escaped.ok_or_else(|| self.expected("a special character or two hex digits after `\\`"))?;
        self.position += 1;
        Ok(escaped)
    }

    fn rest(&self) -> &'a [u8] {
        self.text.as_bytes().get(self.position..).unwrap_or_default()
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.position).copied()
    }

    fn skip_spaces(&mut self) {
        while self.peek().is_some_and(|byte| byte.is_ascii_whitespace()) {
            self.position += 1;
        }
    }

    fn expected(&self, expected: &'static str) -> DnError {
        DnError::Malformed { position: self.position, expected }
    }
}

/// No spelling of it may stay, or the name would mean another when it is read back.
fn without_oid_prefix(mut name: &str) -> &str {
    while let Some((prefix, rest)) = name.split_at_checked("oid.".len())
        && prefix.eq_ignore_ascii_case("oid.")
        && rest.starts_with(|first: char| first.is_ascii_alphanumeric())
    {
        name = rest;
    }
    name
}

fn hex_pair(pair: &[u8]) -> Option<u8> {
    let &[high, low] = pair else { return None };
    Some((char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8)
}

/// The contents of `#` and a BER string in hex. Anything else that starts with `#` is plain text, as in 389 DS.
fn ber_string(value: &[u8]) -> Option<Vec<u8>> {
    let bytes: Vec<u8> = value.strip_prefix(b"#")?.chunks(2).map(hex_pair).collect::<Option<_>>()?;
    let (length, contents) = match bytes.as_slice() {
        [0x04 | 0x0c | 0x12..=0x16 | 0x1a, rest @ ..] => match rest {
            [length @ 0..=0x7f, contents @ ..] | [0x81, length, contents @ ..] => (usize::from(*length), contents),
            [0x82, high, low, contents @ ..] => (usize::from(u16::from_be_bytes([*high, *low])), contents),
            _ => return None,
        },
        _ => return None,
    };
    (contents.len() == length).then(|| contents.to_vec())
}
