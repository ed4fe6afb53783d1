//! Sort keys, written as bytes that compare in the order of their entries.

use std::borrow::Cow;

use alder_acl::EntryAccess;
use alder_model::control::SortKey;
use alder_model::matching::{Matching, MatchingRule, Purpose};
use alder_model::{AttrId, Description, Entry, LdapError, ResultCode, Schema};
use smallvec::SmallVec;

/// All keys of one entry. No key is the start of another, so the next can follow it directly.
pub(super) type Rank = SmallVec<[u8; 24]>;

/// Values that agree this far count as equal, so that a sort by photographs does not copy them.
const SIGNIFICANT_BYTES: usize = 512;

/// The first byte of a key.
const NEGATIVE: u8 = 0;
const PRESENT: u8 = 1;
const MISSING: u8 = 2;

pub(super) struct Key {
    attribute: Description<'static>,
    matching: Matching,
    is_reversed: bool,
}

impl Key {
    pub fn new(SortKey { attribute: name, rule, is_reversed }: &SortKey, schema: &Schema) -> Result<Self, LdapError> {
        let attribute = schema.describe(name).ok().filter(Description::is_defined).ok_or_else(|| {
            LdapError::new(ResultCode::NoSuchAttribute, format_args!("the sort key {name:.64?} is not in the schema"))
        })?;
        let kind = schema.attribute(attribute.id);
        let orders = |rule: &&MatchingRule| {
            matches!(rule.purpose, Purpose::Ordering | Purpose::Equality)
                && (rule.fits(kind.equality) || rule.matching == Matching::Octets)
        };
        let matching = match rule {
            None => kind.ordering,
            Some(rule) => MatchingRule::find(rule).filter(orders).map(|rule| rule.matching).ok_or_else(|| {
                let message = format_args!("{rule:.64?} is no rule that can order {name:?}");
                LdapError::new(ResultCode::InappropriateMatching, message)
            })?,
        };
        Ok(Self { attribute, matching, is_reversed: *is_reversed })
    }

    pub fn reads(&self, id: AttrId, schema: &Schema) -> bool {
        schema.attribute(self.attribute.id).family.contains(&id)
    }

    /// Appends the least of the entry's values that the requester may read.
    pub fn extend_rank(&self, rank: &mut Rank, entry: &Entry, rights: &EntryAccess, schema: &Schema) {
        let readable = entry.attributes_where(|id| self.reads(id, schema)).filter(|attribute| {
            self.attribute.covers(&attribute.description(), schema) && rights.may_read(&attribute.description())
        });
        let normals = readable.flat_map(|attribute| {
            let is_own_rule = schema.attribute(attribute.id()).equality == self.matching;
            attribute.values().map(move |value| match is_own_rule {
                true => Cow::Borrowed(value.normal),
                false => Cow::Owned(self.matching.normal_form(value.raw, schema)),
            })
        });
        let least = normals.map(|normal| ascending(&normal, self.matching)).min();
        rank.extend(self.directed(least.unwrap_or_else(|| Rank::from_slice(&[MISSING]))));
    }

    pub fn rank_of(&self, value: &[u8], schema: &Schema) -> Rank {
        self.directed(ascending(&self.matching.normal_form(value, schema), self.matching)).collect()
    }

    fn directed(&self, key: Rank) -> impl Iterator<Item = u8> {
        key.into_iter().map(|byte| if self.is_reversed { !byte } else { byte })
    }
}

/// A value that has no place in the order counts as missing.
fn ascending(normal: &[u8], matching: Matching) -> Rank {
    let significant = normal.iter().copied().take(SIGNIFICANT_BYTES);
    let mut key = Rank::from_slice(&[PRESENT]);
    if matching != Matching::Integer {
        significant.for_each(|byte| if byte == 0 { key.extend([0, 1]) } else { key.push(byte) });
        key.extend([0, 0]);
    } else if matching.compare(normal, normal).is_none() {
        key[0] = MISSING;
    } else {
        key.extend(u32::try_from(normal.len()).unwrap_or(u32::MAX).to_be_bytes().into_iter().chain(significant));
        if normal.starts_with(b"-") {
            key.iter_mut().for_each(|byte| *byte = !*byte);
            key[0] = NEGATIVE;
        }
    }
    key
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn ranks_compare_as_their_keys_do_in_turn(left in (vec(0..3u8, 0..3), -200..200), right in (vec(0..3u8, 0..3), -200..200)) {
            let rank = |(bytes, number): &(Vec<u8>, i32)| {
                [ascending(bytes, Matching::Octets), ascending(number.to_string().as_bytes(), Matching::Integer)].concat()
            };
            prop_assert_eq!(rank(&left).cmp(&rank(&right)), left.cmp(&right));
        }
    }
}
