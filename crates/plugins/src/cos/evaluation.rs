//! Working out one attribute of one entry, which may depend on its specifiers and on other entries.

use std::rc::Rc;

use ahash::{AHashMap, AHashSet};
use alder_model::entry::Values;
use alder_model::{AttrId, Dn};
use alder_storage::{EntryId, StoredEntry, View};

use super::definition::Source;
use super::qualifiers::Qualifiers;
use super::template::Template;
use super::{Rule, Rules};

/// How many computed specifiers and indirect sources may stand between an entry and its values.
pub const MAX_DEPTH: usize = 64;

/// An attribute of an entry.
type Question = (EntryId, AttrId);

/// It answers each question once, so its work grows with the entries that it reaches and not with the paths to them.
pub struct Evaluation<'a> {
    rules: &'a Rules,
    view: View<'a>,
    answers: AHashMap<Question, Rc<[Vec<u8>]>>,
    /// The questions that wait for an answer, the first one first.
    open: Vec<Question>,
    /// The questions whose sources have led back to them.
    in_loop: AHashSet<Question>,
}

/// Values that a template or an indirect source has for the entry.
pub struct Offer {
    pub values: Vec<Vec<u8>>,
    pub qualifiers: Qualifiers,
    is_last_resort: bool,
    priority: Option<i128>,
}

impl<'a> Evaluation<'a> {
    pub fn new(rules: &'a Rules, view: View<'a>) -> Self {
        Self { rules, view, answers: AHashMap::new(), open: Vec::new(), in_loop: AHashSet::new() }
    }

    /// `None` if the stored values stand.
    pub fn generate(&mut self, entry: &StoredEntry, id: AttrId) -> Option<Offer> {
        let (schema, mut offers) = (self.view.data.schema(), Vec::new());
        for rule in self.rules.reaching(entry, id).filter(|rule| rule.qualifiers.admit(entry, id, schema)) {
            self.open.push((entry.id, id));
            self.collect(rule, entry, id, &mut offers);
            self.open.pop();
        }
        choose(offers)
    }

    fn collect(&mut self, rule: &Rule, entry: &StoredEntry, id: AttrId, offers: &mut Vec<Offer>) {
        let (qualifiers, data) = (rule.qualifiers, self.view.data);
        let offer = |template: &Template, is_last_resort| Offer {
            values: copied(template.values(id)),
            qualifiers,
            is_last_resort,
            priority: template.priority,
        };
        match &rule.definition.source {
            Source::Pointer(template) => offers.push(offer(template, false)),
            Source::Classic { specifier, choice } => {
                for name in self.specifier(entry, *specifier).iter() {
                    offers.extend(choice.named(name, data.schema()).iter().map(|template| offer(template, false)));
                }
                offers.extend(choice.defaults.iter().map(|template| offer(template, true)));
            }
            Source::Indirect { specifier } => {
                let names = self.specifier(entry, *specifier);
                let dns = names.iter().filter_map(|name| Dn::from_value(name, data.schema()).ok());
                for source in dns.filter_map(|dn| data.find(&dn)) {
                    let values = self.inherited(source, id);
                    offers.push(Offer { values, qualifiers, is_last_resort: false, priority: None });
                }
            }
        }
    }

    /// One that depends on the attribute in question, or lies too deep, is read as it is stored.
    fn specifier(&mut self, entry: &StoredEntry, id: AttrId) -> Rc<[Vec<u8>]> {
        if self.open.len() > MAX_DEPTH || self.open.contains(&(entry.id, id)) {
            return copied(entry.values(id)).into();
        }
        self.answer(entry, id)
    }

    /// What a source passes on to the entry of the last open question. Nothing passes within a loop.
    fn inherited(&mut self, source: &StoredEntry, id: AttrId) -> Vec<Vec<u8>> {
        let question = (source.id, id);
        if let Some(start) = self.open.iter().position(|open| *open == question) {
            self.in_loop.extend(&self.open[start..]);
            return Vec::new();
        }
        if self.open.len() > MAX_DEPTH {
            return Vec::new();
        }
        let values = self.answer(source, id);
        let are_both_in_loop =
            self.in_loop.contains(&question) && self.open.last().is_some_and(|heir| self.in_loop.contains(heir));
        // What comes into a loop from outside still passes; the members' own values do not go round.
        let is_stored = || source.values(id).map(|value| value.raw).eq(values.iter().map(Vec::as_slice));
        if are_both_in_loop && is_stored() { Vec::new() } else { values.to_vec() }
    }

    /// The values that a reader would see.
    fn answer(&mut self, entry: &StoredEntry, id: AttrId) -> Rc<[Vec<u8>]> {
        if let Some(known) = self.answers.get(&(entry.id, id)) {
            return Rc::clone(known);
        }
        let computed = if self.rules.supplies(id) {
            self.generate(entry, id).map(|offer| offer.values)
        } else {
            self.view.computed(entry, id)
        };
        let values: Rc<[_]> = computed.unwrap_or_else(|| copied(entry.values(id))).into();
        self.answers.insert((entry.id, id), Rc::clone(&values));
        values
    }
}

/// The first by priority wins. If it merges, so do the others that say so.
fn choose(mut offers: Vec<Offer>) -> Option<Offer> {
    offers.retain(|offer| !offer.values.is_empty());
    offers.sort_by_key(|offer| (offer.is_last_resort, offer.priority.is_none(), offer.priority));
    let mut offers = offers.into_iter();
    let mut winner = offers.next()?;
    if winner.qualifiers.merges {
        let mut seen: AHashSet<Vec<u8>> = winner.values.iter().cloned().collect();
        let others = offers.filter(|other| other.qualifiers.merges && other.is_last_resort == winner.is_last_resort);
        winner.values.extend(others.flat_map(|other| other.values).filter(|value| seen.insert(value.clone())));
    }
    Some(winner)
}

fn copied(values: Values) -> Vec<Vec<u8>> {
    values.map(|value| value.raw.to_vec()).collect()
}
