//! Denies that overrule an allow wherever it applies.

use alder_model::{AttrSet, Dn};

use super::{Case, Kind};
use crate::audit::{Condition, Proviso, sources};
use crate::compiled::{Test, Who};
use crate::evaluator::Source;
use crate::syntax::{Clause, Effect, Rule, Text};
use crate::truth::Truth;
use crate::{CompiledAci, Requester, Right};

impl<'a> Case<'a, '_> {
    pub(super) fn check_shadows(&mut self) {
        let covered = self.aci.targets.attributes.as_ref().map(|attributes| &attributes.plain);
        for allow in sources(self.holder, self.aci).filter(|source| source.permission().effect == Effect::Allow) {
            let (denies, rights) = (self.denies_over(allow, false), allow.permission().rights);
            let is_shadowed = |right: &Right| match covered.filter(|covered| !covered.is_empty()) {
                _ if right.is_on_entries() => denies.iter().any(|deny| deny.permission().rights.contains(*right)),
                Some(covered) => covered.iter().all(|id| takes_away(&denies, *right, id)),
                None => false,
            };
            let shadowed: Vec<_> = rights.iter().filter(is_shadowed).collect();
            // `all` with a deny of some rights is a common way to say "all but".
            let is_meant = rights.all && shadowed.len() < rights.iter().count();
            let deny =
                denies.iter().find(|deny| shadowed.iter().any(|right| deny.permission().rights.contains(*right)));
            if let Some(deny) = deny.filter(|_| !is_meant) {
                let names = shadowed.iter().map(|right| right.name()).collect::<Vec<_>>().join(", ");
                let (name, holder) = (deny.aci.name(), deny.holder.dn());
                let problem = format!("It never grants `{names}`, because \"{name}\" on {holder} denies that.");
                let advice = "A deny wins wherever it stands. Narrow the deny, or remove the allow.";
                self.report(Kind::Shadowed, Some(holder), problem, advice);
            }
        }
    }

    /// The attributes on which an allow is not overruled. `for_ordinary_users` counts a deny that spares only a few.
    pub(super) fn effective_attributes(&self, allow: Source<'a>, right: Right, for_ordinary_users: bool) -> AttrSet {
        let Some(covered) = self.aci.targets.attributes.as_ref().filter(|_| allow.permission().rights.contains(right))
        else {
            return AttrSet::default();
        };
        let denies = self.denies_over(allow, for_ordinary_users);
        covered.plain.iter().filter(|id| !takes_away(&denies, right, *id)).collect()
    }

    /// The denies that apply to every entry and requester that the allow does.
    fn denies_over(&self, allow: Source<'a>, for_ordinary_users: bool) -> Vec<Source<'a>> {
        let (world, top) = (self.lint.world, self.top());
        let (anonymous, stranger) = (Requester::default(), world.stranger());
        let (anonymous, stranger) = (world.evaluator(&anonymous), world.evaluator(&stranger));
        let bind_rule =
            |source: Source| Condition::new(&(source, Proviso::Connection)).clause.to_lowercase().replace(' ', "");
        let binds_the_same = |deny: &Source| {
            let rule = &deny.permission().rule;
            let holds = stranger.judge_rule(deny.aci, rule) == Truth::True;
            let spares_nobody = || {
                is_about_everyone(rule)
                    && (anonymous.judge_rule(deny.aci, rule) == Truth::True
                        || anonymous.judge_rule(allow.aci, &allow.permission().rule) == Truth::False
                        || is_only_self(&allow.permission().rule))
            };
            (holds && (for_ordinary_users || spares_nobody())) || bind_rule(*deny) == bind_rule(allow)
        };
        let holders = world.holders_over(top);
        let all = holders.flat_map(|holder| holder.acis().iter().flat_map(move |aci| sources(holder, aci)));
        all.filter(|deny| deny.permission().effect == Effect::Deny && covers_as_much(deny.aci, self.aci, top))
            .filter(binds_the_same)
            .collect()
    }
}

fn takes_away(denies: &[Source], right: Right, id: alder_model::AttrId) -> bool {
    denies.iter().filter(|deny| deny.permission().rights.contains(right)).any(|deny| {
        deny.aci.targets.attributes.as_ref().map_or(right == Right::Read, |attributes| attributes.plain.contains(id))
    })
}

/// `top` is above all that the allow covers.
fn covers_as_much(deny: &CompiledAci, allow: &CompiledAci, top: &Dn) -> bool {
    let (Some(denied), Some(allowed)) = (deny.syntax(), allow.syntax()) else { return deny.syntax().is_none() };
    let (denied, allowed) = (&denied.targets, &allowed.targets);
    let is_no_narrower = |these: &Option<Clause<Text>>, those: &Option<Clause<Text>>| match (these, those) {
        (Some(this), Some(that)) => this.negated == that.negated && this.value.text == that.value.text,
        _ => these.is_none(),
    };
    let covers_top = deny.targets.place.as_ref().is_some_and(|place| match place.subtree() {
        Some(spared) if place.is_negated() => !spared.is_within(top) && !top.is_within(spared),
        _ => !place.is_negated() && !place.captures() && place.covers(top),
    });
    (covers_top || is_no_narrower(&denied.target, &allowed.target))
        && is_no_narrower(&denied.targetfilter, &allowed.targetfilter)
        && is_no_narrower(&denied.target_from, &allowed.target_from)
        && is_no_narrower(&denied.target_to, &allowed.target_to)
        && denied.targattrfilters.is_none()
}

fn is_about_everyone(rule: &Rule<Test>) -> bool {
    match rule {
        Rule::Or(terms) => terms.iter().any(is_about_everyone),
        Rule::Test(Clause { negated: false, value: Test::Subjects(_, subjects), .. }) => {
            subjects.iter().any(|who| matches!(who, Who::Anyone | Who::All))
        }
        _ => false,
    }
}

fn is_only_self(rule: &Rule<Test>) -> bool {
    matches!(rule, Rule::Test(Clause { negated: false, value: Test::Subjects(_, subjects), .. })
        if matches!(subjects[..], [Who::Itself]))
}
