//! What a requester may do when the connection and the values are left open, as an audit needs to know.

use alder_model::Description;
use alder_storage::StoredEntry;

use super::bind_rule::Judge;
use super::decision::Standing;
use super::scope::Candidate;
use super::{About, EntryAccess, Evaluator, ValueChange, Written};
use crate::compiled::Test;
use crate::syntax::{Clause, Effect, Rule, Side};
use crate::truth::{Truth, and};
use crate::{CompiledAci, Holder, Right};

/// The ways in which a right can be had. Without any, it is never granted.
#[derive(Default)]
pub struct Prospect<'a> {
    pub ways: Vec<Way<'a>>,
    /// The denies that overrule an allow whatever the circumstances.
    pub vetoes: Vec<Source<'a>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Way<'a> {
    pub allow: Source<'a>,
    /// What must hold for this allow, and must not hold for some denies.
    pub provisos: Vec<(Source<'a>, Proviso)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Proviso {
    /// The address, the encryption, the way of binding or the time.
    Connection,
    /// The values that are written.
    Value,
    /// Where an entry is moved from.
    Origin,
}

/// One permission of one ACI. Two are equal if they are the very same.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub holder: &'a Holder,
    pub aci: &'a CompiledAci,
    pub number: usize,
}

impl<'a> Evaluator<'a> {
    /// Leaves every test of the connection Undefined.
    pub(crate) fn on_any_connection(self) -> Self {
        Self { is_connection_known: false, ..self }
    }

    /// Undefined if it depends on the entry.
    pub(crate) fn judge_rule(&self, aci: &CompiledAci, rule: &Rule<Test>) -> Truth {
        Judge::new(self, aci, None).rule(rule)
    }

    pub(crate) fn judge_test(&self, aci: &CompiledAci, test: &Clause<Test>) -> Truth {
        Judge::new(self, aci, None).test(test)
    }

    pub(crate) fn memberships(&self) -> impl Iterator<Item = (&'a StoredEntry, Truth)> {
        self.groups().memberships().iter().map(|membership| (membership.group, membership.truth))
    }
}

impl<'a> EntryAccess<'_, 'a> {
    /// For a right on any of these attributes. With none, it is about the entry. It is empty for the root DN.
    pub(crate) fn prospect(&self, right: Right, attributes: &[Description]) -> Prospect<'a> {
        let mut prospect = Prospect::default();
        if attributes.is_empty() {
            self.add_ways(&mut prospect, right, About::Entry);
        }
        for attribute in attributes {
            if !matches!(right, Right::Write | Right::SelfWrite) {
                self.add_ways(&mut prospect, right, About::Attribute(attribute));
                continue;
            }
            for side in [Side::Add, Side::Delete] {
                let change = ValueChange { attribute, side, value: Written::Unknown, is_naming: false };
                self.add_ways(&mut prospect, right, About::Change(&change));
            }
        }
        prospect
    }

    /// Whether `target` and `targetfilter` cover the entry, and whether its values pass for an add and a delete,
    /// under an allow and under a deny.
    pub(crate) fn coverage(&self, aci: &CompiledAci) -> [Truth; 5] {
        let covers = and(self.is_in(aci.targets.place.as_ref()), || self.passes_filter(aci));
        let passes =
            |effect| [Side::Add, Side::Delete].map(|side| and(covers, || self.all_values_pass(aci, effect, side)));
        let ([allows_add, allows_delete], [denies_add, denies_delete]) = (passes(Effect::Allow), passes(Effect::Deny));
        [covers, allows_add, allows_delete, denies_add, denies_delete]
    }

    fn add_ways(&self, prospect: &mut Prospect<'a>, right: Right, about: About) {
        let Standing::Ruled { inherited, own, number } = &self.standing else { return };
        let scopes = own.as_deref().into_iter().chain([&**inherited]);
        let candidates = scopes.flat_map(|scope| scope.settled.iter().chain(&scope.open));
        let (mut ways, mut vetoes, mut doubts) = (Vec::new(), Vec::new(), Vec::new());
        for candidate in candidates.filter(|candidate| candidate.rights.contains(right)) {
            let Some(provisos) = self.provisos(candidate, *number, right, about) else { continue };
            let source = Source::of(candidate);
            let provisos: Vec<_> = provisos.into_iter().map(|proviso| (source, proviso)).collect();
            match candidate.permission.effect {
                Effect::Allow => ways.push(Way { allow: source, provisos }),
                Effect::Deny if provisos.is_empty() => vetoes.push(source),
                Effect::Deny => doubts.extend(provisos),
            }
        }
        if !ways.is_empty() && !vetoes.is_empty() {
            return prospect.vetoes.extend(vetoes);
        }
        for mut way in ways {
            way.provisos.extend(&doubts);
            if !prospect.ways.contains(&way) {
                prospect.ways.push(way);
            }
        }
    }

    /// On what it depends whether the permission applies. `None` if it never does.
    fn provisos(&self, candidate: &Candidate, number: u64, right: Right, about: About) -> Option<Vec<Proviso>> {
        let fits = Some(self.fits(candidate, right, about, |_, _| {})).filter(|fits| *fits != Truth::False)?;
        let concerns = self.concerns(candidate, number);
        let mut provisos = Vec::new();
        let reads_connection =
            || candidate.permission.rule.tests().iter().any(|test| matches!(test.value, Test::Connection(_)));
        if concerns == Truth::Undefined && candidate.soundness() == Truth::True && reads_connection() {
            provisos.push(Proviso::Connection);
        } else if !candidate.applies(concerns) {
            return None;
        }
        provisos.extend((fits == Truth::Undefined).then_some(Proviso::Value));
        provisos.extend((right == Right::ModDn && candidate.aci.targets.from.is_some()).then_some(Proviso::Origin));
        Some(provisos)
    }
}

impl<'a> Source<'a> {
    fn of(Candidate { holder, aci, permission, .. }: &Candidate<'a>) -> Self {
        let number = aci.permissions.iter().position(|listed| std::ptr::eq(listed, *permission));
        Self { holder, aci, number: number.unwrap_or_default() }
    }

    pub(crate) fn permission(self) -> &'a crate::compiled::Permission {
        &self.aci.permissions[self.number]
    }

    fn identity(self) -> (*const Holder, *const CompiledAci, usize) {
        (self.holder, self.aci, self.number)
    }
}

impl PartialEq for Source<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Source<'_> {}

impl std::hash::Hash for Source<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}
