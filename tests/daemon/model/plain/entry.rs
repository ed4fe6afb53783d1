//! Entries and their names. A name is a DN in lower case, without spaces.

use std::collections::BTreeMap;

use super::schema::{self, Syntax};

/// For each attribute, the spelling of each value by its normal form.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Entry(BTreeMap<String, BTreeMap<String, String>>);

impl Entry {
    pub fn of(values: &[(&str, &str)]) -> Self {
        let mut entry = Self::default();
        values.iter().for_each(|(attribute, value)| _ = entry.insert(attribute, value));
        entry
    }

    pub fn attributes(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// In normal form.
    pub fn values<'a>(&'a self, attribute: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.0.get(attribute).into_iter().flat_map(BTreeMap::keys).map(String::as_str)
    }

    pub fn spellings<'a>(&'a self, attribute: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.0.get(attribute).into_iter().flat_map(BTreeMap::values).map(String::as_str)
    }

    pub fn first(&self, attribute: &str) -> Option<&str> {
        self.spellings(attribute).next()
    }

    pub fn has(&self, attribute: &str, normal: &str) -> bool {
        self.0.get(attribute).is_some_and(|values| values.contains_key(normal))
    }

    pub fn is(&self, class: &str) -> bool {
        self.has("objectClass", class)
    }

    /// False if an equal value is there. Only what is text must keep its spelling.
    pub fn insert(&mut self, attribute: &str, value: &str) -> bool {
        let normal = schema::normal(attribute, value);
        let is_text = !matches!(schema::syntax(attribute), Some(Syntax::Dn | Syntax::Class));
        let spelling = if is_text { value.to_owned() } else { normal.clone() };
        !self.has(attribute, &normal) && self.0.entry(attribute.into()).or_default().insert(normal, spelling).is_none()
    }

    pub fn remove(&mut self, attribute: &str, value: &str) -> bool {
        let Some(values) = self.0.get_mut(attribute) else { return false };
        let was_there = values.remove(&schema::normal(attribute, value)).is_some();
        if values.is_empty() {
            self.clear(attribute);
        }
        was_there
    }

    pub fn clear(&mut self, attribute: &str) -> bool {
        self.0.remove(attribute).is_some()
    }

    pub fn set(&mut self, attribute: &str, value: &str) {
        self.clear(attribute);
        self.insert(attribute, value);
    }
}

pub fn parent(name: &str) -> &str {
    name.split_once(',').map_or("", |(_, parent)| parent)
}

/// Its attribute and its value.
pub fn rdn(name: &str) -> (&str, &str) {
    name.split(',').next().and_then(|rdn| rdn.split_once('=')).unwrap()
}

pub fn is_within(name: &str, base: &str) -> bool {
    name.strip_suffix(base).is_some_and(|rest| rest.is_empty() || rest.ends_with(','))
}

/// What a name at or below `from` is called once that has become `to`.
pub fn moved(name: &str, from: &str, to: &str) -> Option<String> {
    is_within(name, from).then(|| format!("{}{to}", &name[..name.len() - from.len()]))
}
