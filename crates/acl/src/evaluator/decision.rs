//! The decision: a deny that applies wins, then an allow that applies, and without either the answer is no.

use std::rc::Rc;

use alder_model::{AttrId, Description, Dn};

use super::bind_rule::Judge;
use super::scope::{Candidate, Scope};
use super::{Evaluator, Target};
use crate::syntax::{Effect, Side};
use crate::truth::{Truth, and};
use crate::{Holder, Right};

/// The requester's rights on one entry.
pub struct EntryAccess<'e, 'a> {
    pub(super) evaluator: &'e Evaluator<'a>,
    pub(super) target: Target<'e>,
    pub(super) standing: Standing<'a>,
}

pub(super) enum Standing<'a> {
    Root,
    /// The one who is bound may not act as the requester here.
    NoProxyRight,
    Ruled {
        inherited: Rc<Scope<'a>>,
        own: Option<Box<Scope<'a>>>,
        /// Tells this entry from the others of the operation.
        number: u64,
    },
}

/// What a right is wanted for.
#[derive(Debug, Clone, Copy)]
pub enum About<'q> {
    /// The entry as a whole. For a right on attributes, this is the same as [`Self::Unlisted`].
    Entry,
    Attribute(&'q Description<'q>),
    /// An attribute that no list names, which only `targetattr` with `*` or `!=` covers.
    Unlisted,
    /// For `write` and `selfwrite`.
    Change(&'q ValueChange<'q>),
    /// For `moddn`, the entry that is to move below this one. Without it, `target_from` is disregarded.
    MoveOf(&'q Dn),
    /// As `Unlisted`, but `target_from` must cover this name, which no entry has.
    MoveOfMissing(&'q Dn),
}

#[derive(Debug, Clone, Copy)]
pub struct ValueChange<'q> {
    pub attribute: &'q Description<'q>,
    pub side: Side,
    pub value: Written<'q>,
    /// Whether it is part of a change of name.
    pub is_naming: bool,
}

#[derive(Debug, Clone, Copy)]
pub enum Written<'q> {
    Value(&'q [u8]),
    /// Values in general, which no filter on values matches.
    Arbitrary,
    /// One that is not known yet, so that a filter on values cannot be evaluated.
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grant {
    None,
    ThroughAll,
    /// By an ACI that names the right.
    Named,
}

impl<'e, 'a> EntryAccess<'e, 'a> {
    pub(super) fn new(evaluator: &'e Evaluator<'a>, target: Target<'e>) -> Self {
        let is_barred = |bound| !Self::new(bound, target).may(Right::Proxy, About::Entry);
        let standing = if evaluator.proxy.as_deref().is_some_and(is_barred) {
            Standing::NoProxyRight
        } else if evaluator.requester.is_root() {
            Standing::Root
        } else {
            let (parent_key, number) = (target.dn().parent_key(), evaluator.entries_visited.get() + 1);
            evaluator.entries_visited.set(number);
            let own = own_holder(evaluator, target).map(|holder| evaluator.scope_of([holder].into_iter(), parent_key));
            Standing::Ruled { inherited: evaluator.scope_below(parent_key), own: own.map(Box::new), number }
        };
        Self { evaluator, target, standing }
    }

    #[inline]
    pub fn may(&self, right: Right, about: About) -> bool {
        self.grant(right, about) != Grant::None
    }

    #[inline]
    pub(super) fn grant(&self, right: Right, about: About) -> Grant {
        if let Some(trace) = self.evaluator.trace {
            trace(self.explain(right, about));
        }
        self.decide(right, about)
    }

    #[inline]
    pub(super) fn decide(&self, right: Right, about: About) -> Grant {
        match &self.standing {
            Standing::Root => Grant::Named,
            Standing::NoProxyRight => Grant::None,
            Standing::Ruled { inherited, own, number } => {
                let mut scopes = own.as_deref().into_iter().chain([&**inherited]);
                scopes
                    .try_fold(Grant::None, |grant, scope| self.add_up(grant, scope, *number, right, about))
                    .unwrap_or(Grant::None)
            }
        }
    }

    /// Adds the allows of one scope to `grant`. `None` if a deny applies.
    fn add_up(&self, mut grant: Grant, scope: &Scope, number: u64, right: Right, about: About) -> Option<Grant> {
        let mut settled = scope.settled.as_slice();
        if let About::Attribute(attribute) = about
            && attribute.is_plain()
            && let Some(table) = scope.table(right)
        {
            if table.denies_everything || table.denied.contains(attribute.id) {
                return None;
            }
            grant = if table.allowed.contains(attribute.id) { Grant::Named } else { grant };
            settled = &[];
        }
        for (candidates, is_settled) in [(settled, true), (&scope.open, false)] {
            for candidate in candidates.iter().filter(|candidate| candidate.rights.contains(right)) {
                let offer = if candidate.rights.names(right) { Grant::Named } else { Grant::ThroughAll };
                let is_deny = candidate.permission.effect == Effect::Deny;
                if !is_deny && offer <= grant {
                    continue;
                }
                let fits = self.fits(candidate, right, about, |_, _| {});
                if candidate
                    .applies(and(fits, || if is_settled { Truth::True } else { self.concerns(candidate, number) }))
                {
                    grant = (!is_deny).then_some(offer)?;
                }
            }
        }
        Some(grant)
    }

    /// The conditions that do not depend on the question, worked out once for the entry.
    pub(super) fn concerns(&self, candidate: &Candidate, number: u64) -> Truth {
        let (tested_on, earlier) = candidate.last_test.get();
        if tested_on == number {
            return earlier;
        }
        let Candidate { aci, permission, rule_holds, .. } = *candidate;
        let rule = || {
            if rule_holds {
                Truth::True
            } else {
                Judge::new(self.evaluator, aci, Some(self.target)).rule(&permission.rule)
            }
        };
        let place = candidate.soundness().min(self.is_in(aci.targets.place.as_ref()));
        let truth = and(and(place, || self.passes_filter(aci)), rule);
        candidate.last_test.set((number, truth));
        truth
    }

    /// Whether a filter on values can make a difference here.
    pub(super) fn filters_values(&self, side: Side, attribute: &Description) -> bool {
        let Standing::Ruled { inherited, own, .. } = &self.standing else { return false };
        let scopes = own.as_deref().into_iter().chain([&**inherited]);
        let candidates = scopes.flat_map(|scope| scope.settled.iter().chain(&scope.open));
        candidates.flat_map(|candidate| &candidate.aci.targets.values).any(|filter| filter.rules(side, attribute))
    }
}

pub(super) fn own_holder<'a>(evaluator: &Evaluator<'a>, target: Target) -> Option<&'a Holder> {
    match target {
        Target::Stored(entry) if entry.has(AttrId::ACI) => evaluator.policy.holder(entry.dn()),
        _ => None,
    }
}
