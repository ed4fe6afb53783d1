use memchr::memmem;

use super::Matching;
use super::string::{self, Case, Edges};
use crate::filter::Substrings;

/// The parts of a substring assertion in normal form. An absent first or last part is empty.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SubstringPattern {
    pub initial: Vec<u8>,
    pub any: Vec<Vec<u8>>,
    pub last: Vec<u8>,
    /// False if a space is a byte like any other.
    has_words: bool,
}

impl SubstringPattern {
    /// `None` if a part is no string, where the rule compares strings.
    pub fn new(parts: &Substrings, matching: Matching) -> Option<Self> {
        let prepare = |part: &[u8], start, end| {
            let (mut out, edges) = (Vec::new(), Edges { start, end });
            match matching {
                Matching::Octets | Matching::Integer | Matching::Time => out.extend_from_slice(part),
                Matching::Numeric => string::prepare_without(part, b" ", &mut out)?,
                Matching::Telephone => string::prepare_without(part, b" -", &mut out)?,
                Matching::CaseExact => string::prepare(part, Case::Keep, edges, &mut out)?,
                _ => string::prepare(part, Case::Fold, edges, &mut out)?,
            }
            Some(out)
        };
        let mut any: Vec<_> = parts.any.iter().map(|part| prepare(part, true, true)).collect::<Option<_>>()?;
        // Each part then uses up some of the value, so no number of parts makes a match slow.
        any.retain(|part| !part.is_empty());
        Some(Self {
            initial: prepare(parts.initial.as_deref().unwrap_or_default(), false, true)?,
            any,
            last: prepare(parts.last.as_deref().unwrap_or_default(), true, false)?,
            has_words: !matches!(matching, Matching::Octets | Matching::Integer | Matching::Time),
        })
    }

    /// Whether the parts are found in order. Two can overlap only in the space between two words.
    pub fn matches(&self, normal: &[u8]) -> bool {
        // `memcmp` can take a hundred times longer on an empty vector, whose pointer is to no mapped page.
        if !self.initial.is_empty() && !normal.starts_with(&self.initial) {
            return false;
        }
        let (mut previous, mut end) = (self.initial.as_slice(), self.initial.len());
        for part in &self.any {
            let start = end - self.overlap(previous, part);
            let Some(offset) = normal.get(start..).and_then(|rest| memmem::find(rest, part)) else { return false };
            (previous, end) = (part, start + offset + part.len());
        }
        let rest = normal.get(end - self.overlap(previous, &self.last)..);
        self.last.is_empty() || rest.is_some_and(|rest| rest.ends_with(&self.last))
    }

    /// RFC 4518 2.6.1 doubles the spaces between words, so that `Ann * Lee` finds `Ann Lee`.
    fn overlap(&self, before: &[u8], after: &[u8]) -> usize {
        usize::from(self.has_words && matches!((before, after), ([_, .., b' '], [b' ', _, ..])))
    }

    pub fn parts(&self) -> impl Iterator<Item = &[u8]> {
        [&self.initial, &self.last].into_iter().chain(&self.any).map(Vec::as_slice)
    }
}
