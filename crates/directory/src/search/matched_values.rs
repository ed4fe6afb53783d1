//! The matched values control (RFC 3876). It only narrows what the requester may read, so it asks for no right.

use alder_acl::EntryAccess;
use alder_model::filter::{Item, UnknownAttribute};
use alder_model::{Dn, Editor, Entry, Filter, Predicate, Schema};

pub(super) struct MatchedValues(Vec<Item>);

impl MatchedValues {
    pub fn new(items: &[Filter], schema: &Schema) -> Self {
        let decidable = |item: &Filter| match item.compile(schema, UnknownAttribute::Undefined) {
            Predicate::Item(item) => Some(item),
            _ => None,
        };
        Self(items.iter().filter_map(decidable).collect())
    }

    pub fn items(&self) -> &[Item] {
        &self.0
    }

    /// The readable values that pass some item.
    pub fn of(&self, entry: &Entry, rights: &EntryAccess, schema: &Schema) -> Entry {
        let mut matched = Editor::new(Dn::root(), schema);
        for attribute in entry.attributes().filter(|attribute| rights.may_read(&attribute.description())) {
            let description = attribute.description();
            for item in self.0.iter().filter(|item| item.is_about(&description, schema)) {
                for value in attribute.values().filter(|value| item.accepts(description.id, *value, schema)) {
                    matched.add(&description, value.raw);
                }
            }
        }
        matched.finish()
    }
}
