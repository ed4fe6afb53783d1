//! What the histories have reached.

use std::collections::BTreeMap;
use std::fmt;

use super::plain::{Filter, Operation, Prediction, Search, Test, parent};

#[derive(Default)]
pub struct Counts(BTreeMap<String, usize>);

impl Counts {
    pub fn add(&mut self, what: &str) {
        *self.0.entry(what.to_owned()).or_default() += 1;
    }

    pub fn write(&mut self, operation: &Operation, code: u32, expected: &Prediction) {
        let kind = match operation {
            Operation::Add { .. } => "add",
            Operation::Modify { .. } => "modify",
            Operation::Rename { name, to, .. } if parent(name) == parent(to) => "rename",
            Operation::Rename { .. } => "move",
            Operation::Delete { with_subtree: false, .. } => "delete",
            Operation::Delete { with_subtree: true, .. } => "tree delete",
            Operation::Configure(..) => "configure",
        };
        self.add("writes");
        self.add(&format!("writes: {kind} gives {code}"));
        expected.events.iter().for_each(|event| self.add(&format!("rule: {event}")));
    }

    pub fn search(&mut self, search: &Search, found: Option<usize>) {
        let found = match found {
            None => "no base",
            Some(0) => "nothing",
            Some(1..=256) => "up to 256 entries",
            Some(_) => "more entries",
        };
        self.add("searches");
        self.add(&format!("searches: finding {found}"));
        self.add(&format!("searches: of scope {:?}", search.scope));
        self.filter(&search.filter);
    }

    fn filter(&mut self, filter: &Filter) {
        let (kind, terms) = match filter {
            Filter::And(terms) => ("and", &terms[..]),
            Filter::Or(terms) => ("or", &terms[..]),
            Filter::Not(term) => ("not", std::slice::from_ref(&**term)),
            Filter::Item(attribute, _) if attribute == "nsRole" => ("nsRole", &[][..]),
            Filter::Item(_, Test::Present) => ("presence", &[][..]),
            Filter::Item(_, Test::Equal(_)) => ("equality", &[][..]),
            Filter::Item(_, Test::AtLeast(_) | Test::AtMost(_)) => ("range", &[][..]),
            Filter::Item(_, Test::Substrings(_)) => ("substrings", &[][..]),
        };
        self.add(&format!("filter: {kind}"));
        terms.iter().for_each(|term| self.filter(term));
    }

    /// So that a change to the generators cannot quietly take a path out of the test. A chosen seed may miss some.
    #[track_caller]
    pub fn assert_reached(&self, paths: &[&str]) {
        let missed: Vec<_> = paths.iter().filter(|path| !self.0.contains_key(**path)).collect();
        assert!(missed.is_empty() || std::env::var_os("ALDER_TEST_SEED").is_some(), "never reached: {missed:?}");
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|(what, count)| writeln!(out, "{count:>9}  {what}"))
    }
}
