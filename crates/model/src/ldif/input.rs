//! The physical lines of a text file, whatever its line endings, with UTF-16 turned into UTF-8.

use std::io::{self, BufRead};

use super::Cause;

/// The longest line that is read, once unfolded.
pub const MAX_LINE_BYTES: usize = 256 << 20;

/// Keeps the buffer in the processor's cache even if the source offers a whole file at once.
const CHUNK_BYTES: usize = 64 << 10;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

const ZERO_BYTES: &str = "it has zero bytes, as UTF-32 and UTF-16 without a byte order mark do; save it as UTF-8";

pub(crate) struct Input<R> {
    source: R,
    encoding: Encoding,
    /// Bytes from the source that do not yet make a whole character.
    undecoded: Vec<u8>,
    buffer: Vec<u8>,
    position: usize,
    exhausted: bool,
    line_number: u64,
    is_mid_line: bool,
}

#[derive(Clone, Copy)]
enum Encoding {
    Undecided,
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
}

impl<R: BufRead> Input<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            encoding: Encoding::Undecided,
            undecoded: Vec::new(),
            buffer: Vec::new(),
            position: 0,
            exhausted: false,
            line_number: 1,
            is_mid_line: false,
        }
    }

    /// The number of the line that is read next.
    pub fn line_number(&self) -> u64 {
        self.line_number
    }

    /// Whether the input ended within the line that was read last.
    pub fn is_mid_line(&self) -> bool {
        self.is_mid_line
    }

    /// At least `count` of the coming bytes, unless the input ends before.
    #[inline]
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        while self.buffer.len() - self.position < count && !self.exhausted {
            self.refill()?;
        }
        Ok(&self.buffer[self.position..])
    }

    /// Passes over `prefix` if it comes next.
    #[inline]
    pub fn skip(&mut self, prefix: &[u8]) -> io::Result<bool> {
        let found = self.peek(prefix.len())?.starts_with(prefix);
        if found {
            self.position += prefix.len();
        }
        Ok(found)
    }

    pub fn skip_byte_order_mark(&mut self) -> io::Result<bool> {
        self.skip(BYTE_ORDER_MARK)
    }

    /// Appends the rest of the line to `text`, and passes over its ending.
    pub fn read_line(&mut self, text: &mut Vec<u8>) -> Result<(), Cause> {
        loop {
            let available = self.peek(1)?;
            let end = memchr::memchr2(b'\n', b'\r', available);
            let length = end.unwrap_or(available.len());
            if text.len() + length > MAX_LINE_BYTES {
                return Err(Cause::LineTooLong);
            }
            text.extend_from_slice(&available[..length]);
            self.position += length;
            if end.is_some() || length == 0 {
                self.is_mid_line = end.is_none();
                break;
            }
        }
        // CR CR LF is what a second conversion to CRLF leaves.
        if !(self.skip(b"\n")? || self.skip(b"\r\n")? || self.skip(b"\r\r\n")?) {
            self.skip(b"\r")?;
        }
        self.line_number += 1;
        Ok(())
    }

    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.position);
        self.position = 0;
        let available = match self.source.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            other => other?,
        };
        let length = available.len().min(CHUNK_BYTES);
        let target = if matches!(self.encoding, Encoding::Utf8) { &mut self.buffer } else { &mut self.undecoded };
        target.extend_from_slice(&available[..length]);
        self.source.consume(length);
        self.exhausted = length == 0;

        if matches!(self.encoding, Encoding::Undecided) {
            self.encoding = match self.undecoded[..] {
                _ if self.undecoded.len() < 4 && !self.exhausted => return Ok(()),
                [0, ..] | [_, 0, ..] | [0xff, 0xfe, 0, 0, ..] => {
                    return Err(io::Error::new(io::ErrorKind::InvalidData, ZERO_BYTES));
                }
                [0xff, 0xfe, ..] => Encoding::Utf16(u16::from_le_bytes),
                [0xfe, 0xff, ..] => Encoding::Utf16(u16::from_be_bytes),
                _ => Encoding::Utf8,
            };
        }
        match self.encoding {
            Encoding::Utf16(unit) => self.decode_utf16(unit)?,
            _ => self.buffer.append(&mut self.undecoded),
        }
        Ok(())
    }

    fn decode_utf16(&mut self, unit: fn([u8; 2]) -> u16) -> io::Result<()> {
        let (pairs, _) = self.undecoded.as_chunks();
        let mut decoded = 0;
        for character in char::decode_utf16(pairs.iter().copied().map(unit)).map_while(Result::ok) {
            self.buffer.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            decoded += 2 * character.len_utf16();
        }
        self.undecoded.drain(..decoded);
        // What is left may be the start of a character. If it is damage, the text before it is read first.
        let stuck = self.undecoded.len() >= 4 || (self.exhausted && !self.undecoded.is_empty());
        if stuck && decoded == 0 {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "it starts as UTF-16, but is not valid UTF-16"));
        }
        Ok(())
    }
}
