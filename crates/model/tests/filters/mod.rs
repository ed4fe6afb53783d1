//! Random filters, for the tests of their text here, and of their bytes in `alder-protocol`.

use alder_model::filter::{Assertion, ExtensibleMatch, Filter, Substrings};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;

pub fn made_of(
    attribute: BoxedStrategy<String>,
    rule: BoxedStrategy<String>,
    value: BoxedStrategy<Vec<u8>>,
) -> impl Strategy<Value = Filter> {
    let assertion = (attribute.clone(), value.clone()).prop_map(|(attribute, value)| Assertion { attribute, value });
    let end = option::of(value.clone()).prop_map(|part| part.filter(|part| !part.is_empty()));
    let substrings = (end.clone(), vec(value.clone(), 0..3), end)
        .prop_map(|(initial, any, last)| Substrings { initial, any, last })
        .prop_filter("a part", |parts| *parts != Substrings::default());
    let extensible = (option::of(attribute.clone()), option::of(rule), value, any::<bool>())
        .prop_map(|(attribute, rule, value, dn_attributes)| ExtensibleMatch { attribute, rule, value, dn_attributes })
        .prop_filter("an attribute or a rule", |item| item.attribute.is_some() || item.rule.is_some());
    let item = prop_oneof![
        attribute.clone().prop_map(Filter::Present),
        assertion.clone().prop_map(Filter::Equal),
        assertion.clone().prop_map(Filter::Approximate),
        assertion.clone().prop_map(Filter::GreaterOrEqual),
        assertion.prop_map(Filter::LessOrEqual),
        (attribute, substrings).prop_map(|(attribute, parts)| Filter::Substring { attribute, parts }),
        extensible.prop_map(Filter::Extensible),
    ];
    item.prop_recursive(4, 16, 4, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Filter::And),
            vec(inner.clone(), 0..4).prop_map(Filter::Or),
            inner.prop_map(|filter| Filter::Not(Box::new(filter))),
        ]
    })
}
