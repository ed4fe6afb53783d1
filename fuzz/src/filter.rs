//! Filters as text, and from there through BER, the planner and the evaluator.

use alder_model::filter::{Assertion, UnknownAttribute, escape_value};
use alder_model::{Filter, Scope};
use alder_protocol::ber::{Reader, Writer};
use alder_storage::{View, Virtuals};

use crate::world::{self, DATA, SCHEMA};
use crate::{MIB, Target, assert_one_line, lines};

pub const TARGET: Target =
    Target { name: "filter", seeds: || lines(include_str!("../seeds/filter.txt")), check, memory: 8 * MIB };

fn check(input: &[u8]) -> bool {
    let equality = Filter::Equal(Assertion { attribute: "cn".into(), value: input.into() });
    assert_eq!(format!("(cn={})", escape_value(input)).parse(), Ok(equality));

    let Ok(text) = str::from_utf8(input) else { return false };
    let lenient = Filter::parse_lenient(text);
    match text.parse::<Filter>() {
        Ok(strict) => assert_eq!(lenient, Ok(strict)),
        Err(error) => assert!(text.is_char_boundary(error.position)),
    }
    let Ok(filter) = lenient.map_err(assert_one_line) else { return false };
    assert_eq!(filter.to_string().parse().as_ref(), Ok(&filter));

    let mut encoded = Vec::new();
    alder_protocol::filter::write(&mut Writer::new(&mut encoded), &filter);
    assert_eq!(alder_protocol::filter::read(&mut Reader::new(&encoded)).as_ref(), Ok(&filter));
    search(&filter);
    true
}

/// The indexes must find what a scan finds.
pub(crate) fn search(filter: &Filter) {
    assert_one_line(filter);
    let (base, virtuals) = (world::dn("o=x"), Virtuals::new([]));
    let predicate = filter.compile(&SCHEMA, UnknownAttribute::Undefined);
    let planned = View::new(&DATA, &virtuals).matching(&base, Scope::Subtree, &predicate);
    let scanned = DATA.entries().filter(|entry| entry.dn().is_within(&base) && predicate.matches(entry, &SCHEMA));
    let planned = Vec::from_iter(planned.iter().map(|entry| entry.dn()));
    assert_eq!(planned, Vec::from_iter(scanned.map(|entry| entry.dn())), "{filter}");
}
