//! Allows that give away more than they seem to.

use alder_model::{AttrId, AttrSet, Dn};
use alder_storage::StoredEntry;

use super::{Case, Kind};
use crate::audit::{Inputs, World, sources};
use crate::compiled::{Test, Who};
use crate::evaluator::Source;
use crate::syntax::{Clause, Effect, Rule};
use crate::truth::Truth;
use crate::{Holder, Right};

/// What there is to lose in this directory.
pub struct Stakes<'a> {
    /// Each secret other than `userPassword`, with the entries that hold one.
    secrets: Vec<(AttrId, Vec<&'a Dn>)>,
    /// The attributes that bind rules read, each with the name and holder of one ACI that does.
    rule_inputs: Vec<(AttrId, &'a str, &'a Dn)>,
    /// The groups that bind rules name, and those nested in them.
    groups: Vec<&'a StoredEntry>,
}

impl<'a> Stakes<'a> {
    pub fn new(world: World<'a>, holders: &[&'a Holder]) -> Self {
        let data = world.view.data;
        let secrets = data.schema().attributes().filter(|it| it.is_secret && it.id != AttrId::USER_PASSWORD);
        let secrets = secrets.map(|it| (it.id, data.entries_with(it.id).into_iter().map(|entry| entry.dn()).collect()));

        let mut acis: Vec<_> = holders.iter().flat_map(|it| it.acis().iter().map(|aci| (it.dn(), &**aci))).collect();
        acis.sort_unstable_by_key(|(holder, aci)| (aci.text(), holder.key()));
        acis.dedup_by_key(|(_, aci)| aci.text());
        let (mut rule_inputs, mut known) = (Vec::new(), AttrSet::default());
        for (holder, aci) in &acis {
            let Inputs { of_requester: mut read, of_entry, of_ancestors, .. } = Inputs::of([*aci], world);
            read.extend(of_entry.iter().chain(of_ancestors.iter()));
            let new = read.iter().filter(|id| !known.contains(*id) && *id != AttrId::NS_ROLE);
            rule_inputs.extend(new.map(|id| (id, aci.name(), *holder)));
            known.union_with(&read);
        }
        let mut inputs = Inputs { reaches_any_group: false, ..Inputs::of(acis.iter().map(|(_, aci)| *aci), world) };
        Self { secrets: secrets.collect(), rule_inputs, groups: inputs.follow_groups(world) }
    }
}

