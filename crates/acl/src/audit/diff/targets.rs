//! Sorting entries into classes that the same ACIs cover in the same way.

use std::collections::BTreeMap;

use ahash::{AHashMap, AHashSet};
use alder_model::{AttrSet, Dn};
use alder_storage::StoredEntry;

use super::subjects::SubjectClass;
use super::{Both, Fingerprint, Versions, id};
use crate::audit::World;
use crate::compiled::{Macro, Test, UserAttr, Who};
use crate::syntax::Link;
use crate::truth::Truth;
use crate::{CompiledAci, Evaluator, Holder, Requester};

pub struct Targets<'a> {
    pub classes: Vec<TargetClass<'a>>,
    /// By the ids of an entry and of an account: the entry's class, the entry, and what the account is to it.
    pub relations: BTreeMap<(u32, u32), (usize, Versions<'a>, Vec<Relation>)>,
}

pub struct TargetClass<'a> {
    pub members: Vec<Versions<'a>>,
    /// Whether the entries come or go, or bind rules read other values of them.
    have_facts_changed: bool,
    /// The ACIs that cover them on that side alone.
    changed_acis: Both<Vec<&'a CompiledAci>>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Relation {
    /// `self`, `parent`, or an attribute that names the account.
    pub name: String,
    holds: Both<bool>,
}

/// An ACI, after the name of its holder.
type Held<'a> = (&'a Dn, &'a CompiledAci);
/// An ACI with the key of its holder, which is left out if that is the entry itself, and with how it covers the entry.
type Cover<'a> = (&'a CompiledAci, Option<&'a str>, [u8; 5]);

impl<'a> Targets<'a> {
    pub fn sort(worlds: Both<World<'a>>, entries: &[Versions<'a>]) -> Self {
        let nobody = Requester::default();
        let mut sides =
            worlds.map(|world| Side { world, evaluator: world.evaluator(&nobody), parents: AHashMap::new() });
        let (mut targets, mut numbers) = (Self { classes: Vec::new(), relations: BTreeMap::new() }, AHashMap::new());
        for entry in entries {
            let profiles = [0, 1].map(|side| entry[side].map(|entry| sides[side].profile(entry)));
            let prints = profiles.each_ref().map(|profile| profile.as_ref().map(|it| (it.acis, it.facts)));
            let number = *numbers.entry(prints).or_insert_with(|| {
                let [before, after] = prints.map(|print| print.map(|(_, facts)| facts));
                let changed_acis = changed_acis(worlds, entry, &nobody);
                targets.classes.push(TargetClass {
                    members: Vec::new(),
                    have_facts_changed: before != after,
                    changed_acis,
                });
                targets.classes.len() - 1
            });
            targets.classes[number].members.push(*entry);
            for (side, profile) in profiles.into_iter().enumerate() {
                for (account, name) in profile.into_iter().flat_map(|profile| profile.related) {
                    let key = (id(entry).unwrap_or_default(), account);
                    let (_, _, relations) = targets.relations.entry(key).or_insert((number, *entry, Vec::new()));
                    let position =
                        relations.binary_search_by(|known| known.name.cmp(&name)).unwrap_or_else(|position| {
                            relations.insert(position, Relation { name, holds: [false; 2] });
                            position
                        });
                    relations[position].holds[side] = true;
                }
            }
        }
        targets
    }

    pub fn unrelated_pair(
        &self,
        subjects: &SubjectClass<'a>,
        targets: &TargetClass<'a>,
    ) -> Option<(Option<Versions<'a>>, Versions<'a>)> {
        let mut pairs = targets.members.iter().flat_map(|entry| subjects.members.iter().map(|it| (*it, *entry)));
        pairs.find(|(account, entry)| {
            id(entry).zip(account.as_ref().and_then(id)).is_none_or(|ids| !self.relations.contains_key(&ids))
        })
    }
}

impl TargetClass<'_> {
    pub fn has_changed(&self) -> bool {
        self.have_facts_changed || self.changed_acis.iter().any(|acis| !acis.is_empty())
    }

    /// For a requester who is the same on both sides.
    pub fn may_differ_for(&self, evaluators: &Both<Evaluator>) -> bool {
        let concerns = |evaluator: &Evaluator, aci: &CompiledAci| {
            aci.permissions.iter().any(|permission| evaluator.judge_rule(aci, &permission.rule) != Truth::False)
        };
        let mut sides = evaluators.iter().zip(&self.changed_acis);
        self.have_facts_changed || sides.any(|(evaluator, acis)| acis.iter().any(|aci| concerns(evaluator, aci)))
    }
}

impl Relation {
    pub fn is_lasting(&self) -> bool {
        self.holds == [true; 2]
    }
}

fn changed_acis<'a>(worlds: Both<World<'a>>, entry: &Versions<'a>, nobody: &Requester) -> Both<Vec<&'a CompiledAci>> {
    let covers = [0, 1].map(|side| -> Vec<Cover> {
        let Some(entry) = entry[side] else { return Vec::new() };
        let evaluator = worlds[side].evaluator(nobody);
        held(worlds[side].holders_over(entry.dn())).filter_map(|held| cover(&evaluator, entry, held)).collect()
    });
    let key = |(aci, holder, truths): &Cover<'a>| (aci.text(), aci.fault().is_some(), *holder, *truths);
    [0, 1].map(|side| {
        let others: AHashSet<_> = covers[1 - side].iter().map(key).collect();
        covers[side].iter().filter(|cover| !others.contains(&key(cover))).map(|(aci, ..)| *aci).collect()
    })
}

