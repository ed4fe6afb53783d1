//! ACIs that can never match.

use alder_model::{Dn, Filter};

use super::{Case, Kind};
use crate::Right;
use crate::compiled::Permission;
use crate::syntax::{Circumstance, Clause, Effect, Method, Rule, Subject, SubjectKind, Test, Text};

impl Case<'_, '_> {
    /// Returns whether the targets can cover any entry.
    pub(super) fn check_use(&mut self) -> bool {
        let (aci, holder) = (self.aci, self.holder.dn());
        let Some(written) = aci.syntax() else { return false };
        let target = written.targets.target.as_ref().filter(|target| !target.negated);
        let place = aci.targets.place.as_ref();
        let fixed_end = place.and_then(|place| place.subtree().cloned()).or_else(|| self.fixed_end(&target?.value));
        let is_elsewhere = fixed_end.is_some_and(|end| match target {
            Some(_) => !end.is_within(holder) && !holder.is_within(&end),
            None => holder.is_within(&end),
        });
        if is_elsewhere {
            let problem = "Its `target` covers nothing at or below the entry that holds it.";
            self.report(Kind::NeverMatches, None, problem, "Correct the target, or put the ACI above it.");
            return false;
        }
        let filter = written.targets.targetfilter.as_ref().filter(|filter| !filter.negated);
        if filter.is_some_and(|filter| Filter::parse_lenient(&filter.value.text).is_ok_and(|it| contradicts(&it))) {
            self.report(Kind::NeverMatches, None, "Its `targetfilter` contradicts itself.", "Correct the filter.");
            return false;
        }

        let moves = aci.permissions.iter().any(|permission| permission.rights.contains(Right::ModDn));
        if !moves && (aci.targets.from.is_some() || aci.targets.to.is_some()) {
            let problem = "`target_from` and `target_to` limit only `moddn`, which it does not name.";
            self.report(Kind::NeverMatches, None, problem, "Use `target` to limit other rights.");
        }
        for (permission, written) in aci.permissions.iter().zip(&written.permissions) {
            self.check_rights(permission);
            if !can_hold(&written.rule, true) {
                let advice = "Check each `and`, `not` and `!=`. `a and b or c` means `a and (b or c)`.";
                self.report(Kind::NeverMatches, None, "Its bind rule is true for nobody.", advice);
            }
        }
        true
    }

    fn check_rights(&mut self, Permission { effect, rights, .. }: &Permission) {
        let targets = &self.aci.targets;
        let is_empty = self.aci.syntax().and_then(|aci| aci.targets.targetattr.as_ref());
        if is_empty.is_some_and(|list| list.negated || !list.value.is_empty()) {
            return;
        }
        let is_idle = |right: &Right| match right {
            Right::Write | Right::SelfWrite if !targets.values.is_empty() => false,
            Right::Read if *effect == Effect::Deny && targets.values.is_empty() => targets.attributes.is_some(),
            _ => !right.is_on_entries() && rights.names(*right),
        };
        // Such a deny hides whole entries, which leaves nothing to search.
        let names_nothing = targets.attributes.is_none() && targets.values.is_empty();
        let hides_entries = *effect == Effect::Deny && rights.contains(Right::Read) && names_nothing;
        let idle: Vec<_> = rights.iter().filter(is_idle).map(Right::name).collect();
        if !idle.is_empty() && !hides_entries {
            let problem = format!("It covers no attribute, so `{}` applies to no value.", idle.join(", "));
            self.report(Kind::NeverMatches, None, problem, "Name the attributes in `targetattr`.");
        }
    }

    /// The whole RDNs after the last wildcard or macro of a pattern.
    fn fixed_end(&self, pattern: &Text) -> Option<Dn> {
        let (_, end) = pattern.text.rsplit_once(['*', ')'])?;
        Dn::parse(end.split_once(',').filter(|_| !end.contains(['\\', '"']))?.1, self.schema()).ok()
    }
}

fn contradicts(filter: &Filter) -> bool {
    let Filter::And(terms) = filter else { return false };
    terms.iter().any(|term| matches!(term, Filter::Not(inner) if terms.contains(inner)) || contradicts(term))
}

/// Whether the rule can come out as `wanted`. It errs towards yes.
fn can_hold(rule: &Rule<Test>, wanted: bool) -> bool {
    let mut demands = Vec::new();
    collect_demands(rule, wanted, &mut demands) && can_all_hold(&demands)
}

/// Gathers the tests whose outcome is forced. False if some choice has no possible branch.
fn collect_demands<'r>(rule: &'r Rule<Test>, wanted: bool, demands: &mut Vec<(&'r Test, bool)>) -> bool {
    match (rule, wanted) {
        (Rule::Test(Clause { negated, value, .. }), _) => {
            demands.push((value, wanted != *negated));
            true
        }
        (Rule::Not(term), _) => collect_demands(term, !wanted, demands),
        (Rule::And(terms), true) | (Rule::Or(terms), false) => {
            terms.iter().all(|term| collect_demands(term, wanted, demands))
        }
        (Rule::And(terms) | Rule::Or(terms), _) => terms.iter().any(|term| can_hold(term, wanted)),
    }
}

fn can_all_hold(demands: &[(&Test, bool)]) -> bool {
    let some_case = |cases: std::ops::Range<u32>, holds: fn(&Circumstance, u32) -> Option<bool>| {
        let meets = |case, (test, wanted): &(&Test, bool)| match test {
            Test::Connection(test) => holds(test, case).is_none_or(|truth| truth == *wanted),
            _ => true,
        };
        cases.into_iter().any(|case| demands.iter().all(|demand| meets(case, demand)))
    };
    let clashes = |(test, wanted): &(&Test, bool)| match (test, wanted) {
        (Test::Connection(Circumstance::AuthMethod(Method::None)), false) => true,
        (Test::Subjects(_, subjects), false) if subjects.contains(&Subject::Anyone) => true,
        (_, false) => false,
        (_, true) => demands.iter().any(|other| excludes(test, other)),
    };
    !demands.iter().any(clashes)
        && some_case(0..257, |test, ssf| match test {
            Circumstance::Ssf(comparison, bits) => Some(comparison.holds(ssf.cmp(bits))),
            _ => None,
        })
        && some_case(0..24 * 60, |test, minute| match test {
            Circumstance::TimeOfDay(comparison, time) => {
                Some(comparison.holds((minute / 60 * 100 + minute % 60).cmp(time)))
            }
            _ => None,
        })
        && some_case(0..7, |test, day| match test {
            Circumstance::DayOfWeek(days) => {
                Some(days.iter().any(|listed| i64::from(listed.to_monday_zero_offset()) == i64::from(day)))
            }
            _ => None,
        })
}

/// Whether a test that holds rules out the other demand.
fn excludes(test: &Test, (other, wanted): &(&Test, bool)) -> bool {
    let (Test::Subjects(kind, these), Test::Subjects(other_kind, those)) = (test, other) else {
        return !wanted && test == *other;
    };
    let name = |subject: &Subject| match subject {
        Subject::Name(name) => Some(name.text.to_lowercase().replace(' ', "")),
        _ => None,
    };
    let is_among_those =
        |this: &Subject| those.iter().any(|that| this == that || name(this).is_some_and(|it| Some(it) == name(that)));
    let is_one_user = |subject| name(subject).is_some_and(|name| !name.contains(['*', '$', '\\']));
    match wanted {
        _ if kind != other_kind => false,
        false => these.iter().all(is_among_those),
        true => {
            *kind == SubjectKind::User
                && these.iter().chain(those).all(is_one_user)
                && !these.iter().any(is_among_those)
        }
    }
}
