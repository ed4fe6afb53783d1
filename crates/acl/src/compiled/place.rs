use alder_model::dn::key_is_within;
use alder_model::{Dn, Schema};

use super::glob::Glob;
use super::pattern::{CAPTURE, WILDCARD, pattern_key};
use super::{Compiled, parse_dn};
use crate::error::Expected;
use crate::syntax::{Clause, Text};
use crate::truth::{Truth, negate_if};

/// The entries that `target`, `target_from` or `target_to` covers.
#[derive(Debug)]
pub struct Place {
    negated: bool,
    shape: Shape,
}

#[derive(Debug)]
enum Shape {
    Subtree(Dn),
    /// Covers what matches, and all below it.
    Pattern(Glob),
    /// What stands before and after `($dn)`.
    Capture(Prefix, String),
}

#[derive(Debug)]
enum Prefix {
    /// May start at any RDN, so that entries further down are covered.
    Anywhere(Glob),
    /// Whole RDNs with a wildcard among them. As in 389 DS, they match one for one, from the first.
    Leading(Vec<Glob>),
}

impl Place {
    pub fn new(
        Clause { negated, value: Text { text, position }, .. }: &Clause<Text>,
        schema: &Schema,
    ) -> Compiled<Self> {
        let key = pattern_key(text, *position, schema)?;
        let macros = text.matches("($").count() + text.matches("[$").count();
        if macros > usize::from(key.as_ref().is_some_and(|key| key.contains(CAPTURE))) {
            return Err(Expected::at(*position, "a target with no macro but one `($dn)`"));
        }
        let shape = match key.as_ref().map(|key| (key, key.split_once(CAPTURE))) {
            None => Shape::Subtree(parse_dn(text, *position, schema)?),
            Some((key, None)) => Shape::Pattern(Glob::new(key, WILDCARD)),
            // As in 389 DS, a `*` after the macro is no wildcard.
            Some((_, Some((prefix, suffix)))) => Shape::Capture(Prefix::new(prefix), suffix.replace(WILDCARD, "*")),
        };
        Ok(Self { negated: *negated, shape })
    }

    pub fn covers(&self, dn: &Dn) -> bool {
        let matches = match &self.shape {
            Shape::Subtree(top) => dn.is_within(top),
            Shape::Pattern(glob) => dn.ancestor_keys().any(|key| glob.matches(key)),
            Shape::Capture(..) => self.capture(dn).is_some(),
        };
        matches != self.negated
    }

    /// Whether it covers the children of an entry. Undefined if that may differ among them.
    pub fn covers_children_of(&self, parent_key: &str) -> Truth {
        let matches = match &self.shape {
            Shape::Subtree(top) if key_is_within(parent_key, top.key()) => Truth::True,
            Shape::Subtree(top) if top.parent_key() != parent_key => Truth::False,
            Shape::Pattern(glob) if tails(parent_key).any(|key| glob.matches(key)) => Truth::True,
            _ => Truth::Undefined,
        };
        negate_if(self.negated, matches)
    }

    /// The text that `($dn)` stands for.
    pub fn capture<'d>(&self, dn: &'d Dn) -> Option<&'d str> {
        let Shape::Capture(prefix, suffix) = &self.shape else { return None };
        prefix.strip_from(dn.key().strip_suffix(suffix)?).filter(|captured| !captured.is_empty())
    }

    pub fn is_negated(&self) -> bool {
        self.negated
    }

    pub fn captures(&self) -> bool {
        matches!(self.shape, Shape::Capture(..))
    }

    /// The DN that it names, unless it is a pattern.
    pub fn subtree(&self) -> Option<&Dn> {
        if let Shape::Subtree(top) = &self.shape { Some(top) } else { None }
    }
}

impl Prefix {
    fn new(key: &str) -> Self {
        match key.strip_suffix(',').filter(|rdns| rdns.contains(WILDCARD)) {
            Some(rdns) => Self::Leading(rdns.split(',').map(|rdn| Glob::new(rdn, WILDCARD)).collect()),
            None => Self::Anywhere(Glob::new(key, WILDCARD)),
        }
    }

    fn strip_from<'k>(&self, key: &'k str) -> Option<&'k str> {
        match self {
            Self::Anywhere(glob) => tails(key).find_map(|tail| glob.strip_from(tail)),
            Self::Leading(rdns) => rdns
                .iter()
                .try_fold(key, |rest, glob| Some(rest.split_once(',').filter(|(rdn, _)| glob.matches(rdn))?.1)),
        }
    }
}

/// A key, then the same without its first RDN, and so on down to its last.
pub fn tails(key: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(key), |key| Some(key.split_once(',')?.1)).take_while(|key| !key.is_empty())
}
