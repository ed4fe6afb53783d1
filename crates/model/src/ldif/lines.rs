//! The logical lines of LDIF: unfolded, without comments, and split into name and value.

use std::io::BufRead;

use base64::Engine;
use base64::engine::{GeneralPurpose, GeneralPurposeConfig};

use super::input::Input;
use super::{Cause, Doubt, DoubtKind, UrlReader};

const BASE64: GeneralPurpose =
    GeneralPurpose::new(&base64::alphabet::STANDARD, GeneralPurposeConfig::new().with_decode_allow_trailing_bits(true));

/// A cursor on one line at a time.
pub(crate) struct Lines<R> {
    input: Input<R>,
    text: Vec<u8>,
    number: u64,
    gap_above: Gap,
    gap_below: Gap,
    held: bool,
    doubts: Vec<Doubt>,
    /// Whether no gap has followed the last line.
    is_open: bool,
}

/// What stands between two lines, apart from comments.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    None,
    /// A line of white space or a byte order mark. It ends a record only if the start of another follows.
    Faint,
    Blank,
}

impl<R: BufRead> Lines<R> {
    pub fn new(source: R) -> Self {
        let input = Input::new(source);
        Self {
            input,
            doubts: Vec::new(),
            is_open: false,
            text: Vec::new(),
            number: 0,
            gap_above: Gap::None,
            gap_below: Gap::Blank,
            held: false,
        }
    }

    /// Moves to the next line, or returns false at the end of the input. Every error is fatal.
    pub fn advance(&mut self) -> Result<bool, Cause> {
        if std::mem::take(&mut self.held) {
            return Ok(true);
        }
        self.gap_above = Gap::None;
        loop {
            self.gap_above = self.gap_above.max(std::mem::replace(&mut self.gap_below, Gap::None));
            self.number = self.input.line_number();
            if self.input.skip_byte_order_mark()? {
                self.gap_below = Gap::Faint;
                continue;
            }
            if self.input.peek(1)?.is_empty() {
                self.is_open &= self.gap_above == Gap::None;
                return Ok(false);
            }
            self.text.clear();
            self.input.read_line(&mut self.text)?;
            if is_white_space(&self.text) {
                self.gap_below = if self.text.is_empty() { Gap::Blank } else { Gap::Faint };
                continue;
            }
            self.unfold()?;
            if !self.text.starts_with(b"#") {
                self.is_open = true;
                self.note_doubts();
                return Ok(true);
            }
        }
    }

    fn note_doubts(&mut self) {
        // Few lines get past this test.
        if !self.text.is_ascii() || self.text.last().is_some_and(u8::is_ascii_whitespace) {
            let kind = self.field().ok().and_then(|field| DoubtKind::of(field.name, field.plain()?));
            kind.into_iter().for_each(|kind| self.note(kind));
        }
        if self.input.is_mid_line() && self.gap_below == Gap::None {
            self.note(DoubtKind::NoFinalLineBreak);
        }
    }

    fn note(&mut self, kind: DoubtKind) {
        match self.doubts.iter_mut().find(|earlier| earlier.kind == kind) {
            Some(earlier) => earlier.later_lines += 1,
            None => self.doubts.push(Doubt { kind, line: self.number, later_lines: 0 }),
        }
    }