impl<'a> Case<'a, '_> {
    pub(super) fn check_hazards(&mut self, stakes: &Stakes) {
        let (world, stranger) = (self.lint.world, self.lint.world.stranger());
        for allow in sources(self.holder, self.aci).filter(|source| source.permission().effect == Effect::Allow) {
            self.check_secrets(allow, stakes);
            self.check_moves(allow);
            let (rights, rule) = (allow.permission().rights, &allow.permission().rule);
            let list = self.aci.syntax().and_then(|aci| aci.targets.targetattr.as_ref());
            if rights.contains(Right::Write) && list.is_some_and(|list| list.negated) {
                self.report_open_ended_write(allow);
            }
            let is_for_everyone =
                takes_in(rule, false) && world.evaluator(&stranger).judge_rule(self.aci, rule) != Truth::False;
            if is_for_everyone || takes_in(rule, true) {
                self.check_own_entry(allow, stakes);
            }
            if is_for_everyone {
                self.check_groups(allow, stakes);
            }
        }
    }

    fn report_open_ended_write(&mut self, allow: Source<'a>) {
        let mut problem = "It allows writing all that `targetattr !=` does not list, operational attributes and those \
                           added to the schema later included."
            .to_owned();
        let writable = self.effective_attributes(allow, Right::Write, false);
        let powerful = ["aci", "nsRoleDN", "userPassword"].map(|name| self.schema().find_attribute(name));
        let named = self.quoted(powerful.into_iter().flatten().map(|it| it.id).filter(|id| writable.contains(*id)));
        if !named.is_empty() {
            problem += &format!(" More rights can be gained through {named}.");
        }
        self.report(Kind::OpenEndedWrite, None, problem, "List the attributes that may be written.");
    }

    fn check_secrets(&mut self, allow: Source<'a>, stakes: &Stakes) {
        let top = self.top();
        // The ACIs of these two cover one entry each, which is no account.
        if top.is_root() || top.key() == "cn=schema" {
            return;
        }
        let held = stakes.secrets.iter().filter(|(_, holders)| holders.iter().any(|dn| dn.is_within(top)));
        let secrets: Vec<_> = [AttrId::USER_PASSWORD].into_iter().chain(held.map(|(id, _)| *id)).collect();
        let (mut rights, mut exposed) = (Vec::new(), AttrSet::default());
        for right in [Right::Read, Right::Search, Right::Compare] {
            let covered = self.effective_attributes(allow, right, false);
            let mut found = secrets.iter().copied().filter(|id| covered.contains(*id)).peekable();
            rights.extend(found.peek().map(|_| right.name()));
            exposed.extend(found);
        }
        if !rights.is_empty() {
            let problem = format!("It allows `{}` of {}.", rights.join(", "), self.quoted(exposed.iter()));
            let advice = "Leave them out of `targetattr`, or deny these rights on them to anyone. A bind needs none.";
            self.report(Kind::ExposesPasswords, None, problem, advice);
        }
    }

    fn check_moves(&mut self, allow: Source) {
        let (rules, rights) = (self.lint.rename_rules, allow.permission().rights);
        if rules.move_needs_write {
            return;
        }
        if rules.uses_moddn && rights.names(Right::ModDn) && self.aci.targets.from.is_none() {
            let problem = format!(
                "`moddn` without `target_from` can move any entry below {} to where other ACIs govern it.",
                self.holder.dn()
            );
            self.report(Kind::PullsEntriesIn, None, problem, "Add `target_from`.");
        } else if !rules.uses_moddn && rights.names(Right::Add) {
            let problem = "With `nsslapd-moddn-aci: off`, `add` can move any entry of the suffix here.";
            let advice = "Set `nsslapd-moddn-aci` or `alderMoveNeedsWrite` to `on` in cn=config.";
            self.report(Kind::PullsEntriesIn, None, problem, advice);
        }
    }

    /// For an allow by which people write their own entries.
    fn check_own_entry(&mut self, allow: Source<'a>, stakes: &Stakes) {
        const ADVICE: &str = "Leave it out of `targetattr`, or base the rule on something that people cannot write.";
        let writable = self.effective_attributes(allow, Right::Write, true);
        let role_dn = self.schema().find_attribute("nsRoleDN").map(|attribute| attribute.id);
        for (id, gain) in [(Some(AttrId::ACI), "any right on their entries"), (role_dn, "any managed role")] {
            if let Some(id) = id.filter(|id| writable.contains(*id)) {
                let problem = format!("People can write their own {}, and so take {gain}.", self.quoted([id]));
                self.report(Kind::SelfEscalation, None, problem, "Leave it out of `targetattr`.");
            }
        }
        for (id, name, holder) in stakes.rule_inputs.iter().filter(|(id, ..)| writable.contains(*id)) {
            let attribute = self.quoted([*id]);
            let problem =
                format!("People can write their own {attribute}, which the bind rule of \"{name}\" on {holder} reads.");
            self.report(Kind::SelfEscalation, Some(holder), problem, ADVICE);
        }
        let top = self.top();
        for rule in self.lint.definitions.iter().filter(|rule| rule.scope.is_within(top) || top.is_within(&rule.scope))
        {
            let read = self.quoted(rule.reads.iter().filter(|id| writable.contains(*id)));
            if !read.is_empty() {
                let problem = format!("People can write their own {read}, which the {} {} reads.", rule.kind, rule.dn);
                self.report(Kind::WritableRuleInput, Some(&rule.dn), problem, ADVICE);
            }
        }
    }

    /// For an allow that holds for any bound user.
    fn check_groups(&mut self, allow: Source<'a>, stakes: &Stakes) {
        let (world, stranger) = (self.lint.world, self.lint.world.stranger());
        let evaluator = world.evaluator(&stranger);
        let lists = [AttrId::MEMBER, AttrId::UNIQUE_MEMBER].map(Into::into);
        for group in &stakes.groups {
            let mut ways = [Right::Write, Right::SelfWrite]
                .into_iter()
                .flat_map(|right| evaluator.on(group).prospect(right, &lists).ways);
            if ways.any(|way| (way.allow.holder.dn(), way.allow.aci.text()) == (allow.holder.dn(), allow.aci.text())) {
                let problem = format!("Everyone can join {}, which a bind rule reads.", group.dn());
                self.report(Kind::SelfEscalation, Some(group.dn()), problem, "Leave that group out of the target.");
            }
        }
    }
}

/// Whether some way through the rule rests on `self`, or else on nothing that singles anybody out.
fn takes_in(rule: &Rule<Test>, as_self: bool) -> bool {
    match rule {
        Rule::Or(terms) => terms.iter().any(|term| takes_in(term, as_self)),
        Rule::And(terms) if as_self => terms.iter().any(|term| takes_in(term, as_self)),
        Rule::And(terms) => terms.iter().all(|term| takes_in(term, as_self)),
        Rule::Test(Clause { negated: false, value: Test::Subjects(_, subjects), .. }) => {
            subjects.iter().any(|who| match who {
                Who::Itself => as_self,
                Who::Anyone | Who::All => !as_self,
                _ => false,
            })
        }
        Rule::Test(Clause { negated: false, value: Test::UserAttr(_), .. }) => false,
        Rule::Not(_) | Rule::Test(_) => !as_self,
    }
}
