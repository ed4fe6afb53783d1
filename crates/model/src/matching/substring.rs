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
        Some(Self {
            initial: prepare(parts.initial.as_deref().unwrap_or_default(), false, true)?,
            any: parts.any.iter().map(|part| prepare(part, true, true)).collect::<Option<_>>()?,
            last: prepare(parts.last.as_deref().unwrap_or_default(), true, false)?,
        })
    }

    /// Whether the parts are found in order, without overlap.
    pub fn matches(&self, normal: &[u8]) -> bool {
        // `memcmp` can take a hundred times longer on an empty vector, whose pointer is to no mapped page.
        let rest = if self.initial.is_empty() { Some(normal) } else { normal.strip_prefix(&*self.initial) };
        let middle = if self.last.is_empty() { rest } else { rest.and_then(|rest| rest.strip_suffix(&*self.last)) };
        let find_all = |middle| {
            self.any.iter().try_fold(middle, |rest: &[u8], part| rest.get(memmem::find(rest, part)? + part.len()..))
        };
        middle.and_then(find_all).is_some()
    }

    pub fn parts(&self) -> impl Iterator<Item = &[u8]> {
        [&self.initial, &self.last].into_iter().chain(&self.any).map(Vec::as_slice)
    }
}
