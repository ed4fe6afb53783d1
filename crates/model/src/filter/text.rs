//! Reading filters from text (RFC 4515).

use std::str::FromStr;

use super::{Assertion, ExtensibleMatch, Filter, MAX_FILTER_DEPTH, Substrings};

/// Reads RFC 4515, with the empty `(&)` and `(|)` of RFC 4526. Names may hold `_`, as they do in real schemas.
impl FromStr for Filter {
    type Err = FilterSyntaxError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Parser { text, position: 0, lenient: false }.whole()
    }
}

impl Filter {
    /// Reads a filter as people write it in ACIs and in role and plugin definitions.
    ///
    /// Beyond RFC 4515, the outer parentheses may be missing, any pair may be repeated, and white space may stand
    /// between items and around an attribute name. A backslash without two hex digits after it escapes the next
    /// character (RFC 1960).
    pub fn parse_lenient(text: &str) -> Result<Self, FilterSyntaxError> {
        Parser { text, position: 0, lenient: true }.whole()
    }
}

/// Where a text stops being a filter. It does not quote the text, which may assert a password.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("expected {expected} at offset {position} of the filter")]
pub struct FilterSyntaxError {
    /// In bytes from 0, and always at a character boundary.
    pub position: usize,
    pub expected: String,
}

type Parsed<T> = Result<T, FilterSyntaxError>;

struct Parser<'a> {
    text: &'a str,
    position: usize,
    lenient: bool,
}

impl<'a> Parser<'a> {
    fn whole(mut self) -> Parsed<Filter> {
        self.skip_space();
        let bare = self.lenient && self.peek() != Some('(');
        let filter = if bare { self.body(1)? } else { self.parenthesized(1)? };
        self.skip_space();
        if self.peek().is_some() { Err(self.expected("nothing more")) } else { Ok(filter) }
    }

    fn parenthesized(&mut self, depth: usize) -> Parsed<Filter> {
        if depth > MAX_FILTER_DEPTH {
            return Err(self.expected(format!("at most {MAX_FILTER_DEPTH} levels of nesting")));
        }
        self.require("(")?;
        self.skip_space();
        // Extra pairs are counted, not recursed into, so that they need no limit.
        let mut pairs = 1_usize;
        while self.lenient && self.eat("(") {
            pairs += 1;
            self.skip_space();
        }
        let filter = self.body(depth)?;
        for _ in 0..pairs {
            self.require(")")?;
            self.skip_space();
        }
        Ok(filter)
    }

    fn body(&mut self, depth: usize) -> Parsed<Filter> {
        if self.eat("&") {
            self.list(depth + 1).map(Filter::And)
        } else if self.eat("|") {
            self.list(depth + 1).map(Filter::Or)
        } else if self.eat("!") {
            self.skip_space();
            Ok(Filter::Not(Box::new(self.parenthesized(depth + 1)?)))
        } else {
            self.item()
        }
    }

    fn list(&mut self, depth: usize) -> Parsed<Vec<Filter>> {
        let mut filters = Vec::new();
        self.skip_space();
        while self.peek() == Some('(') {
            filters.push(self.parenthesized(depth)?);
        }
        Ok(filters)
    }

    fn item(&mut self) -> Parsed<Filter> {
        if self.peek() == Some(':') {
            return self.extensible(None);
        }
        let attribute = self.description()?.to_owned();
        self.skip_space();
        let kind = if self.peek() == Some(':') {
            return self.extensible(Some(attribute));
        } else if self.eat("=") {
            return self.pattern(attribute);
        } else if self.eat("~=") {
            Filter::Approximate
        } else if self.eat(">=") {
            Filter::GreaterOrEqual
        } else if self.eat("<=") {
            Filter::LessOrEqual
        } else {
            return Err(self.expected("`=`, `~=`, `>=`, `<=` or `:`"));
        };
        Ok(kind(Assertion { attribute, value: self.value()? }))
    }

