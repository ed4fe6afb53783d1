//! From a filter item on a supplied attribute, back through the templates that pass it, to the entries that may use them.

use alder_model::filter::{Item, UnknownAttribute};
use alder_model::{AttrId, Dn, Filter, Predicate, Schema};

use super::definition::Source;
use super::template::Template;
use super::{Rule, Rules};

impl Rules {
    /// Subtrees with a filter each, which together find every entry whose generated values pass the item.
    pub(super) fn searches(&self, id: AttrId, item: &Item, schema: &Schema) -> impl Iterator<Item = (&Dn, Predicate)> {
        self.of(id).filter_map(move |Rule { definition, .. }| {
            let users = self.users(&definition.source, id, item, schema)?;
            Some((&definition.scope, users.compile(schema, UnknownAttribute::Undefined)))
        })
    }

    /// A filter for those who may get a matching value from the source. `None` if nobody does.
    fn users(&self, source: &Source, id: AttrId, item: &Item, schema: &Schema) -> Option<Filter> {
        let everyone = Filter::And(Vec::new());
        let passes = |template: &Template| template.values(id).any(|value| item.accepts(id, value, schema));
        let name = |specifier: &AttrId| schema.attribute(*specifier).name().to_owned();
        // Planning a specifier that is supplied as well would come back here, perhaps for ever.
        let is_supplied = |specifier: &AttrId| schema.attribute(*specifier).family.iter().any(|id| self.supplies(*id));
        match source {
            Source::Pointer(template) => passes(template).then_some(everyone),
            Source::Indirect { specifier } if is_supplied(specifier) => Some(everyone),
            Source::Indirect { specifier } => Some(Filter::Present(name(specifier))),
            Source::Classic { choice, .. } if choice.defaults.iter().any(passes) => Some(everyone),
            Source::Classic { specifier, choice } => {
                let mut passing =
                    choice.by_name.iter().filter(|(_, templates)| templates.iter().any(passes)).peekable();
                passing.peek()?;
                let equal = |value: &Vec<u8>| Filter::equal(name(specifier), value.clone());
                Some(if is_supplied(specifier) {
                    everyone
                } else if schema.attribute(*specifier).equality == choice.naming {
                    Filter::Or(passing.map(|(value, _)| equal(value)).collect())
                } else {
                    Filter::Present(name(specifier))
                })
            }
        }
    }
}
