//! Slow hashing for a writer that never does any.
//!
//! A write asks its questions of [`Hashes`], which notes those that it cannot answer. The write is then given up, the
//! hashing pool works out the answers, and the write runs again. So every rule is judged on the entry as the commit
//! finds it, and a request that is refused for another reason costs no hashing.

use std::collections::HashMap;

use alder_model::{LdapError, ResultCode};

use crate::password::{self, Scheme};

/// A clear password, a scheme and its iterations.
type Recipe = (Vec<u8>, Scheme, u32);
/// A clear password and a stored value.
type Pair = (Vec<u8>, Vec<u8>);

/// What is known about the clear passwords of one request. `None` is an open question.
#[derive(Default)]
pub struct Hashes {
    made: HashMap<Recipe, Option<Result<Vec<u8>, LdapError>>>,
    compared: HashMap<Pair, Option<bool>>,
}

impl Hashes {
    /// The same password gives the same value, so that one that is given twice is refused as that.
    pub(super) fn hash(&mut self, clear: &[u8], scheme: Scheme, iterations: u32) -> Result<Vec<u8>, LdapError> {
        let known = self.made.entry((clear.to_vec(), scheme, iterations)).or_default();
        if known.is_none() && !scheme.is_slow() {
            *known = Some(password::hash(clear, scheme, iterations).map_err(LdapError::from));
        }
        known.clone().unwrap_or_else(|| Ok(Vec::new()))
    }

    pub(super) fn verify(&mut self, clear: &[u8], stored: &[u8]) -> bool {
        if !password::is_slow(stored) {
            return password::verify(clear, stored);
        }
        self.compared.entry((clear.to_vec(), stored.to_vec())).or_default().unwrap_or(false)
    }

    /// While this is so, the answers that were given are placeholders.
    pub fn has_open_questions(&self) -> bool {
        self.made.values().any(Option::is_none) || self.compared.values().any(Option::is_none)
    }

    pub(crate) fn require_answers(&self) -> Result<(), LdapError> {
        match self.has_open_questions() {
            true => Err(LdapError::new(ResultCode::Busy, "the password keeps being changed by others; try again")),
            false => Ok(()),
        }
    }

    /// This is the slow part.
    pub fn answer_open_questions(&mut self) {
        while self.has_open_questions() {
            self.answer_one_question();
        }
    }

    pub(crate) fn answer_one_question(&mut self) {
        if let Some(((clear, stored), matches)) = self.compared.iter_mut().find(|(_, answer)| answer.is_none()) {
            *matches = Some(password::verify(clear, stored));
        } else if let Some(((clear, scheme, iterations), value)) = self.made.iter_mut().find(|(_, it)| it.is_none()) {
            *value = Some(password::hash(clear, *scheme, *iterations).map_err(LdapError::from));
        }
    }
}
