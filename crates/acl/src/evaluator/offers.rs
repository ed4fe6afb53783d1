//! Whether an operation is worth offering before its details are known. A yes here grants nothing.

use alder_model::{Description, Dn};

use super::decision::Standing;
use super::scope::{Candidate, Scope};
use super::{EntryAccess, Evaluator};
use crate::Right;
use crate::syntax::{Effect, Side};
use crate::truth::Truth;

impl Evaluator<'_> {
    /// Whether some ACI may allow `right` on a child of this entry.
    pub fn offers_below(&self, right: Right, parent: &Dn) -> bool {
        self.requester.is_root() || self.scope_below(parent.key()).allowing(right).next().is_some()
    }

    /// Whether some ACI of the directory may allow `right` to the requester.
    pub fn offers_anywhere(&self, right: Right) -> bool {
        self.requester.is_root()
            || self.policy.holders().any(|holder| {
                self.permissions_for_requester(holder)
                    .map(|position| Candidate::new(holder, position))
                    .any(|it| it.allows(right) && self.judge_rule(it.aci, &it.permission.rule) != Truth::False)
            })
    }
}

impl EntryAccess<'_, '_> {
    /// Whether some value may be added or removed: any, the requester's own DN, or one that a filter lets through.
    pub fn may_write_some(&self, attribute: &Description) -> bool {
        let rights = self.attribute_rights(attribute);
        if rights.add_values || rights.remove_values || rights.add_own_dn || rights.remove_own_dn {
            return true;
        }
        let Standing::Ruled { inherited, own, number } = &self.standing else { return false };
        let mut allows = own.as_deref().into_iter().chain([&**inherited]).flat_map(|it| it.allowing(Right::Write));
        allows.any(|candidate| {
            let mut filters = candidate.aci.targets.values.iter();
            filters.any(|filter| filter.rules(Side::Add, attribute) || filter.rules(Side::Delete, attribute))
                && self.concerns(candidate, *number) == Truth::True
        })
    }
}

impl<'a> Scope<'a> {
    fn allowing(&self, right: Right) -> impl Iterator<Item = &Candidate<'a>> {
        self.settled.iter().chain(&self.open).filter(move |candidate| candidate.allows(right))
    }
}

impl Candidate<'_> {
    fn allows(&self, right: Right) -> bool {
        self.permission.effect == Effect::Allow && self.rights.contains(right)
    }
}
