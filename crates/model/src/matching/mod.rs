//! When two values are the same, and which comes first (RFC 4517, RFC 4518).

mod rules;
pub(crate) mod string;
mod substring;
mod syntax;
pub mod time;

use std::cmp::Ordering;

pub use rules::{MatchingRule, Purpose};
pub use substring::SubstringPattern;
pub use syntax::Syntax;

use crate::Schema;
use crate::dn::write_key;
use string::{Case, Edges};

/// A way to reduce values to a normal form, in which equal values are equal bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Matching {
    CaseIgnore,
    CaseExact,
    CaseIgnoreList,
    Numeric,
    Telephone,
    Dn,
    UniqueMember,
    ObjectIdentifier,
    /// The OID or number that a schema definition starts with.
    FirstComponent,
    Integer,
    Time,
    Octets,
}

impl Matching {
    /// Appends the normal form. A value that has none stands for itself, so that it can be stored and deleted.
    pub fn normalize(self, value: &[u8], schema: &Schema, out: &mut Vec<u8>) {
        let start = out.len();
        if self.try_normalize(value, schema, out).is_none() {
            out.truncate(start);
            out.extend_from_slice(value);
        }
    }

    pub fn normal_form(self, value: &[u8], schema: &Schema) -> Vec<u8> {
        let mut normal = Vec::with_capacity(value.len());
        self.normalize(value, schema, &mut normal);
        normal
    }

    fn try_normalize(self, value: &[u8], schema: &Schema, out: &mut Vec<u8>) -> Option<()> {
        match self {
            Self::CaseIgnore => string::prepare(value, Case::Fold, Edges::TRIM, out),
            Self::CaseExact => string::prepare(value, Case::Keep, Edges::TRIM, out),
            Self::CaseIgnoreList => {
                for (number, line) in value.split(|byte| *byte == b'$').enumerate() {
                    out.extend((number > 0).then_some(b'$'));
                    string::prepare(line, Case::Fold, Edges::TRIM, out)?;
                }
                Some(())
            }
            Self::Numeric => string::prepare_without(value, b" ", out),
            Self::Telephone => string::prepare_without(value, b" -", out),
            Self::Dn => write_key(str::from_utf8(value).ok()?, schema, out).ok(),
            Self::UniqueMember => {
                let (name, uid) = syntax::split_optional_uid(value);
                Self::Dn.try_normalize(name, schema, out)?;
                out.extend_from_slice(uid);
                Some(())
            }
            Self::ObjectIdentifier => {
                let name = str::from_utf8(value.trim_ascii()).ok()?;
                out.extend(schema.first_name_of(name).unwrap_or(name).bytes().map(|byte| byte.to_ascii_lowercase()));
                Some(())
            }
            Self::FirstComponent => {
                let text = value.trim_ascii_start();
                let text = text.strip_prefix(b"(").unwrap_or(text).trim_ascii_start();
                Self::ObjectIdentifier.try_normalize(text.split(u8::is_ascii_whitespace).next()?, schema, out)
            }
            Self::Time => time::normalize(value, out),
            Self::Integer | Self::Octets => None,
        }
    }

    /// Orders two normal forms. `None` if one of them has no place in the order.
    pub fn compare(self, left: &[u8], right: &[u8]) -> Option<Ordering> {
        if self != Self::Integer {
            return Some(left.cmp(right));
        }
        if !syntax::is_integer(left) || !syntax::is_integer(right) {
            return None;
        }
        let by_magnitude = (left.len(), left).cmp(&(right.len(), right));
        Some(match (left.starts_with(b"-"), right.starts_with(b"-")) {
            (false, false) => by_magnitude,
            (true, true) => by_magnitude.reverse(),
            (left_is_negative, right_is_negative) => right_is_negative.cmp(&left_is_negative),
        })
    }
}

/// The value of an Integer, if it fits 128 bits.
pub fn parse_integer(value: &[u8]) -> Option<i128> {
    str::from_utf8(value).ok().filter(|_| syntax::is_integer(value))?.parse().ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn integers_are_ordered_as_numbers(left: i64, right: i64, shift in 0..63u32) {
            let (left, right) = (left >> shift, right >> (shift / 2));
            let order = Matching::Integer.compare(left.to_string().as_bytes(), right.to_string().as_bytes());
            prop_assert_eq!(order, Some(left.cmp(&right)));
        }

        #[test]
        fn a_normal_form_is_its_own_normal_form(text in "[ a-cA-C$,=+ßİǅﬁ\u{301}\u{a0}\u{ad}\t-]{0,12}") {
            let schema = Schema::built_in_for_tests();
            for matching in [Matching::CaseIgnore, Matching::CaseExact, Matching::CaseIgnoreList, Matching::Dn] {
                let normal = matching.normal_form(text.as_bytes(), schema);
                prop_assert_eq!(matching.normal_form(&normal, schema), normal, "{:?}", matching);
            }
        }
    }
}
