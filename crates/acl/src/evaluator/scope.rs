//! The permissions that can concern the requester among the children of one entry.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use ahash::AHashMap;
use alder_model::AttrSet;

use super::Evaluator;
use super::bind_rule::Judge;
use crate::compiled::{Permission, tails};
use crate::holder::Position;
use crate::syntax::{Effect, SubjectKind};
use crate::truth::Truth;
use crate::{CompiledAci, Holder, Right, Rights};

/// Bounds the memory of a search through very many parents.
const MAX_REMEMBERED_SCOPES: usize = 256;

#[derive(Default)]
pub struct Scope<'a> {
    /// Those whose place, filter and bind rule hold for every entry of the scope.
    pub settled: Vec<Candidate<'a>>,
    /// Those that must be tested on each entry.
    pub open: Vec<Candidate<'a>>,
    /// What the settled ones come to for read, search and compare.
    tables: [OnceCell<Table>; 3],
}

/// One permission, with where it comes from.
pub struct Candidate<'a> {
    pub holder: &'a Holder,
    pub aci: &'a CompiledAci,
    pub permission: &'a Permission,
    /// A copy, so that passing over a candidate follows no pointer.
    pub rights: Rights,
    /// Whether the bind rule holds for every entry.
    pub rule_holds: bool,
    /// The entry on which it was last tested, by its number in this operation, and what came of it.
    pub last_test: Cell<(u64, Truth)>,
}

/// For one right, the attribute types that are allowed and those that are denied.
#[derive(Default)]
pub struct Table {
    pub allowed: AttrSet,
    pub denied: AttrSet,
    pub denies_everything: bool,
}

/// By the key of the parent. Most searches need only the latest.
#[derive(Default)]
pub struct Scopes<'a> {
    latest: Option<(Box<str>, Rc<Scope<'a>>)>,
    earlier: AHashMap<Box<str>, Rc<Scope<'a>>>,
}

impl<'a> Evaluator<'a> {
    /// What the children of an entry inherit.
    pub(super) fn scope_below(&self, parent_key: &str) -> Rc<Scope<'a>> {
        let Scopes { latest, earlier } = &mut *self.scopes.borrow_mut();
        if let Some((_, scope)) = latest.as_ref().filter(|(key, _)| **key == *parent_key) {
            return Rc::clone(scope);
        }
        let (key, scope) = earlier.remove_entry(parent_key).unwrap_or_else(|| {
            let holders = tails(parent_key).filter_map(|key| self.policy.holder_by_key(key));
            (parent_key.into(), Rc::new(self.scope_of(holders, parent_key)))
        });
        if earlier.len() >= MAX_REMEMBERED_SCOPES {
            earlier.clear();
        }
        earlier.extend(latest.replace((key, Rc::clone(&scope))));
        scope
    }

    /// The permissions of these holders, for a child of the entry with `parent_key`.
    pub(super) fn scope_of(&self, holders: impl Iterator<Item = &'a Holder>, parent_key: &str) -> Scope<'a> {
        let mut scope = Scope::default();
        for holder in holders {
            for position in self.permissions_for_requester(holder) {
                let mut candidate = Candidate::new(holder, position);
                let targets = &candidate.aci.targets;
                let place = targets.place.as_ref().map_or(Truth::True, |place| place.covers_children_of(parent_key));
                if place == Truth::False {
                    continue;
                }
                let rule = Judge::new(self, candidate.aci, None).rule(&candidate.permission.rule);
                candidate.rule_holds = rule == Truth::True;
                match place.min(rule).min(candidate.soundness()) {
                    Truth::False => {}
                    Truth::True if targets.filter.is_none() => scope.settled.push(candidate),
                    _ => scope.open.push(candidate),
                }
            }
        }
        scope
    }

    /// All but those that name only others.
    pub(super) fn permissions_for_requester(&self, holder: &'a Holder) -> impl Iterator<Item = Position> + use<'a> {
        holder.general().iter().copied().chain(self.permissions_naming_requester(holder))
    }

    /// Groups and roles are worked out only if some permission names one.
    fn permissions_naming_requester(&self, holder: &Holder) -> Vec<Position> {
        let [users, groups, roles] =
            [SubjectKind::User, SubjectKind::Group, SubjectKind::Role].map(|kind| holder.by_subject(kind));
        let mut positions: Vec<Position> = self.dn().and_then(|dn| users.get(dn.key())).cloned().unwrap_or_default();
        if !groups.is_empty() {
            let memberships = self.groups().memberships().iter();
            positions.extend(memberships.filter_map(|membership| groups.get(membership.group.dn().key())).flatten());
        }
        if !roles.is_empty() {
            match self.roles() {
                Some(held) => positions.extend(held.iter().filter_map(|role| roles.get(role.as_str())).flatten()),
                None => positions.extend(roles.values().flatten()),
            }
        }
        positions.sort_unstable();
        positions.dedup();
        positions
    }
}

impl Scope<'_> {
    /// `None` for a right in which values or entries matter too.
    pub fn table(&self, right: Right) -> Option<&Table> {
        let position = [Right::Read, Right::Search, Right::Compare].iter().position(|tabled| *tabled == right)?;
        Some(self.tables[position].get_or_init(|| {
            let mut table = Table::default();
            for candidate in self.settled.iter().filter(|candidate| candidate.rights.contains(right)) {
                match (&candidate.aci.targets.attributes, candidate.permission.effect) {
                    (Some(attributes), Effect::Allow) => table.allowed.union_with(&attributes.plain),
                    (Some(attributes), Effect::Deny) => table.denied.union_with(&attributes.plain),
                    (None, _) => table.denies_everything |= candidate.hides_whole_entries(right),
                }
            }
            table
        }))
    }
}

impl<'a> Candidate<'a> {
    pub fn new(holder: &'a Holder, position: Position) -> Self {
        let (aci, permission) = holder.permission(position);
        Self {
            holder,
            aci,
            permission,
            rights: permission.rights,
            rule_holds: false,
            last_test: Cell::new((0, Truth::False)),
        }
    }

    /// Whether the permission counts, given how true its conditions are. What cannot be evaluated fails closed.
    pub fn applies(&self, truth: Truth) -> bool {
        truth == Truth::True || (truth == Truth::Undefined && self.permission.effect == Effect::Deny)
    }

    pub fn soundness(&self) -> Truth {
        if self.aci.fault().is_some() { Truth::Undefined } else { Truth::True }
    }

    /// What a permission without `targetattr` does to a right on attributes: nothing, unless it denies `read`.
    pub fn hides_whole_entries(&self, right: Right) -> bool {
        self.denies_without_naming_attributes() && right == Right::Read
    }

    /// For a permission without `targetattr`. With `targattrfilters` it is about those values alone.
    pub fn denies_without_naming_attributes(&self) -> bool {
        self.permission.effect == Effect::Deny && self.aci.targets.values.is_empty()
    }
}
