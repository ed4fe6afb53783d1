//! Filters resolved against a schema, with their values in normal form.

use super::{Assertion, ExtensibleMatch, Filter, Substrings, Waypoints, in_chain};
use crate::matching::{Matching, MatchingRule, Purpose, SubstringPattern, parse_integer};
use crate::{AttrId, AttrSet, AttributeType, Description, Schema};

/// A filter that is ready to be tested against entries of one schema.
#[derive(Debug, Clone)]
pub enum Predicate {
    And(Vec<Predicate>),
    Or(Vec<Predicate>),
    Not(Box<Predicate>),
    Item(Item),
    /// An item that no entry can decide, such as one with an unknown rule.
    Undefined,
}

#[derive(Debug, Clone)]
pub struct Item {
    /// `None` tries every attribute that `rule` fits.
    pub attribute: Option<Description<'static>>,
    pub test: Test,
    /// The rule under which the test's values are normal.
    pub matching: Matching,
    pub(super) rule: Option<&'static MatchingRule>,
    /// Whether the values in the entry's name count too.
    pub dn_attributes: bool,
    /// Whether an entry without a matching value is FALSE rather than Undefined. An assertion that breaks its syntax
    /// is never FALSE, but still finds an equally broken value, which an import may have brought.
    pub(super) can_be_false: bool,
}

#[derive(Debug, Clone)]
pub enum Test {
    /// No value passes, because the attribute is unknown.
    Never,
    Present,
    Equal(Vec<u8>),
    GreaterOrEqual(Vec<u8>),
    LessOrEqual(Vec<u8>),
    Less(Vec<u8>),
    Substrings(SubstringPattern),
    AllBits(i128),
    AnyBit(i128),
    /// The key that a chain is to reach. It is Undefined until [`Predicate::resolve_chains`] makes it a `OneOf`.
    InChain(Vec<u8>),
    OneOf(Waypoints),
}

/// What an item on an attribute that the schema lacks comes to. Its presence is never Undefined.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum UnknownAttribute {
    /// As RFC 4511 says.
    #[default]
    Undefined,
    /// As in 389 DS. It holds for invalid values too.
    False,
    /// For the filters in ACIs and other rules: as `False`, unless an `extensibleObject` holds a matching value.
    Compared,
}

impl Filter {
    pub fn compile(&self, schema: &Schema, unknown: UnknownAttribute) -> Predicate {
        Compiler { schema, unknown }.compile(self)
    }
}

impl Predicate {
    /// Visits every item, under NOT too.
    pub fn for_each_item<'a>(&'a self, visit: &mut impl FnMut(&'a Item)) {
        match self {
            Self::And(terms) | Self::Or(terms) => terms.iter().for_each(|term| term.for_each_item(visit)),
            Self::Not(term) => term.for_each_item(visit),
            Self::Item(item) => visit(item),
            Self::Undefined => {}
        }
    }

    /// The attribute types that its items name, with their subtypes.
    pub fn attributes(&self, schema: &Schema) -> AttrSet {
        let mut types = AttrSet::default();
        self.for_each_item(&mut |item| {
            types.extend(item.attribute.iter().flat_map(|named| schema.attribute(named.id).family.iter().copied()));
        });
        types
    }

    /// Whether it holds the equality item for this class, alone or in ANDs and ORs.
    pub fn asks_for_class(&self, name: &str) -> bool {
        match self {
            Self::And(terms) | Self::Or(terms) => terms.iter().any(|term| term.asks_for_class(name)),
            Self::Item(Item { attribute: Some(attribute), test: Test::Equal(value), .. }) => {
                attribute.id == AttrId::OBJECT_CLASS && value.eq_ignore_ascii_case(name.as_bytes())
            }
            _ => false,
        }
    }
}

struct Compiler<'a> {
    schema: &'a Schema,
    unknown: UnknownAttribute,
}

