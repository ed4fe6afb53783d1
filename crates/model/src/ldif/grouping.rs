//! Gathers an entry's values under their attribute descriptions.

use ahash::AHashMap;

use crate::RawAttribute;

/// Up to this many attributes, a scan beats a map.
const SCAN_LIMIT: usize = 48;

/// Attributes in the order and spelling in which each was first seen.
pub(super) struct Grouping {
    attributes: Vec<RawAttribute>,
    /// Positions by lower-case name, of the attributes past `SCAN_LIMIT`. In a replica's export each member of a
    /// group has a description of its own, so a scan alone would take quadratic time.
    overflow: Option<AHashMap<String, usize>>,
}

impl Grouping {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { attributes: Vec::with_capacity(capacity.min(SCAN_LIMIT)), overflow: None }
    }

    pub fn push(&mut self, name: &str, value: Vec<u8>) {
        match self.position(name).and_then(|position| self.attributes.get_mut(position)) {
            Some(attribute) => attribute.values.push(value),
            None => {
                if self.attributes.len() >= SCAN_LIMIT {
                    self.overflow.get_or_insert_default().insert(name.to_ascii_lowercase(), self.attributes.len());
                }
                self.attributes.push(RawAttribute { name: name.to_owned(), values: vec![value] });
            }
        }
    }

    fn position(&self, name: &str) -> Option<usize> {
        let scanned = &self.attributes[..self.attributes.len().min(SCAN_LIMIT)];
        let found = scanned.iter().rposition(|attribute| attribute.name.eq_ignore_ascii_case(name));
        found.or_else(|| self.overflow.as_ref()?.get(&name.to_ascii_lowercase()).copied())
    }

    pub fn into_attributes(self) -> Vec<RawAttribute> {
        self.attributes
    }
}
