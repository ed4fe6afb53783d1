use std::fmt::Display;

use super::Text;
use crate::error::Expected;

pub type Parsed<T> = Result<T, Expected>;

/// The unread rest of an ACI, or of a value in it. White space between tokens is skipped, and case is ignored.
#[derive(Debug, Clone, Copy)]
pub struct Scanner<'a> {
    rest: &'a str,
    /// Where `rest` starts in the whole ACI.
    position: usize,
    /// Where the last token ended.
    token_end: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self::at(text, 0)
    }

    fn at(text: &'a str, position: usize) -> Self {
        let rest = text.trim_start();
        Self { rest, position: position + text.len() - rest.len(), token_end: position }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn token_end(&self) -> usize {
        self.token_end
    }

    /// Without white space at its end, unless that is escaped.
    pub fn rest(&self) -> &'a str {
        let trimmed = self.rest.trim_end();
        let is_escaped = trimmed.bytes().rev().take_while(|byte| *byte == b'\\').count() % 2 == 1;
        self.rest.get(..trimmed.len() + usize::from(is_escaped)).unwrap_or(trimmed)
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn is(&self, token: &str) -> bool {
        self.rest().eq_ignore_ascii_case(token)
    }

    pub fn text(&self) -> Text {
        Text { text: self.rest().to_owned(), position: self.position }
    }

    pub fn starts_with(&self, token: &str) -> bool {
        self.rest.get(..token.len()).is_some_and(|next| next.eq_ignore_ascii_case(token))
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.starts_with(token);
        if found {
            self.take(token.len());
        }
        found
    }

    pub fn require(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(format_args!("`{token}`"))) }
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> Self {
        self.take(self.rest.find(|character| !wanted(character)).unwrap_or(self.rest.len()))
    }

    pub fn word(&mut self) -> Self {
        self.take_while(|character| character.is_alphanumeric() || "*.-_".contains(character))
    }

    /// What stands in double quotes, or else a word.
    pub fn value(&mut self, what: &str) -> Parsed<Self> {
        if self.starts_with("\"") {
            return self.quoted();
        }
        Some(self.word()).filter(|word| !word.is_empty()).ok_or_else(|| self.expected(what))
    }

    pub fn quoted(&mut self) -> Parsed<Self> {
        let closing = self.unescaped().skip(1).find(|(_, character)| *character == '"');
        let (end, _) = closing.ok_or_else(|| self.expected("a closing `\"` for the one"))?;
        let inside = Self::at(self.rest.get(1..end).unwrap_or_default(), self.position + 1);
        self.take(end + 1);
        Ok(inside)
    }

    /// Takes all before the first of `ends` that stands outside brackets, or else everything.
    pub fn take_until(&mut self, ends: &[&str]) -> Self {
        let mut depth = 0_usize;
        let end = self.unescaped().find(|(offset, character)| {
            let is_end = depth == 0 && ends.iter().any(|end| self.rest[*offset..].starts_with(end));
            match character {
                '(' => depth += 1,
                ')' => depth = depth.saturating_sub(1),
                _ => {}
            }
            is_end
        });
        self.take(end.map_or(self.rest.len(), |(offset, _)| offset))
    }

    pub fn split_once(mut self, separator: &str) -> Option<(Self, Self)> {
        let first = self.take(self.rest.find(separator)?);
        self.eat(separator);
        Some((first, self))
    }

    pub fn split(self, separator: &'a str) -> impl Iterator<Item = Self> {
        let mut position = self.position;
        self.rest.split(separator).map(move |item| {
            let start = position;
            position += item.len() + separator.len();
            Self::at(item, start)
        })
    }

    pub fn expected(&self, what: impl Display) -> Expected {
        Expected::at(self.position, what)
    }

    /// `length` is at a character boundary.
    fn take(&mut self, length: usize) -> Self {
        let (taken, rest) = self.rest.split_at_checked(length).unwrap_or((self.rest, ""));
        let taken = Self { rest: taken, ..*self };
        *self = Self::at(rest, self.position + length);
        taken
    }

    /// The characters that do not follow a backslash, with their offsets.
    fn unescaped(&self) -> impl Iterator<Item = (usize, char)> + use<'a> {
        let mut is_escaped = false;
        self.rest.char_indices().filter(move |(_, character)| {
            let was_escaped = is_escaped;
            is_escaped = !was_escaped && *character == '\\';
            !was_escaped
        })
    }
}
