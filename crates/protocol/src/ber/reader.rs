//! Reading BER in place.

use std::ops::RangeInclusive;

use super::{Error, Problem};

/// Reads a run of elements in order, without copying or allocating.
///
/// No element can reach beyond its parent. Each method takes the name of its field, for the error.
#[derive(Debug, Clone, Copy)]
pub struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// `maxInt` of RFC 4511.
    pub const MAX_INT: u32 = i32::MAX.unsigned_abs();

    pub fn new(elements: &'a [u8]) -> Self {
        Self { rest: elements }
    }

    /// Enters the one element that fills `bytes`, such as the value of a control.
    pub fn sole(bytes: &'a [u8], tag: u8, what: &'static str) -> Result<Self, Error> {
        let mut outer = Self::new(bytes);
        let inner = outer.nested(tag, what)?;
        outer.finish(what).map(|()| inner)
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// The bytes not yet read.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub fn peek_tag(&self) -> Option<u8> {
        self.rest.first().copied()
    }

    /// The tag and contents of the next element, whatever it is.
    pub fn any(&mut self, what: &'static str) -> Result<(u8, &'a [u8]), Error> {
        if self.is_empty() {
            return Err(Problem::Missing.of(what));
        }
        let overrun = Problem::Overrun.of(what);
        let (header, after) = Header::parse(self.rest).map_err(|problem| problem.of(what))?.ok_or(overrun)?;
        let (contents, rest) = after.split_at_checked(header.length).ok_or(overrun)?;
        self.rest = rest;
        Ok((header.tag, contents))
    }

    pub fn bytes(&mut self, tag: u8, what: &'static str) -> Result<&'a [u8], Error> {
        match self.any(what)? {
            (found, contents) if found == tag => Ok(contents),
            (found, _) => Err(Problem::WrongTag { expected: tag, found }.of(what)),
        }
    }

    /// Reads a field with one of the other methods, if it is next.
    pub fn optional<T>(
        &mut self,
        tag: u8,
        what: &'static str,
        read: impl FnOnce(&mut Self, u8, &'static str) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        (self.peek_tag() == Some(tag)).then(|| read(self, tag, what)).transpose()
    }

    pub fn nested(&mut self, tag: u8, what: &'static str) -> Result<Self, Error> {
        self.bytes(tag, what).map(Self::new)
    }

    pub fn string(&mut self, tag: u8, what: &'static str) -> Result<&'a str, Error> {
        str::from_utf8(self.bytes(tag, what)?).map_err(|_| Problem::NotUtf8.of(what))
    }

    pub fn boolean(&mut self, tag: u8, what: &'static str) -> Result<bool, Error> {
        match self.bytes(tag, what)? {
            [byte] => Ok(*byte != 0),
            _ => Err(Problem::NotBoolean.of(what)),
        }
    }

    pub fn integer(&mut self, tag: u8, what: &'static str) -> Result<i64, Error> {
        match self.bytes(tag, what)? {
            [first, rest @ ..] if rest.len() < size_of::<i64>() => {
                Ok(rest.iter().fold(i64::from(first.cast_signed()), |value, &byte| value << 8 | i64::from(byte)))
            }
            _ => Err(Problem::NotInteger.of(what)),
        }
    }

    /// An integer from 0 to [`Self::MAX_INT`].
    pub fn unsigned(&mut self, tag: u8, what: &'static str) -> Result<u32, Error> {
        self.bounded(tag, what, 0..=Self::MAX_INT)
    }

    pub fn bounded(&mut self, tag: u8, what: &'static str, range: RangeInclusive<u32>) -> Result<u32, Error> {
        let found = self.integer(tag, what)?;
        let outside = Problem::OutOfRange { found, least: *range.start(), most: *range.end() };
        u32::try_from(found).ok().filter(|value| range.contains(value)).ok_or(outside.of(what))
    }

    /// Reads the last field of a sequence that later standards may extend.
    ///
    /// Unknown elements after it are ignored (RFC 4511 4), but a second one with its tag is refused.
    pub fn last(mut self, tag: u8, what: &'static str) -> Result<&'a [u8], Error> {
        let contents = self.bytes(tag, what)?;
        while !self.is_empty() {
            if self.any("an extension")?.0 == tag {
                return Err(Problem::Surplus.of(what));
            }
        }
        Ok(contents)
    }

    /// Like [`Self::last`], for a field that may be absent. An unknown element in its place is refused: it is more
    /// likely that field under a wrong tag than an extension, and dropping it would change the request.
    pub fn optional_last(self, tag: u8, what: &'static str) -> Result<Option<&'a [u8]>, Error> {
        (!self.is_empty()).then(|| self.last(tag, what)).transpose()
    }

    /// Insists that all was read.
    pub fn finish(self, what: &'static str) -> Result<(), Error> {
        if self.is_empty() { Ok(()) } else { Err(Problem::Surplus.of(what)) }
    }
}

pub(crate) struct Header {
    pub tag: u8,
    /// Of the contents.
    pub length: usize,
}

impl Header {
    /// The header and the bytes after it, or `None` if the bytes end within it.
    pub fn parse(bytes: &[u8]) -> Result<Option<(Self, &[u8])>, Problem> {
        let [tag, first, ref rest @ ..] = *bytes else { return Ok(None) };
        if tag & 0x1f == 0x1f {
            return Err(Problem::LongTag);
        }
        match first {
            ..0x80 => Ok(Some((Self { tag, length: first.into() }, rest))),
            0x80 => Err(Problem::IndefiniteLength),
            0xff => Err(Problem::HugeLength),
            _ => {
                let Some((digits, rest)) = rest.split_at_checked((first & 0x7f).into()) else { return Ok(None) };
                let push = |length: usize, &digit| Some(length.checked_mul(256)? | usize::from(digit));
                let length = digits.iter().try_fold(0, push).ok_or(Problem::HugeLength)?;
                Ok(Some((Self { tag, length }, rest)))
            }
        }
    }
}
