//! The query planner: from a scope and a filter to the fewest entries that must be looked at.

mod collect;
mod explain;

use std::sync::Arc;

use alder_model::filter::{Item, Test};
use alder_model::{AttrId, Dn, Predicate, Scope};
use collect::Collector;
use roaring::RoaringBitmap;
use smallvec::SmallVec;

use crate::id_set::IdSet;
use crate::index::{AttributeIndex, Holders, KeyRange, SignatureProbe};
use crate::{IndexKinds, StoredEntry, View, VirtualAttribute};

/// Testing this many entries is cheaper than narrowing them down further.
const FEW: u64 = 8;
/// Testing an entry costs about as much as collecting this many ids.
const IDS_PER_TEST: u64 = 32;
/// The guess for a virtual attribute, whose candidates are not computed unless they are needed.
const VIRTUAL_ESTIMATE: u64 = 1000;

#[derive(Debug, Default)]
pub struct Candidates {
    /// Every entry in scope that matches, and maybe others in scope.
    pub ids: RoaringBitmap,
    /// The indexes that the filter could have used, had they been there.
    pub missing_indexes: Vec<(AttrId, IndexKinds)>,
}

impl<'a> View<'a> {
    pub fn candidates(self, base: &Dn, scope: Scope, filter: &Predicate) -> Candidates {
        self.candidates_within(u64::MAX, base, scope, filter).unwrap_or_default()
    }

    /// `None`, at once, if finding them would mean reading more than `most_keys` keys of indexes.
    pub fn candidates_within(self, most_keys: u64, base: &Dn, scope: Scope, filter: &Predicate) -> Option<Candidates> {
        if scope == Scope::Base {
            let ids = self.find(base).iter().map(|entry| entry.id.0).collect();
            return Some(Candidates { ids, ..Candidates::default() });
        }
        let mut planner = Planner { view: self, missing_indexes: Vec::new() };
        let plan = planner.plan(filter);
        if plan.cost(self) > most_keys {
            return None;
        }
        let ids = match Collector::new(self).ids(&plan) {
            Some(ids) if ids.len() <= FEW * IDS_PER_TEST => self
                .data
                .entries_of(ids)
                .filter(|entry| scope.holds(base, entry.dn()))
                .map(|entry| entry.id.0)
                .collect(),
            Some(ids) => ids & self.in_scope(base, scope),
            None => self.in_scope(base, scope),
        };
        Some(Candidates { ids, missing_indexes: planner.missing_indexes })
    }

    /// [`Candidates::missing_indexes`], without the work of collecting the ids.
    pub fn missing_indexes(self, filter: &Predicate) -> Vec<(AttrId, IndexKinds)> {
        let mut planner = Planner { view: self, missing_indexes: Vec::new() };
        planner.plan(filter);
        planner.missing_indexes
    }

    /// The entries that match, subentries too, with no access control: for the server's own use.
    pub fn matching(self, base: &Dn, scope: Scope, filter: &Predicate) -> Vec<&'a Arc<StoredEntry>> {
        let named = filter.attributes(self.schema());
        let wanted = self.wanted(|id| named.contains(id));
        let candidates = self.data.entries_of(self.candidates(base, scope, filter).ids);
        candidates.filter(|entry| filter.matches(&self.resolve(entry, &wanted), self.schema())).collect()
    }

    fn in_scope(self, base: &Dn, scope: Scope) -> RoaringBitmap {
        let mut ids = if scope == Scope::OneLevel { self.children(base) } else { self.descendants(base) };
        ids.extend(self.find(base).filter(|_| scope == Scope::Subtree).map(|entry| entry.id.0));
        ids
    }
}