    pub fn doubts(&self) -> &[Doubt] {
        &self.doubts
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    fn unfold(&mut self) -> Result<(), Cause> {
        let mut solid_length = self.text.len();
        let mut ends_faintly = false;
        while self.input.skip(b" ")? {
            let start = self.text.len();
            self.input.read_line(&mut self.text)?;
            ends_faintly = is_white_space(&self.text[start..]);
            if !ends_faintly {
                solid_length = self.text.len();
            }
        }
        if ends_faintly {
            // By the letter such a line continues the value. Unless the record plainly goes on, it was meant as blank.
            let next = self.input.peek("version:".len())?;
            if !next.first().copied().is_some_and(is_name_byte) || opens_record(next) {
                self.text.truncate(solid_length);
                self.gap_below = Gap::Faint;
            }
        }
        Ok(())
    }

    /// Makes the next `advance` stay on this line.
    pub fn hold(&mut self) {
        self.held = true;
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    /// Whether the record above ended before this line.
    pub fn follows_separator(&self) -> bool {
        self.gap_above == Gap::Blank || (self.gap_above == Gap::Faint && opens_record(&self.text))
    }

    pub fn is_dn(&self) -> bool {
        starts_with_keyword(&self.text, "dn") && self.field().is_ok_and(|field| field.is("dn"))
    }

    /// Whether this is the `-` that ends one change of a modify record.
    pub fn is_dash(&self) -> bool {
        self.text.trim_ascii_end() == b"-"
    }

    pub fn field(&self) -> Result<Field<'_>, Cause> {
        let length = self.text.iter().position(|&byte| !is_name_byte(byte)).unwrap_or(self.text.len());
        let (name, rest) = self.text.split_at(length);
        match (str::from_utf8(name), rest.trim_ascii_start()) {
            (Ok(""), _) if rest.first().is_some_and(u8::is_ascii_whitespace) => Err(Cause::Indented),
            (Ok(name), [b':', encoded @ ..]) if !name.is_empty() => Ok(Field { name, encoded }),
            _ => Err(Cause::NotNameAndValue),
        }
    }
}

/// A line of the form `name: value`, `name:: base64` or `name:< URL`.
pub(crate) struct Field<'a> {
    pub name: &'a str,
    /// All that follows the first colon.
    encoded: &'a [u8],
}

impl Field<'_> {
    pub fn is(&self, keyword: &str) -> bool {
        self.name.eq_ignore_ascii_case(keyword)
    }

    pub fn value(&self, url_reader: Option<UrlReader>) -> Result<Vec<u8>, Cause> {
        let name = || self.name.to_owned();
        match self.encoded {
            [b':', base64 @ ..] => decode_base64(base64.trim_ascii()).ok_or_else(|| Cause::BadBase64(name())),
            [b'<', url @ ..] => {
                let read = url_reader.ok_or_else(|| Cause::UrlNotAllowed(name()))?;
                let url = str::from_utf8(url.trim_ascii()).map_err(|_| Cause::NotUtf8(name()))?;
                read(url).map_err(|error| Cause::UnreadableUrl { name: name(), error })
            }
            _ => Ok(self.plain().unwrap_or_default().to_vec()),
        }
    }

    /// The value, unless it is base64 or a URL. As in 389 DS and OpenLDAP, tabs may stand before it too.
    fn plain(&self) -> Option<&[u8]> {
        let blanks = self.encoded.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        (!matches!(self.encoded, [b':' | b'<', ..])).then(|| &self.encoded[blanks..])
    }

    pub fn text(&self) -> Result<String, Cause> {
        String::from_utf8(self.value(None)?).map_err(|_| Cause::NotUtf8(self.name.to_owned()))
    }

    /// The words of a value that is part of LDIF's own grammar, such as a change type.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        let words = self.encoded.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        words.map(|word| str::from_utf8(word).unwrap_or("\u{fffd}"))
    }
}

fn decode_base64(text: &[u8]) -> Option<Vec<u8>> {
    // A fold that was indented by more than one space leaves the others in the text.
    let without_spaces = || text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect::<Vec<_>>();
    BASE64.decode(text).or_else(|_| BASE64.decode(without_spaces())).ok()
}

/// Wider than RFC 4512, for the `_` of older schemas and options such as `range=0-1499`. The schema judges the name.
pub(super) fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b';' | b'.' | b'_' | b'=' | b'*')
}

fn is_white_space(text: &[u8]) -> bool {
    text.iter().all(u8::is_ascii_whitespace)
}

fn opens_record(text: &[u8]) -> bool {
    ["dn:", "version:", "search:"].iter().any(|keyword| starts_with_keyword(text, keyword))
}

fn starts_with_keyword(text: &[u8], keyword: &str) -> bool {
    text.get(..keyword.len()).is_some_and(|start| start.eq_ignore_ascii_case(keyword.as_bytes()))
}
