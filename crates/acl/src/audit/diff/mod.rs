//! Who gains and who loses which access between two snapshots.
//!
//! Asking about every account, entry and attribute would take too long. So each of the three is sorted into classes
//! that no rule can tell apart, and the evaluator is asked about one member of each. What classes cannot capture is
//! that an entry is, lies below or names the account itself. Such pairs are few, and are sorted on their own.

mod attributes;
mod outcome;
mod subjects;
mod summary;
mod targets;

use std::collections::BTreeMap;
use std::hash::Hash;

use ahash::AHashMap;
use alder_model::{AttrSet, Dn};
use alder_storage::StoredEntry;
pub use attributes::Attributes;
pub use outcome::{Cause, Direction, Level, Outcome};
pub use summary::{Change, Who};

use self::attributes::AttributeClasses;
use self::subjects::SubjectClass;
use self::summary::Summary;
use self::targets::{Relation, TargetClass, Targets};
use super::World;
use crate::CompiledAci;

/// Bounds the work, in decisions of the evaluator.
const MAX_DECISIONS: usize = 20_000_000;
/// Bounds the report.
const MAX_CHANGES: usize = 1000;

/// Something before, and after.
type Both<T> = [T; 2];
/// An entry that exists on one side at least.
type Versions<'a> = Both<Option<&'a StoredEntry>>;
/// An account, and an entry.
type Pair<'a> = (Versions<'a>, Versions<'a>);

#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct Diff {
    pub changes: Vec<Change>,
    /// False if a bound on the work or on the report was reached, so that there may be more changes.
    pub complete: bool,
}

/// Only entries that `is_included` count, as accounts and as targets. A list holds at most `limit` names.
pub fn diff(worlds: Both<World>, is_included: impl Fn(&Dn) -> bool, limit: usize) -> Diff {
    let [before, after] = worlds.map(|world| world.view.data);
    let kept = before.entries().map(|entry| [Some(&**entry), after.get(entry.id).map(|entry| &**entry)]);
    let added = after.entries().filter(|entry| before.get(entry.id).is_none()).map(|entry| [None, Some(&**entry)]);
    let entries: Vec<Versions> = kept.chain(added).filter(|entry| name(entry).is_some_and(&is_included)).collect();

    let acis = worlds.map(distinct_acis);
    let subjects = subjects::classes(worlds, &acis, &entries);
    let targets = Targets::sort(worlds, &entries);
    let attributes = AttributeClasses::new(worlds, &acis);
    let mut comparison = Comparison { worlds, attributes, budget: MAX_DECISIONS, summary: Summary::default() };
    let is_finished = comparison.run(&subjects, &targets).is_some();
    let mut changes = comparison.summary.changes(&subjects, &targets.classes, limit);
    let kept = changes.by_ref().take(MAX_CHANGES).collect();
    Diff { changes: kept, complete: is_finished && changes.next().is_none() }
}

struct Comparison<'a> {
    worlds: Both<World<'a>>,
    attributes: AttributeClasses,
    budget: usize,
    summary: Summary<'a>,
}

/// The pairs of an account and an entry, by their classes and by how they are related.
type RelatedPairs<'a> = BTreeMap<(usize, usize, Vec<Relation>), Vec<Pair<'a>>>;

