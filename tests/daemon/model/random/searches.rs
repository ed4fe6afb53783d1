//! Searches that are built around the values of one entry, so that they find something.

use super::Random;
use crate::model::plain::schema::{self, Syntax};
use crate::model::plain::{Directory, Entry, Filter, Scope, Search, TOP, Test, Tree, parent};

const ATTRIBUTES: [&str; 16] = [
    "objectClass",
    "name",
    "cn",
    "sn",
    "sn;lang-fr",
    "uid",
    "title",
    "description",
    "mail",
    "telephoneNumber",
    "uidNumber",
    "gidNumber",
    "member",
    "memberOf",
    "nsRole",
    "nsRole",
];

impl Random {
    /// `tree` is how `directory` reads. The search is about one of `suspects`, if there are any.
    pub fn search(&mut self, directory: &Directory, tree: &Tree, suspects: &[&str]) -> Search {
        let suspect = self.pick_any(suspects.iter().filter_map(|name| tree.get_key_value(*name)));
        let (name, entry) = suspect.or_else(|| self.pick_any(tree)).unwrap();
        let (base, scope) = match self.below(20) {
            ..11 => (TOP.to_owned(), Scope::Subtree),
            11..17 if name != TOP => (parent(name).to_owned(), self.pick(&[Scope::OneLevel, Scope::Children])),
            17 => (name.clone(), Scope::Base),
            _ => (self.place(directory), self.pick(&[Scope::OneLevel, Scope::Subtree, Scope::Children])),
        };
        let depth = self.pick(&[0, 0, 1, 1, 2, 3]);
        Search { base, scope, filter: self.filter(directory, entry, depth) }
    }

    fn filter(&mut self, directory: &Directory, entry: &Entry, depth: usize) -> Filter {
        if depth == 0 {
            return self.item(directory, entry);
        }
        let terms = (0..self.pick(&[0, 1, 2, 2, 2, 2, 2, 3, 3, 3, 4])).map(|_| {
            let depth = self.below(depth);
            self.filter(directory, entry, depth)
        });
        let terms = terms.collect();
        match self.below(6) {
            ..3 => Filter::And(terms),
            3..5 => Filter::Or(terms),
            _ => Filter::Not(self.filter(directory, entry, depth - 1).into()),
        }
    }

    fn item(&mut self, directory: &Directory, entry: &Entry) -> Filter {
        if self.percent(3) {
            return self.pick(&[Filter::equal("shoeSize", "44"), Filter::equal("uidNumber", "many")]);
        }
        let own = self.pick_any(entry.attributes().filter(|attribute| *attribute != "nsRoleFilter"));
        let attribute = own.filter(|_| self.percent(60)).unwrap_or(self.pick(&ATTRIBUTES));
        let own = entry.attributes().filter(|own| schema::covers(attribute, own)).flat_map(|own| entry.spellings(own));
        let value = match self.pick_any(own) {
            Some(value) if self.percent(85) => self.respell(attribute, value),
            _ => self.value(directory, attribute),
        };
        let test = match (self.below(10), schema::syntax(attribute).unwrap()) {
            (0, _) => Test::Present,
            (1..4, Syntax::Integer) | (1, Syntax::Text) => Test::AtLeast(value),
            (4..7, Syntax::Integer) | (2, Syntax::Text) => Test::AtMost(value),
            (3..7, Syntax::Text | Syntax::Ascii | Syntax::Phone) => self.substrings(attribute, &value),
            _ => Test::Equal(value),
        };
        Filter::Item(attribute.to_owned(), test)
    }

    /// Pieces of the value, which may overlap.
    fn substrings(&mut self, attribute: &str, value: &str) -> Test {
        let letters: Vec<_> = value.chars().collect();
        let mut cuts: Vec<_> = (0..self.pick(&[2, 2, 4, 4, 6])).map(|_| self.below(letters.len() + 1)).collect();
        if self.percent(85) {
            cuts.sort_unstable();
        }
        let cuts = [vec![0], cuts, vec![letters.len()]].concat();
        let mut parts: Vec<String> =
            cuts.chunks(2).map(|it| letters[it[0].min(it[1])..it[1]].iter().collect()).collect();
        let last = parts.len() - 1;
        for (position, part) in parts.iter_mut().enumerate() {
            let is_blank = schema::normal(attribute, part).is_empty();
            if is_blank || ([0, last].contains(&position) && self.percent(50)) {
                part.clear();
            }
        }
        let inner = parts[1..last].iter().filter(|part| !part.is_empty());
        let parts: Vec<_> = [&parts[0]].into_iter().chain(inner).chain([&parts[last]]).cloned().collect();
        if parts.concat().is_empty() { Test::Present } else { Test::Substrings(parts) }
    }
}
