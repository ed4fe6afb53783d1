//! The entries that pointer and classic definitions take their values from.

use std::sync::Arc;

use ahash::AHashMap;
use alder_model::entry::Values;
use alder_model::matching::{Matching, parse_integer};
use alder_model::{AttrId, Dn, Schema};
use alder_storage::{Data, StoredEntry};

use crate::definitions::entries_of_class;

pub const CLASS: &str = "cosTemplate";

#[derive(Debug, Clone)]
pub struct Template {
    entry: Arc<StoredEntry>,
    pub priority: Option<i128>,
}

impl Template {
    fn new(entry: &Arc<StoredEntry>, schema: &Schema) -> Self {
        let priority = entry.values_named("cosPriority", schema).find_map(|value| parse_integer(value.raw));
        Self { entry: Arc::clone(entry), priority }
    }

    pub fn values(&self, id: AttrId) -> Values<'_> {
        self.entry.values(id)
    }
}

/// The templates of a classic definition.
#[derive(Debug)]
pub struct Choice {
    /// The rule under which a specifier's value names a template.
    pub naming: Matching,
    /// By the normal form of their RDN's value.
    pub by_name: AHashMap<Vec<u8>, Vec<Template>>,
    /// Those named `SPECIFIER-default`.
    pub defaults: Vec<Template>,
}

impl Choice {
    pub fn named(&self, value: &[u8], schema: &Schema) -> &[Template] {
        self.by_name.get(&self.naming.normal_form(value, schema)).map_or(&[], Vec::as_slice)
    }
}

/// Every template in the directory.
pub struct Templates<'a> {
    data: &'a Data,
    by_parent: AHashMap<&'a str, Vec<&'a Arc<StoredEntry>>>,
}

impl<'a> Templates<'a> {
    pub fn new(data: &'a Data) -> Self {
        let mut by_parent = AHashMap::<_, Vec<_>>::new();
        for entry in entries_of_class(data, CLASS) {
            by_parent.entry(entry.dn().parent_key()).or_default().push(entry);
        }
        Self { data, by_parent }
    }

    pub fn named(&self, dn: &Dn) -> Option<Template> {
        self.data.find(dn).filter(|entry| entry.has_class(CLASS)).map(|entry| Template::new(entry, self.data.schema()))
    }

    pub fn below(&self, parent: &Dn, specifier: AttrId, default_name: &str) -> Choice {
        let schema = self.data.schema();
        let naming =
            if schema.attribute(specifier).equality == Matching::Dn { Matching::Dn } else { Matching::CaseIgnore };
        let mut choice = Choice { naming, by_name: AHashMap::new(), defaults: Vec::new() };
        for entry in self.by_parent.get(parent.key()).into_iter().flatten() {
            for name in entry.dn().rdn_values().iter().flat_map(|part| &part.values) {
                let templates = if name.eq_ignore_ascii_case(default_name.as_bytes()) {
                    &mut choice.defaults
                } else {
                    choice.by_name.entry(naming.normal_form(name, schema)).or_default()
                };
                templates.push(Template::new(entry, schema));
            }
        }
        choice
    }
}
