//! Reading the daemon, and saying where it differs from the model.

use std::collections::BTreeSet;
use std::fmt::Debug;

use super::History;
use crate::model::plain::{Entry, Operation, Tree};

impl History<'_> {
    /// Compares all entries and settings, and then searches, most of all for what has been written or refused.
    pub fn compare(&mut self, searches: usize) {
        let suspects: Vec<_> = self.recent.iter().flat_map(names_in).cloned().collect();
        let (tree, suspects) = (self.compare_trees(), suspects.iter().map(String::as_str).collect::<Vec<_>>());
        for number in 0..searches {
            let search = self.random.search(&self.model, &tree, if number % 2 == 0 { &suspects } else { &[] });
            let (expected, found) = (search.scan(&tree), self.server.search(&search));
            let [wanted, given] = [expected.clone(), found.as_ref().map(|it| it.iter().map(String::as_str).collect())];
            assert!(wanted == given, "{} {search:?}\n{}", search.filter, difference(wanted, given));
            self.counts.search(&search, expected.map(|names| names.len()));
        }
    }

    pub(super) fn compare_trees(&mut self) -> Tree {
        let (expected, found) = (self.model.tree(), self.server.tree());
        for name in expected.keys().chain(found.keys()) {
            let (expected, found) = (expected.get(name), found.get(name));
            assert!(expected == found, "{name}\n{}", difference(expected.map(lines), found.map(lines)));
        }
        assert_eq!(self.server.settings(), Vec::from_iter(self.model.settings.clone()));
        self.counts.add("whole trees compared");
        self.recent.clear();
        expected
    }
}

fn names_in(operation: &Operation) -> Vec<&String> {
    match operation {
        Operation::Add { name, .. } | Operation::Modify { name, .. } | Operation::Delete { name, .. } => vec![name],
        Operation::Rename { name, to, .. } => vec![name, to],
        Operation::Configure(..) => Vec::new(),
    }
}

fn lines(entry: &Entry) -> Vec<String> {
    entry.attributes().flat_map(|name| entry.spellings(name).map(move |value| format!("{name}: {value}"))).collect()
}

fn difference<T: Ord + Debug>(expected: Option<Vec<T>>, found: Option<Vec<T>>) -> String {
    let [expected, found] = [expected, found].map(|items| BTreeSet::from_iter(items.unwrap_or_default()));
    format!(
        "only in the model: {:?}\nonly in the daemon: {:?}",
        expected.difference(&found).collect::<Vec<_>>(),
        found.difference(&expected).collect::<Vec<_>>()
    )
}