    /// What follows a plain `=`: an equality, a presence or substrings, by its asterisks.
    fn pattern(&mut self, attribute: String) -> Parsed<Filter> {
        let first = self.part()?;
        let mut any = Vec::new();
        while self.eat("*") {
            any.push(self.part()?);
        }
        let Some(last) = any.pop() else {
            return Ok(Filter::Equal(Assertion { attribute, value: first }));
        };
        let unless_empty = |part: Vec<u8>| (!part.is_empty()).then_some(part);
        let parts = Substrings { initial: unless_empty(first), any, last: unless_empty(last) };
        Ok(if parts == Substrings::default() {
            Filter::Present(attribute)
        } else {
            Filter::Substring { attribute, parts }
        })
    }

    fn extensible(&mut self, attribute: Option<String>) -> Parsed<Filter> {
        self.require(":")?;
        let dn_attributes = self.eat("dn:");
        let mut rule = None;
        if attribute.is_none() || self.peek() != Some('=') {
            rule = Some(self.name_or_oid("a matching rule")?.to_owned());
            self.require(":")?;
        }
        self.require("=")?;
        Ok(Filter::Extensible(ExtensibleMatch { attribute, rule, value: self.value()?, dn_attributes }))
    }

    fn description(&mut self) -> Parsed<&'a str> {
        let start = self.position;
        self.name_or_oid("an attribute name")?;
        while self.eat(";") {
            if self.take_while(is_name_character).is_empty() {
                return Err(self.expected("an attribute option"));
            }
        }
        Ok(&self.text[start..self.position])
    }

    fn name_or_oid(&mut self, what: &str) -> Parsed<&'a str> {
        if self.peek().is_some_and(|first| first.is_ascii_alphabetic()) {
            return Ok(self.take_while(is_name_character));
        }
        let refusal = self.expected(what);
        let oid = self.take_while(|character| character.is_ascii_digit() || character == '.');
        if oid.contains('.') && !oid.split('.').any(str::is_empty) { Ok(oid) } else { Err(refusal) }
    }

    fn value(&mut self) -> Parsed<Vec<u8>> {
        let value = self.part()?;
        if self.peek() == Some('*') { Err(self.expected("`\\2a` in place of `*`")) } else { Ok(value) }
    }

    /// Reads up to the next `*` or `)`.
    fn part(&mut self) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::new();
        loop {
            let plain = self.take_while(|character| !matches!(character, '*' | '(' | ')' | '\\' | '\0'));
            // White space at the end of a filter without parentheses is not part of its value.
            bytes.extend_from_slice(if self.peek().is_none() { plain.trim_ascii_end() } else { plain }.as_bytes());
            match self.peek() {
                Some('\\') => self.escape(&mut bytes)?,
                Some('(') => return Err(self.expected("`)`, or `\\28` in place of `(`")),
                Some('\0') => return Err(self.expected("`\\00` in place of NUL")),
                _ => return Ok(bytes),
            }
        }
    }

    fn escape(&mut self, bytes: &mut Vec<u8>) -> Parsed<()> {
        self.require("\\")?;
        let digits = self.rest().get(..2).filter(|pair| pair.bytes().all(|digit| digit.is_ascii_hexdigit()));
        if let Some(byte) = digits.and_then(|pair| u8::from_str_radix(pair, 16).ok()) {
            bytes.push(byte);
            self.position += 2;
        } else if let Some(character) = self.peek().filter(|_| self.lenient) {
            bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            self.position += character.len_utf8();
        } else {
            return Err(self.expected("two hex digits after `\\`"));
        }
        Ok(())
    }

    fn skip_space(&mut self) {
        if self.lenient {
            self.take_while(|character| character.is_ascii_whitespace());
        }
    }

    fn require(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(format!("`{token}`"))) }
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().get(..token.len()).is_some_and(|next| next.eq_ignore_ascii_case(token));
        if found {
            self.position += token.len();
        }
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|character| !wanted(character)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn expected(&self, what: impl Into<String>) -> FilterSyntaxError {
        FilterSyntaxError { position: self.position, expected: what.into() }
    }
}

pub(super) fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '-' | '_')
}
