use std::fmt::{self, Display, Formatter};

use alder_model::{LdapError, ResultCode};

const EXCERPT_CHARACTERS: usize = 24;

/// Where a text stops being an ACI.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct AciError {
    /// In bytes from 0.
    pub position: usize,
    pub expected: String,
    /// The word or sign that stands there.
    pub found: String,
}

impl AciError {
    pub(crate) fn new(aci: &str, position: usize, expected: impl Display) -> Self {
        // A position in a URL is counted after its `%` escapes are decoded, so it may fall short, into a character.
        let position = (0..=position.min(aci.len())).rfind(|at| aci.is_char_boundary(*at)).unwrap_or(0);
        let rest = aci.get(position..).unwrap_or_default();
        // No more than a word, because a filter further on may assert a secret.
        let word = rest.chars().take_while(|character| character.is_alphanumeric() || "-_.".contains(*character));
        let found = rest.chars().take(word.count().clamp(1, EXCERPT_CHARACTERS)).collect();
        Self { position, expected: expected.to_string(), found }
    }
}

impl Display for AciError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "expected {} at byte {}, ", self.expected, self.position + 1)?;
        if self.found.is_empty() { f.write_str("where the ACI ends") } else { write!(f, "found {:?}", self.found) }
    }
}

impl From<AciError> for LdapError {
    fn from(cause: AciError) -> Self {
        Self::new(ResultCode::InvalidAttributeSyntax, format_args!("invalid ACI: {cause}"))
    }
}

/// An [`AciError`] as it is known to code that sees only a part of the text.
#[derive(Debug)]
pub(crate) struct Expected {
    pub position: usize,
    pub what: String,
}

impl Expected {
    pub fn at(position: usize, what: impl Display) -> Self {
        Self { position, what: what.to_string() }
    }

    pub fn within(self, aci: &str) -> AciError {
        AciError::new(aci, self.position, self.what)
    }
}
