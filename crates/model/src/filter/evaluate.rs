//! The one place where a filter meets an entry.

use std::cmp::Ordering;

use super::{Item, Predicate, Test};
use crate::entry::{Attribute, Value};
use crate::matching::parse_integer;
use crate::{AttrId, Description, Entry, Schema};

/// Ordered so that AND is the least of its terms and OR the greatest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    False,
    Undefined,
    True,
}

impl Predicate {
    /// Whether it is TRUE for one who may search every attribute.
    pub fn matches(&self, entry: &Entry, schema: &Schema) -> bool {
        self.evaluate(entry, schema, &mut |_| true) == Truth::True
    }

    /// An item on an attribute that fails `may_search` is Undefined, and the values of such a subtype do not count.
    pub fn evaluate(&self, entry: &Entry, schema: &Schema, may_search: &mut impl FnMut(&Description) -> bool) -> Truth {
        let (terms, decisive, mut outcome) = match self {
            Self::And(terms) => (terms, Truth::False, Truth::True),
            Self::Or(terms) => (terms, Truth::True, Truth::False),
            Self::Not(term) => {
                return match term.evaluate(entry, schema, may_search) {
                    Truth::False => Truth::True,
                    Truth::Undefined => Truth::Undefined,
                    Truth::True => Truth::False,
                };
            }
            Self::Item(item) => return item.evaluate(entry, schema, may_search),
            Self::Undefined => return Truth::Undefined,
        };
        for term in terms {
            match term.evaluate(entry, schema, may_search) {
                truth if truth == decisive => return decisive,
                Truth::Undefined => outcome = Truth::Undefined,
                _ => {}
            }
        }
        outcome
    }
}

impl Item {
    fn evaluate(&self, entry: &Entry, schema: &Schema, may_search: &mut impl FnMut(&Description) -> bool) -> Truth {
        if self.attribute.as_ref().is_some_and(|named| !may_search(named)) {
            return Truth::Undefined;
        }
        let mut counts = |found: &Description| match &self.attribute {
            Some(named) => named == found || (named.covers(found, schema) && may_search(found)),
            None => may_search(found),
        };
        let applies_to = self.applies_to(schema);
        let mut attributes = entry.attributes_where(&applies_to);
        let passes = |attribute: Attribute| match self.attribute {
            Some(_) => self.holds_for(attribute, schema) && counts(&attribute.description()),
            // No time is spent on hidden values.
            None => counts(&attribute.description()) && self.holds_for(attribute, schema),
        };
        if attributes.any(passes) {
            return Truth::True;
        }
        for part in if self.dn_attributes { entry.dn().all_values() } else { Vec::new() } {
            let Ok(description) = schema.describe(&part.name) else { continue };
            let holds = |value: &Vec<u8>| self.test.holds(&self.matching.normal_form(value, schema), self);
            if applies_to(description.id) && part.values.iter().any(holds) && counts(&description) {
                return Truth::True;
            }
        }
        if self.can_be_false { Truth::False } else { Truth::Undefined }
    }

    /// Whether a value of an attribute of this type passes the item's test.
    pub fn accepts(&self, id: AttrId, value: Value, schema: &Schema) -> bool {
        if schema.attribute(id).equality == self.matching {
            return self.test.holds(value.normal, self);
        }
        self.test.holds(&self.matching.normal_form(value.raw, schema), self)
    }

    /// Whether the values of an attribute with this description count for the item.
    pub fn is_about(&self, found: &Description, schema: &Schema) -> bool {
        self.applies_to(schema)(found.id) && self.attribute.as_ref().is_none_or(|named| named.covers(found, schema))
    }

    /// A test of attribute types. It runs on every attribute of every candidate, so it looks in the schema first.
    fn applies_to(&self, schema: &Schema) -> impl Fn(AttrId) -> bool {
        let named = self.attribute.as_ref().map(|named| (named.id, &schema.attribute(named.id).family[1..]));
        move |id| match named {
            Some((own, [])) => id == own,
            Some((own, subtypes)) => id == own || subtypes.contains(&id),
            None => self.rule.is_some_and(|rule| rule.fits(schema.attribute(id).equality)),
        }
    }

    fn holds_for(&self, attribute: Attribute, schema: &Schema) -> bool {
        match &self.test {
            Test::Present => true,
            Test::Equal(normal) if schema.attribute(attribute.id()).equality == self.matching => {
                attribute.contains(normal)
            }
            Test::OneOf(keys)
                if attribute.as_large().is_some() && schema.attribute(attribute.id()).equality == self.matching =>
            {
                keys.iter().any(|key| attribute.contains(key))
            }
            _ => attribute.values().any(|value| self.accepts(attribute.id(), value, schema)),
        }
    }
}

impl Test {
    fn holds(&self, normal: &[u8], item: &Item) -> bool {
        let order = |bound: &[u8]| item.matching.compare(normal, bound);
        match self {
            Self::Never | Self::InChain(_) => false,
            Self::OneOf(keys) => keys.contains(normal),
            Self::Present => true,
            Self::Equal(value) => normal == value,
            Self::GreaterOrEqual(bound) => order(bound).is_some_and(Ordering::is_ge),
            Self::LessOrEqual(bound) => order(bound).is_some_and(Ordering::is_le),
            Self::Less(bound) => order(bound).is_some_and(Ordering::is_lt),
            Self::Substrings(pattern) => pattern.matches(normal),
            Self::AllBits(bits) => parse_integer(normal).is_some_and(|number| number & bits == *bits),
            Self::AnyBit(bits) => parse_integer(normal).is_some_and(|number| number & bits != 0),
        }
    }
}
