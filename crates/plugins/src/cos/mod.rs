//! Class of Service: attributes that entries take from a template, or from another entry, when they are read.

mod candidates;
mod definition;
mod evaluation;
mod qualifiers;
mod template;

use std::collections::BTreeMap;
use std::sync::Arc;

use ahash::AHashMap;
use alder_model::filter::Item;
use alder_model::{AttrId, Dn, Entry, Scope};
use alder_storage::{Applied, Data, IndexKinds, Nature, RoaringBitmap, StoredEntry, View, VirtualAttribute};
pub use definition::CosProblem;
use definition::{CLASSES, Definition};
use evaluation::Evaluation;
use qualifiers::Qualifiers;
use template::Templates;

use crate::definitions::{definitions, entries_of_class, touches};

/// Every CoS definition of one snapshot, with its templates.
#[derive(Debug, Clone)]
pub struct Cos {
    rules: Arc<Rules>,
    faults: Arc<[CosFault]>,
}

/// A definition that does not do all that it says.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CosFault {
    pub definition: Dn,
    pub problem: CosProblem,
}

impl Cos {
    /// A broken definition defines nothing, and is listed among the [`Self::faults`].
    pub fn compile(data: &Data, suffixes: &[Dn]) -> Self {
        let (templates, mut rules, mut faults) = (Templates::new(data), Rules::default(), Vec::new());
        for (entry, suffix) in definitions(data, &CLASSES, suffixes) {
            let mut report = |problem| faults.push(CosFault { definition: entry.dn().clone(), problem });
            let definition = match Definition::read(entry, suffix, &templates, data.schema()) {
                Ok(definition) => Arc::new(definition),
                Err(problem) => {
                    report(problem);
                    continue;
                }
            };
            for value in entry.values_named("cosAttribute", data.schema()) {
                match qualifiers::read(&String::from_utf8_lossy(value.raw), data.schema()) {
                    Ok((id, qualifiers)) => rules.insert(id, Rule { definition: Arc::clone(&definition), qualifiers }),
                    Err(problem) => report(problem),
                }
            }
        }
        Self { rules: Arc::new(rules), faults: faults.into() }
    }

    /// The definitions and the templates.
    pub fn sources(data: &Data) -> impl Iterator<Item = &Arc<StoredEntry>> {
        CLASSES.into_iter().chain([template::CLASS]).flat_map(|class| entries_of_class(data, class))
    }

    /// Whether the definitions must be compiled again after this change.
    pub fn is_affected_by(applied: &Applied) -> bool {
        touches(applied, &CLASSES) || touches(applied, &[template::CLASS])
    }

    /// One provider for each attribute that any definition supplies.
    pub fn virtual_attributes(&self) -> Vec<Arc<dyn VirtualAttribute>> {
        self.rules.0.keys().map(|id| Arc::new(Supplied { id: *id, rules: Arc::clone(&self.rules) }) as _).collect()
    }

    pub fn faults(&self) -> &[CosFault] {
        &self.faults
    }
}

/// One value of a definition's `cosAttribute`.
#[derive(Debug)]
struct Rule {
    definition: Arc<Definition>,
    qualifiers: Qualifiers,
}

/// By attribute, then by the key of their scope.
#[derive(Debug, Default)]
struct Rules(BTreeMap<AttrId, AHashMap<String, Vec<Rule>>>);

impl Rules {
    fn insert(&mut self, id: AttrId, rule: Rule) {
        self.0.entry(id).or_default().entry(rule.definition.scope.key().to_owned()).or_default().push(rule);
    }

    fn supplies(&self, id: AttrId) -> bool {
        self.0.contains_key(&id)
    }

    fn of(&self, id: AttrId) -> impl Iterator<Item = &Rule> {
        self.0.get(&id).into_iter().flat_map(|by_scope| by_scope.values().flatten())
    }

    /// The nearest first, and among equals the oldest.
    fn reaching(&self, entry: &Entry, id: AttrId) -> impl Iterator<Item = &Rule> {
        let by_scope = self.0.get(&id);
        entry.dn().ancestor_keys().filter_map(move |key| by_scope?.get(key)).flatten()
    }
}

#[derive(Debug)]
struct Supplied {
    id: AttrId,
    rules: Arc<Rules>,
}

impl VirtualAttribute for Supplied {
    fn attribute(&self) -> AttrId {
        self.id
    }

    fn values(&self, entry: &StoredEntry, view: View) -> Option<Vec<Vec<u8>>> {
        self.shown(entry, view).map(|(values, _)| values)
    }

    fn shown(&self, entry: &StoredEntry, view: View) -> Option<(Vec<Vec<u8>>, Nature)> {
        let offer = Evaluation::new(&self.rules, view).generate(entry, self.id)?;
        // An attribute that the entry stores does not vanish from `*` because its values are overridden.
        let is_operational = offer.qualifiers.is_operational && entry.values(self.id).next().is_none();
        Some((offer.values, if is_operational { Nature::VirtualOperational } else { Nature::Virtual }))
    }

    fn candidates(&self, item: &Item, view: View) -> Option<RoaringBitmap> {
        let searches = self.rules.searches(self.id, item, view.schema());
        let found = searches.map(|(scope, filter)| view.candidates(scope, Scope::Subtree, &filter).ids);
        Some(found.fold(RoaringBitmap::new(), |all, ids| all | ids))
    }

    fn missing_indexes(&self, item: &Item, view: View) -> Vec<(AttrId, IndexKinds)> {
        self.rules
            .searches(self.id, item, view.schema())
            .flat_map(|(_, filter)| view.missing_indexes(&filter))
            .collect()
    }
}