enum Plan<'a> {
    /// No index narrows it down.
    Scan,
    Listed(SmallVec<[u32; 8]>),
    Set(&'a IdSet),
    Range(KeyRange<'a>),
    Signature(SignatureProbe<'a>),
    Virtual(&'a dyn VirtualAttribute, &'a Item),
    Union(Vec<Plan<'a>>),
    /// With their estimates, the smallest first.
    Intersection(Vec<(u64, Plan<'a>)>),
}

struct Planner<'a> {
    view: View<'a>,
    missing_indexes: Vec<(AttrId, IndexKinds)>,
}

impl<'a> Planner<'a> {
    fn plan(&mut self, filter: &'a Predicate) -> Plan<'a> {
        match filter {
            Predicate::And(terms) => Plan::intersection(self.view, terms.iter().map(|term| self.plan(term))),
            Predicate::Or(terms) => Plan::union(terms.iter().map(|term| self.plan(term))),
            Predicate::Undefined | Predicate::Item(Item { test: Test::Never, .. }) => Plan::Listed(SmallVec::new()),
            Predicate::Item(item @ Item { attribute: Some(attribute), dn_attributes: false, .. }) => {
                let family = &self.view.data.schema().attribute(attribute.id).family;
                Plan::union(family.iter().map(|id| self.plan_attribute(*id, item)))
            }
            Predicate::Item(_) | Predicate::Not(_) => Plan::Scan,
        }
    }

    fn plan_attribute(&mut self, id: AttrId, item: &'a Item) -> Plan<'a> {
        let view = self.view;
        for index in view.providers_of(id).flat_map(|provider| provider.missing_indexes(item, view)) {
            if !self.missing_indexes.contains(&index) {
                self.missing_indexes.push(index);
            }
        }
        let mut computed = self.view.providers_of(id).map(|provider| Plan::Virtual(provider, item)).peekable();
        let is_only_computed =
            computed.peek().is_some() && self.view.schema().attribute(id).definition.no_user_modification;
        Plan::union(computed.chain((!is_only_computed).then(|| self.plan_stored(id, item))))
    }

    fn plan_stored(&mut self, id: AttrId, item: &'a Item) -> Plan<'a> {
        let index = self.view.data.indexes.get(id);
        // An index holds normal forms under the equality rule, which say nothing under another.
        let is_own_rule = item.matching == self.view.schema().attribute(id).equality && id != AttrId::UNDEFINED;
        let needed = match item.test {
            Test::Equal(_) | Test::InChain(_) | Test::OneOf(_) if is_own_rule => IndexKinds::EQUALITY,
            Test::GreaterOrEqual(_) | Test::LessOrEqual(_) | Test::Less(_) if is_own_rule => IndexKinds::ORDERING,
            Test::Substrings(_) if is_own_rule => IndexKinds::SUBSTRINGS,
            _ => IndexKinds::PRESENCE,
        };
        if index.is_none_or(|index| index.kinds() | needed != index.kinds()) {
            self.missing_indexes.push((id, needed));
        }
        let Some(index) = index else { return Plan::Scan };
        is_own_rule.then(|| self.plan_values(index, &item.test)).flatten().unwrap_or(Plan::Set(&index.present))
    }

    fn plan_values(&self, index: &'a AttributeIndex, test: &'a Test) -> Option<Plan<'a>> {
        let equal = |normal: &Vec<u8>| match index.equality.as_ref()?.holders(normal) {
            Holders::Few(ids) => Some(Plan::Listed(ids)),
            Holders::Many(ids) => Some(Plan::Set(ids)),
        };
        Some(match test {
            Test::Equal(normal) => equal(normal)?,
            Test::OneOf(keys) => Plan::Union(keys.iter().map(equal).collect::<Option<_>>()?),
            Test::GreaterOrEqual(bound) => Plan::Range(index.ordered.as_ref()?.at_least(bound)),
            Test::LessOrEqual(bound) | Test::Less(bound) => Plan::Range(index.ordered.as_ref()?.at_most(bound)),
            Test::Substrings(pattern) => {
                let by_start = index.ordered.as_ref()?.starting_with(&pattern.initial).map(Plan::Range);
                let by_runs = index
                    .signatures
                    .as_ref()
                    .and_then(|all| all.probe(index.attribute(), pattern))
                    .map(Plan::Signature);
                Plan::intersection(self.view, by_start.into_iter().chain(by_runs).chain([Plan::Set(&index.present)]))
            }
            Test::Never | Test::Present | Test::AllBits(_) | Test::AnyBit(_) | Test::InChain(_) => return None,
        })
    }
}

impl Plan<'_> {
    fn union(mut parts: impl Iterator<Item = Self>) -> Self {
        match (parts.next(), parts.next()) {
            (Some(only), None) => only,
            (first, second) => Self::Union(first.into_iter().chain(second).chain(parts).collect()),
        }
    }

    fn intersection(view: View, parts: impl Iterator<Item = Self>) -> Self {
        let mut estimated = Vec::new();
        for part in parts {
            match part.estimate(view) {
                ..=FEW => return part,
                u64::MAX => {}
                estimate => estimated.push((estimate, part)),
            }
        }
        estimated.sort_by_key(|(estimate, _)| *estimate);
        Self::Intersection(estimated)
    }

    /// How many ids it gives; `u64::MAX` for a scan.
    fn estimate(&self, view: View) -> u64 {
        let all = view.entry_count() as u64;
        match self {
            Self::Scan => u64::MAX,
            Self::Listed(ids) => ids.len() as u64,
            Self::Set(ids) => ids.len(),
            Self::Range(range) => range.count().unwrap_or(all / 2),
            Self::Signature(_) => all / 16 + FEW + 1,
            Self::Virtual(..) => VIRTUAL_ESTIMATE,
            Self::Union(parts) => parts.iter().fold(0, |sum, part| sum.saturating_add(part.estimate(view))),
            Self::Intersection(parts) => parts.first().map_or(u64::MAX, |(estimate, _)| *estimate),
        }
    }
}