impl<'a> Comparison<'a> {
    /// `None` if the budget ran out.
    fn run(&mut self, subjects: &[SubjectClass<'a>], targets: &Targets<'a>) -> Option<()> {
        let (changed, all): (Vec<_>, Vec<_>) = {
            let numbered = targets.classes.iter().enumerate();
            (numbered.clone().filter(|(_, class)| class.has_changed()).collect(), numbered.collect())
        };
        let mut general = AHashMap::new();
        for (subject_number, subject) in subjects.iter().enumerate() {
            let requesters = subject.requesters();
            let evaluators = [0, 1].map(|side| self.worlds[side].evaluator(&requesters[side]));
            for (target_number, target) in if subject.has_changed { &all } else { &changed } {
                self.budget = self.budget.checked_sub(1)?;
                if !subject.has_changed && !target.may_differ_for(&evaluators) {
                    continue;
                }
                if let Some((account, entry)) = targets.unrelated_pair(subject, target) {
                    let outcomes = self.compare(account, entry, target)?;
                    self.summary.add(&outcomes, subject_number, *target_number);
                    general.extend((!outcomes.is_empty()).then_some(((subject_number, *target_number), outcomes)));
                }
            }
        }

        for ((subject, target, relations), pairs) in related_pairs(subjects, targets) {
            let (class, is_lasting) = (&targets.classes[target], relations.iter().all(Relation::is_lasting));
            if is_lasting && !subjects[subject].has_changed && !class.has_changed() {
                continue;
            }
            let &(account, entry) = pairs.first()?;
            let outcomes = self.compare(Some(account), entry, class)?;
            let usual = general.get(&(subject, target)).map_or(&[][..], Vec::as_slice);
            let names: Vec<_> = relations.into_iter().map(|relation| relation.name).collect();
            for outcome in usual.iter().filter(|outcome| !outcomes.contains(outcome)) {
                self.summary.add_exception(outcome, subject, &names);
            }
            for outcome in outcomes.into_iter().filter(|outcome| !usual.contains(outcome)) {
                self.summary.add_related(outcome, &names, &pairs);
            }
        }
        Some(())
    }

    /// Without an account it is about anonymous.
    fn compare(&mut self, account: Option<Versions>, entry: Versions, class: &TargetClass) -> Option<Vec<Outcome>> {
        self.budget = self.budget.checked_sub(outcome::decisions(&self.attributes))?;
        Some(outcome::compare(self.worlds, &self.attributes, account, entry, class.members.len() > 1))
    }
}

fn related_pairs<'a>(subjects: &[SubjectClass<'a>], targets: &Targets<'a>) -> RelatedPairs<'a> {
    let mut class_of = AHashMap::new();
    for (number, class) in subjects.iter().enumerate() {
        class_of.extend(class.members.iter().flatten().filter_map(|account| Some((id(account)?, (number, *account)))));
    }
    let mut pairs = RelatedPairs::new();
    for (&(_, account), (target, entry, relations)) in &targets.relations {
        if let Some((subject, account)) = class_of.get(&account) {
            pairs.entry((*subject, *target, relations.clone())).or_default().push((*account, *entry));
        }
    }
    pairs
}

fn distinct_acis(world: World<'_>) -> Vec<&CompiledAci> {
    let acis = world.policy.holders().flat_map(|holder| holder.acis()).map(|aci| (aci.text(), &**aci));
    acis.collect::<AHashMap<_, _>>().into_iter().map(|(_, aci)| aci).collect()
}

/// The newest name.
fn name<'a>([before, after]: &Versions<'a>) -> Option<&'a Dn> {
    after.or(*before).map(|entry| entry.dn())
}

fn id([before, after]: &Versions) -> Option<u32> {
    after.or(*before).map(|entry| entry.id.0)
}

/// Stands for a set of facts, whatever their order. Its keys are random, so nobody can aim at a collision.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Fingerprint(u64);

impl Fingerprint {
    fn add(&mut self, fact: impl Hash) {
        static HASHER: std::sync::LazyLock<ahash::RandomState> = std::sync::LazyLock::new(ahash::RandomState::new);
        self.0 = self.0.wrapping_add(HASHER.hash_one(fact));
    }

    /// Adds the values of these attributes, computed ones included.
    fn add_values(&mut self, label: impl Hash, entry: &StoredEntry, ids: &AttrSet, world: World) {
        if ids.is_empty() {
            return;
        }
        let entry = world.view.resolve(entry, &world.view.wanted(|id| ids.contains(id)));
        for attribute in entry.attributes_where(|id| ids.contains(id)) {
            let name = attribute.name(world.view.schema());
            attribute.values().for_each(|value| self.add((&label, name, value.normal)));
        }
    }
}