impl Compiler<'_> {
    fn compile(&self, filter: &Filter) -> Predicate {
        let item = match filter {
            Filter::And(terms) => return Predicate::And(terms.iter().map(|term| self.compile(term)).collect()),
            Filter::Or(terms) => return Predicate::Or(terms.iter().map(|term| self.compile(term)).collect()),
            Filter::Not(term) => return Predicate::Not(Box::new(self.compile(term))),
            Filter::Present(attribute) => {
                self.item(attribute, |kind| Some((Test::Present, kind.equality, true))).map(Item::never_undefined)
            }
            Filter::Equal(assertion) | Filter::Approximate(assertion) => {
                self.comparison(assertion, |kind| kind.equality, Test::Equal)
            }
            Filter::GreaterOrEqual(assertion) => self.comparison(assertion, |kind| kind.ordering, Test::GreaterOrEqual),
            Filter::LessOrEqual(assertion) => self.comparison(assertion, |kind| kind.ordering, Test::LessOrEqual),
            Filter::Substring { attribute, parts } => self.item(attribute, |kind| {
                Some((Test::Substrings(SubstringPattern::new(parts, kind.substrings)?), kind.substrings, true))
            }),
            Filter::Extensible(extensible) => self.extensible(extensible),
        };
        item.map_or(Predicate::Undefined, Predicate::Item)
    }

    /// `make` gives the test, its rule, and whether its value is valid.
    fn item(&self, name: &str, make: impl FnOnce(&AttributeType) -> Option<(Test, Matching, bool)>) -> Option<Item> {
        let attribute = self.schema.describe(name).ok()?;
        let (test, matching, is_valid) = make(self.schema.attribute(attribute.id))?;
        let test =
            if attribute.is_defined() || self.unknown == UnknownAttribute::Compared { test } else { Test::Never };
        let can_be_false = (is_valid && attribute.is_defined()) || self.unknown != UnknownAttribute::Undefined;
        Some(Item { attribute: Some(attribute), test, matching, rule: None, dn_attributes: false, can_be_false })
    }

    fn comparison(
        &self,
        Assertion { attribute, value }: &Assertion,
        rule: fn(&AttributeType) -> Matching,
        test: fn(Vec<u8>) -> Test,
    ) -> Option<Item> {
        self.item(attribute, |kind| {
            let (matching, is_valid) = (rule(kind), kind.syntax.accepts(value));
            let test = test(matching.normal_form(value, self.schema));
            // What is not a time or a number has no place among those that are.
            let is_unordered = !is_valid && matches!(matching, Matching::Time | Matching::Integer);
            let test = if is_unordered { Test::Equal(value.clone()) } else { test };
            Some((test, matching, is_valid))
        })
    }

    fn extensible(&self, ExtensibleMatch { attribute, rule, value, dn_attributes }: &ExtensibleMatch) -> Option<Item> {
        let Some(rule) = rule else {
            let assertion = Assertion { attribute: attribute.clone()?, value: value.clone() };
            let item = self.comparison(&assertion, |kind| kind.equality, Test::Equal)?;
            return Some(Item { dn_attributes: *dn_attributes, ..item });
        };
        if in_chain::is_named(rule) {
            let item = self.item(attribute.as_ref()?, |kind| {
                let end = Test::InChain(kind.equality.normal_form(value, self.schema));
                (kind.holds_dns() && kind.syntax.accepts(value)).then_some((end, kind.equality, true))
            })?;
            return Some(Item { can_be_false: false, ..item });
        }
        let rule = MatchingRule::find(rule).filter(|rule| rule.syntax().accepts(value))?;
        let test = match rule.purpose {
            Purpose::Equality => Test::Equal(rule.matching.normal_form(value, self.schema)),
            Purpose::Ordering => Test::Less(rule.matching.normal_form(value, self.schema)),
            Purpose::Substrings => {
                Test::Substrings(SubstringPattern::new(&substring_assertion(value)?, rule.matching)?)
            }
            Purpose::AllBits => Test::AllBits(parse_integer(value)?),
            Purpose::AnyBit => Test::AnyBit(parse_integer(value)?),
        };
        let matching = rule.matching;
        let item = match attribute {
            Some(name) => self.item(name, |kind| {
                (rule.fits(kind.equality) || matching == Matching::Octets).then_some((test, matching, true))
            })?,
            None => Item { attribute: None, test, matching, rule: None, dn_attributes: false, can_be_false: true },
        };
        Some(Item { rule: Some(rule), dn_attributes: *dn_attributes, ..item })
    }
}

impl Item {
    fn never_undefined(self) -> Self {
        Self { can_be_false: true, ..self }
    }
}

/// Splits a value of the Substring Assertion syntax (RFC 4517 3.3.30).
fn substring_assertion(value: &[u8]) -> Option<Substrings> {
    let unescape = |part: &str| {
        let stars = part.replace("\\2A", "*").replace("\\2a", "*");
        stars.replace("\\5c", "\\5C").replace("\\5C", "\\").into_bytes()
    };
    let mut parts = str::from_utf8(value).ok()?.split('*').map(unescape);
    Some(Substrings { initial: Some(parts.next()?), last: Some(parts.next_back()?), any: parts.collect() })
}
