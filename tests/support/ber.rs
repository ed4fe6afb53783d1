//! Just enough BER to say anything, right or wrong. It shares no code with the daemon's.

pub const BOOLEAN: u8 = 0x01;
pub const INTEGER: u8 = 0x02;
pub const STRING: u8 = 0x04;
pub const ENUMERATED: u8 = 0x0a;
pub const SEQUENCE: u8 = 0x30;
pub const SET: u8 = 0x31;

pub fn element(tag: u8, content: impl AsRef<[u8]>) -> Vec<u8> {
    let content = content.as_ref();
    [&header(tag, content.len()), content].concat()
}

pub fn header(tag: u8, length: usize) -> Vec<u8> {
    if length < 0x80 {
        return vec![tag, length as u8];
    }
    let digits: Vec<u8> = length.to_be_bytes().into_iter().skip_while(|&byte| byte == 0).collect();
    [vec![tag, 0x80 | digits.len() as u8], digits].concat()
}

pub fn constructed(tag: u8, parts: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    element(tag, parts.into_iter().collect::<Vec<_>>().concat())
}

pub fn sequence(parts: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    constructed(SEQUENCE, parts)
}

pub fn string(value: impl AsRef<[u8]>) -> Vec<u8> {
    element(STRING, value)
}

pub fn boolean(value: bool) -> Vec<u8> {
    element(BOOLEAN, [if value { 0xff } else { 0 }])
}

pub fn integer(value: i64) -> Vec<u8> {
    number(INTEGER, value)
}

pub fn enumerated(value: i64) -> Vec<u8> {
    number(ENUMERATED, value)
}

/// Two's complement, in as few bytes as keep the sign.
pub fn number(tag: u8, value: i64) -> Vec<u8> {
    let sign_bits = if value < 0 { value.leading_ones() } else { value.leading_zeros() };
    element(tag, &value.to_be_bytes()[(sign_bits as usize - 1) / 8..])
}

/// An element that the daemon sent. Reading one that is malformed fails the test.
#[derive(Clone, Debug)]
pub struct Element {
    pub tag: u8,
    pub content: Vec<u8>,
}

impl Element {
    pub fn parse(mut bytes: &[u8]) -> Self {
        let element = Self::read(&mut bytes).expect("a whole element");
        assert!(bytes.is_empty(), "bytes follow the element");
        element
    }

    pub fn read(source: &mut impl std::io::Read) -> std::io::Result<Self> {
        let mut take = |count: usize| {
            let mut bytes = vec![0; count];
            source.read_exact(&mut bytes).map(|()| bytes)
        };
        let header = take(2)?;
        let length = match usize::from(header[1]) {
            short @ ..0x80 => short,
            long => unsigned(&take(long - 0x80)?),
        };
        Ok(Self { tag: header[0], content: take(length)? })
    }

    pub fn children(&self) -> Vec<Self> {
        let (mut rest, mut children) = (self.content.as_slice(), Vec::new());
        while !rest.is_empty() {
            children.push(Self::read(&mut rest).expect("a child that fits its parent"));
        }
        children
    }

    pub fn text(&self) -> String {
        String::from_utf8(self.content.clone()).unwrap()
    }

    pub fn number(&self) -> usize {
        unsigned(&self.content)
    }
}

fn unsigned(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte))
}
