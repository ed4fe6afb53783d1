//! Distinguished names, and the syntaxes and normal forms of values.

use alder_model::dn::{DnError, escape_value};
use alder_model::matching::{Matching, MatchingRule, Syntax, time};
use alder_model::{Dn, RawAttribute};

use crate::world::{self, SCHEMA};
use crate::{MIB, Target, assert_one_line, lines};

pub const TARGET: Target =
    Target { name: "dn", seeds: || lines(include_str!("../seeds/dn.txt")), check, memory: 8 * MIB };

fn check(input: &[u8]) -> bool {
    stays_one_value(input);
    let is_time = check_value(input);
    Dn::from_value(input, &SCHEMA).map(|dn| check_name(&dn, input)).map_err(assert_one_line).is_ok() || is_time
}

fn check_name(dn: &Dn, written: &[u8]) {
    assert_eq!(Matching::Dn.normal_form(written, &SCHEMA), dn.key().as_bytes());
    assert!(!dn.as_str().contains(|character: char| character.is_ascii_control()));

    // The text is what the store keeps.
    let stored = world::dn(dn.as_str());
    assert_eq!((stored.as_str(), stored.key()), (dn.as_str(), dn.key()));
    match Dn::parse(dn.key(), &SCHEMA) {
        Ok(normal) => assert_eq!(normal.key(), dn.key()),
        Err(error) => assert_eq!(error, DnError::TooLong),
    }

    let (rdn, parent) = (dn.rdn(), dn.parent());
    assert_eq!(rdn.under(&parent).as_str(), dn.as_str());
    assert_eq!((world::dn(rdn.as_str()), world::dn(parent.as_str())), (rdn, parent.clone()));
    assert_eq!(dn.ancestor_keys().count(), dn.depth());
    assert_eq!(dn.moved(&parent, &parent).as_ref(), Some(dn));
}

fn stays_one_value(value: &[u8]) {
    match Dn::parse(&format!("cn={},o=x", escape_value(value)), &SCHEMA) {
        Ok(dn) => assert_eq!((dn.rdn_values(), dn.parent_key()), (vec![RawAttribute::new("cn", [value])], "o=x")),
        Err(error) => assert_eq!(error, DnError::TooLong),
    }
}

/// Whether it is a time.
fn check_value(value: &[u8]) -> bool {
    Syntax::all().iter().for_each(|syntax| _ = syntax.accepts(value));
    let mut tried = Vec::new();
    for matching in MatchingRule::all().iter().map(|rule| rule.matching) {
        if !tried.contains(&matching) {
            tried.push(matching);
            let normal = matching.normal_form(value, &SCHEMA);
            assert!(matching.compare(&normal, &normal).is_none_or(|order| order.is_eq()));
            // The normal forms of the other rules are keys, which nobody sends back as values.
            if matches!(matching, Matching::CaseIgnore | Matching::CaseExact | Matching::ObjectIdentifier) {
                assert_eq!(matching.normal_form(&normal, &SCHEMA), normal, "{matching:?}");
            }
        }
    }
    let Some(instant) = time::parse(value) else { return false };
    let written = time::format(instant);
    assert_eq!(time::parse(written.as_bytes()).map(time::format), Some(written));
    true
}
