//! The tokens of a definition.

/// How much of the offending text an error quotes.
const EXCERPT_CHARACTERS: usize = 32;

#[rustfmt::skip]
const KEYWORDS: [&str; 17] = [
    "NAME", "DESC", "OBSOLETE", "SUP", "EQUALITY", "ORDERING", "SUBSTR", "SYNTAX", "SINGLE-VALUE", "COLLECTIVE",
    "NO-USER-MODIFICATION", "USAGE", "ABSTRACT", "STRUCTURAL", "AUXILIARY", "MUST", "MAY",
];

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("expected {expected} at character {position}, but found {}", describe(.found))]
pub struct DefinitionError {
    /// In characters, counted from 1.
    pub position: usize,
    pub expected: &'static str,
    /// The start of what stands there; empty at the end of the text.
    pub found: String,
}

fn describe(found: &str) -> String {
    if found.is_empty() { "the end".to_owned() } else { format!("`{found}`") }
}

pub(super) struct Scanner<'a> {
    text: &'a str,
    rest: &'a str,
    /// The text from the start of the token that was last looked at.
    token: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, rest: text, token: text }
    }

    /// An error about the token that was last looked at.
    pub fn expected(&self, expected: &'static str) -> DefinitionError {
        let before = &self.text[..self.text.len() - self.token.len()];
        let found = self.token.chars().take_while(|c| !c.is_control()).take(EXCERPT_CHARACTERS).collect();
        DefinitionError { position: before.chars().count() + 1, expected, found }
    }

    fn start_token(&mut self) {
        self.rest = self.rest.trim_start();
        self.token = self.rest;
    }

    pub fn is_at_end(&mut self) -> bool {
        self.start_token();
        self.rest.is_empty()
    }

    /// Passes over `mark` if it comes next.
    pub fn skip(&mut self, mark: char) -> bool {
        self.start_token();
        self.rest.strip_prefix(mark).inspect(|rest| self.rest = rest).is_some()
    }

    /// A keyword, a name, an OID or a number.
    pub fn word(&mut self) -> Option<&'a str> {
        self.start_token();
        let word;
        (word, self.rest) = split_word(self.rest);
        Some(word).filter(|word| !word.is_empty())
    }

    /// A word, in quotes or not.
    pub fn name(&mut self, expected: &'static str) -> Result<&'a str, DefinitionError> {
        let quoted = self.skip('\'');
        let token = self.token;
        let word = self.word();
        let closed = !quoted || self.skip('\'');
        self.token = token;
        word.filter(|_| closed).ok_or_else(|| self.expected(expected))
    }

    /// Text in quotes, with its escapes undone.
    pub fn string(&mut self) -> Result<String, DefinitionError> {
        if !self.skip('\'') {
            return Err(self.expected("text in single quotes"));
        }
        let mut quotes = self.rest.match_indices('\'').map(|(index, _)| index);
        let end = quotes.find(|&index| !is_apostrophe(&self.rest[index + 1..]));
        let end = end.ok_or_else(|| self.expected("a closing quote for the text that starts"))?;
        let text = self.rest[..end].replace("\\27", "'").replace("\\5c", "\\5C").replace("\\5C", "\\");
        self.rest = &self.rest[end + 1..];
        Ok(text)
    }
}

pub(super) fn is_keyword(word: &str) -> bool {
    KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

pub(super) fn is_extension(word: &str) -> bool {
    matches!(word.as_bytes(), [b'X' | b'x', b'-', _, ..])
}

/// Whether the quote before this text is one that its author forgot to escape, as in `'the user's room'`.
fn is_apostrophe(following: &str) -> bool {
    let (word, _) = split_word(following);
    following.starts_with(char::is_alphabetic) && !is_keyword(word) && !is_extension(word)
}

fn split_word(text: &str) -> (&str, &str) {
    let is_word_character = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_' | ';' | ':');
    text.split_at(text.find(|c| !is_word_character(c)).unwrap_or(text.len()))
}