fn held<'a>(holders: impl Iterator<Item = &'a Holder>) -> impl Iterator<Item = Held<'a>> {
    holders.flat_map(|holder| holder.acis().iter().map(|aci| (holder.dn(), &**aci)))
}

fn cover<'a>(evaluator: &Evaluator, entry: &StoredEntry, (holder, aci): Held<'a>) -> Option<Cover<'a>> {
    let truths = Some(evaluator.on(entry).coverage(aci)).filter(|truths| truths[0] != Truth::False)?;
    Some((aci, (holder != entry.dn()).then(|| holder.key()), truths.map(|truth| truth as u8)))
}

struct Side<'a, 'e> {
    world: World<'a>,
    evaluator: Evaluator<'e>,
    /// By the key of a parent: the ACIs that are the same for all of its children, and those that may not be.
    parents: AHashMap<&'a str, (Fingerprint, Vec<Held<'a>>)>,
}

#[derive(Default)]
struct Profile {
    acis: Fingerprint,
    /// What their bind rules read of the entry, other than the names of accounts.
    facts: Fingerprint,
    /// The id of each entry that their bind rules single out, and why.
    related: Vec<(u32, String)>,
}

impl<'a> Side<'a, '_> {
    fn profile(&mut self, entry: &'a StoredEntry) -> Profile {
        let (world, parent) = (self.world, entry.dn().parent_key());
        let (inherited, open) = self.parents.entry(parent).or_insert_with(|| inheritance(world, parent));
        let mut profile = Profile { acis: *inherited, ..Profile::default() };
        let acis = open.iter().copied().chain(held(world.policy.holder(entry.dn()).into_iter()));
        for (aci, holder, truths) in acis.filter_map(|held| cover(&self.evaluator, entry, held)) {
            profile.acis.add((aci.text(), holder, truths));
            for test in aci.permissions.iter().flat_map(|permission| permission.rule.tests()) {
                match &test.value {
                    Test::Subjects(_, subjects) => {
                        subjects.iter().for_each(|who| profile.add_who(who, aci, entry, world))
                    }
                    Test::UserAttr(test) => profile.add_link(test, entry, world),
                    Test::Connection(_) => {}
                }
            }
        }
        profile
    }
}

fn inheritance<'a>(world: World<'a>, parent: &str) -> (Fingerprint, Vec<Held<'a>>) {
    let (mut print, mut open) = (Fingerprint::default(), Vec::new());
    for (holder, aci) in held(world.holders_from(parent)) {
        match aci.targets.place.as_ref().map_or(Truth::True, |place| place.covers_children_of(parent)) {
            Truth::False => {}
            Truth::True if !reads_entry(aci) => print.add((aci.text(), Some(holder.key()), [Truth::True as u8; 5])),
            _ => open.push((holder, aci)),
        }
    }
    (print, open)
}

fn reads_entry(aci: &CompiledAci) -> bool {
    let mut tests = aci.permissions.iter().flat_map(|permission| permission.rule.tests());
    aci.targets.filter.is_some()
        || !aci.targets.values.is_empty()
        || tests.any(|test| match &test.value {
            Test::Subjects(_, subjects) => {
                subjects.iter().any(|who| matches!(who, Who::Itself | Who::Parent | Who::Macro(_)))
            }
            Test::UserAttr(_) => true,
            Test::Connection(_) => false,
        })
}

impl Profile {
    fn add_who(&mut self, who: &Who, aci: &CompiledAci, entry: &StoredEntry, world: World) {
        match who {
            Who::Itself => self.related.push((entry.id.0, "self".into())),
            Who::Parent => self.relate(entry.dn().parent_key(), "parent", world),
            Who::Macro(template) => {
                self.facts.add((aci.text(), aci.targets.place.as_ref().and_then(|place| place.capture(entry.dn()))));
                self.facts.add_values((), entry, &template.macros().filter_map(Macro::attribute).collect(), world);
            }
            _ => {}
        }
    }

    fn add_link(&mut self, test: &UserAttr, entry: &StoredEntry, world: World) {
        let (view, attribute) = (world.view, &test.attribute);
        for level in &test.levels {
            let holder = entry.dn().ancestor_keys().nth((*level).into()).and_then(|key| view.data.find_key(key));
            let Some(holder) = holder else { continue };
            if !matches!(test.link, Link::UserDn | Link::SelfDn) {
                self.facts.add_values(level, holder, &AttrSet::from_iter([attribute.id]), world);
                continue;
            }
            let holder = view.resolve(holder, &view.wanted(|id| id == attribute.id));
            let values: Vec<_> = holder.attribute(attribute).into_iter().flat_map(|it| it.values()).collect();
            let place = if *level == 0 { String::new() } else { format!("parent[{level}].") };
            let link = if test.link == Link::SelfDn { "SELFDN" } else { "USERDN" };
            let name = format!("{place}{}#{link}", attribute.name(view.schema()));
            if test.link == Link::UserDn || values.len() == 1 {
                let names = values.iter().filter_map(|value| Dn::from_value(value.raw, view.schema()).ok());
                names.for_each(|dn| self.relate(dn.key(), &name, world));
            }
        }
    }

    fn relate(&mut self, key: &str, name: &str, world: World) {
        self.related.extend(world.view.find_key(key).map(|account| (account.id.0, name.to_owned())));
    }
}
