//! Whether a bind rule holds for the requester.

use std::borrow::Cow;

use alder_model::matching::Matching;
use alder_model::{Attribute, Dn, Value};

use super::groups::Membership;
use super::{Check, Evaluator, Part, Target};
use crate::CompiledAci;
use crate::compiled::{Macro, MacroValues, Search, Test, UserAttr, Who, tails};
use crate::syntax::{Clause, Link, Rule, SubjectKind};
use crate::truth::{Truth, all, and, any, known, negate_if};

/// How many combinations of values the macros of one name may stand for. With more, it cannot be evaluated.
const MAX_EXPANSIONS: usize = 4096;

/// One evaluation of a bind rule.
pub struct Judge<'j, 'a> {
    evaluator: &'j Evaluator<'a>,
    aci: &'j CompiledAci,
    /// Without it, a test that depends on the entry is Undefined, so a true or false rule is that for every entry.
    target: Option<Target<'j>>,
    /// If tracing, the tests that brought about the outcome.
    pub trace: Option<Vec<Check>>,
    /// If tracing, the groups or roles by which the present test holds.
    through: Vec<Dn>,
}

impl<'j, 'a> Judge<'j, 'a> {
    pub fn new(evaluator: &'j Evaluator<'a>, aci: &'j CompiledAci, target: Option<Target<'j>>) -> Self {
        Self { evaluator, aci, target, trace: None, through: Vec::new() }
    }

    pub fn rule(&mut self, rule: &Rule<Test>) -> Truth {
        let start = self.trace.as_ref().map_or(0, Vec::len);
        let truth = match rule {
            Rule::And(terms) => all(terms.iter().map(|term| self.rule(term))),
            Rule::Or(terms) => any(terms.iter().map(|term| self.rule(term))),
            Rule::Test(test) => self.test(test),
            Rule::Not(term) => {
                let truth = self.rule(term);
                self.trace.iter_mut().flat_map(|checks| &mut checks[start..]).for_each(Check::negate);
                negate_if(true, truth)
            }
        };
        if let Some(checks) = &mut self.trace {
            checks.extract_if(start.., |check| check.truth != truth).for_each(drop);
        }
        truth
    }

    pub fn test(&mut self, Clause { negated, value, span }: &Clause<Test>) -> Truth {
        let holds = match value {
            Test::Subjects(kind, subjects) => any(subjects.iter().map(|who| self.is(*kind, who))),
            Test::UserAttr(test) => any(test.levels.iter().map(|level| self.is_linked(test, *level))),
            Test::Connection(test) => self.evaluator.circumstance(test),
        };
        let truth = negate_if(*negated, holds);
        if let Some(checks) = &mut self.trace {
            let through = std::mem::take(&mut self.through);
            checks.push(Check { part: Part::BindRule, span: Some(span.clone()), is_under_not: false, truth, through });
        }
        truth
    }

    fn is(&mut self, kind: SubjectKind, who: &Who) -> Truth {
        let (evaluator, own) = (self.evaluator, self.evaluator.dn());
        let is_own = |key: &str| known(own.is_some_and(|own| own.key() == key));
        match (who, kind) {
            (Who::Anyone, _) => Truth::True,
            (Who::All, _) => known(own.is_some()),
            (Who::Itself, _) => self.target.map_or(Truth::Undefined, |target| is_own(target.dn().key())),
            (Who::Parent, _) => self.target.map_or(Truth::Undefined, |target| is_own(target.dn().parent_key())),
            (Who::Named(name), _) => self.is_or_has(kind, name.key()),
            (Who::Pattern(glob), _) => known(own.is_some_and(|own| glob.matches(own.key()))),
            (Who::Search(search), SubjectKind::User) => evaluator.finds_requester(search),
            (Who::Search(search), _) => any(evaluator.groups().memberships().iter().map(|membership| {
                self.noting(membership, and(membership.truth, || evaluator.finds(search, membership.group)))
            })),
            (Who::Macro(template), _) => self.target.map_or(Truth::Undefined, |target| {
                evaluator.for_any_values(template.macros(), self.aci, target, |values| {
                    template.fill(values, evaluator.view.schema()).map_or(Truth::False, |who| self.is(kind, &who))
                })
            }),
        }
    }

    /// Whether the requester is this user, is in this group, or has this role.
    fn is_or_has(&mut self, kind: SubjectKind, key: &str) -> Truth {
        let evaluator = self.evaluator;
        match kind {
            SubjectKind::User => known(evaluator.dn().is_some_and(|own| own.key() == key)),
            SubjectKind::Group => {
                evaluator.groups().find(key).map_or(Truth::False, |found| self.noting(found, found.truth))
            }
            SubjectKind::Role => {
                let holds =
                    evaluator.roles().map_or(Truth::Undefined, |roles| known(roles.iter().any(|role| role == key)));
                if self.trace.is_some() && holds == Truth::True {
                    self.through = evaluator.role_chain(key);
                }
                holds
            }
        }
    }

    fn noting(&mut self, membership: &Membership, truth: Truth) -> Truth {
        if self.trace.is_some() && truth == Truth::True {
            self.through = self.evaluator.groups().chain(membership);
        }
        truth
    }

    fn is_linked(&mut self, test: &UserAttr, level: u8) -> Truth {
        let (evaluator, Some(target)) = (self.evaluator, self.target) else { return Truth::Undefined };
        let holder = match level {
            0 => Some(target),
            _ => {
                let key = target.dn().ancestor_keys().nth(level.into());
                key.and_then(|key| evaluator.view.data.find_key(key)).map(|ancestor| Target::Stored(ancestor))
            }
        };
        let entry = holder.map(|holder| evaluator.resolve(holder, |id| id == test.attribute.id));
        let attribute = entry.as_ref().and_then(|entry| entry.attribute(&test.attribute));
        let truth = attribute.map_or(Truth::False, |attribute| self.is_named_by(attribute, test));
        match (holder, &test.link) {
            // The requester wrote this entry, so it proves nothing for them. Nor may its negation come out true.
            (Some(Target::New(_)), Link::UserDn | Link::GroupDn | Link::RoleDn) => truth.min(Truth::Undefined),
            _ => truth,
        }
    }

    fn is_named_by(&mut self, attribute: Attribute, test: &UserAttr) -> Truth {
        let (evaluator, schema) = (self.evaluator, self.evaluator.view.schema());
        let holds_keys = schema.attribute(attribute.id()).equality == Matching::Dn;
        let keys = attribute.values().filter_map(|value| match holds_keys {
            true => value.normal_text().map(Cow::Borrowed),
            false => Dn::from_value(value.raw, schema).ok().map(|dn| Cow::Owned(dn.key().to_owned())),
        });
        let kind = match test.link {
            Link::SelfDn if attribute.values().nth(1).is_some() => return Truth::False,
            Link::UserDn if holds_keys => {
                return known(evaluator.dn().is_some_and(|own| attribute.contains(own.key().as_bytes())));
            }
            Link::UserDn | Link::SelfDn => SubjectKind::User,
            Link::GroupDn => SubjectKind::Group,
            Link::RoleDn => SubjectKind::Role,
            Link::LdapUrl => {
                let searches =
                    attribute.values().filter_map(Value::text).filter_map(|url| Search::from_url(url, schema));
                return any(searches.map(|search| evaluator.finds_requester(&search)));
            }
            Link::Value(_) => {
                let own = evaluator.own_entry().filter(|_| attribute.contains(&test.normal));
                let own = own.map(|own| evaluator.resolve(Target::Stored(own), |id| id == test.attribute.id));
                return known(own.is_some_and(|own| {
                    own.attribute(&test.attribute).is_some_and(|same| same.contains(&test.normal))
                }));
            }
        };
        any(keys.map(|key| self.is_or_has(kind, &key)))
    }
}

impl Evaluator<'_> {
    /// Whether `holds` is true for some choice of values for the macros.
    pub(super) fn for_any_values<'m>(
        &self,
        macros: impl Iterator<Item = &'m Macro>,
        aci: &CompiledAci,
        target: Target,
        mut holds: impl FnMut(&MacroValues) -> Truth,
    ) -> Truth {
        let mut distinct: Vec<&Macro> = Vec::new();
        for name in macros {
            distinct.extend((!distinct.contains(&name)).then_some(name));
        }
        let is_named = |id| distinct.iter().any(|name| matches!(name, Macro::Attribute(named) if named.id == id));
        let entry = self.resolve(target, is_named);
        let captured = aci.targets.place.as_ref().and_then(|place| place.capture(target.dn()));
        let choices = distinct.iter().map(|name| match name {
            Macro::Captured => Some(vec![captured?.as_bytes()]),
            Macro::CapturedOrAbove => Some(tails(captured?).map(str::as_bytes).collect()),
            Macro::Attribute(named) => {
                Some(entry.attribute(named).into_iter().flat_map(Attribute::values).map(|value| value.raw).collect())
            }
        });
        let Some(choices) = choices.collect::<Option<Vec<Vec<&[u8]>>>>() else { return Truth::Undefined };
        let combinations = choices.iter().fold(1_usize, |product, values| product.saturating_mul(values.len()));
        if combinations > MAX_EXPANSIONS {
            return Truth::Undefined;
        }
        any((0..combinations).map(|mut number| {
            let chosen = distinct.iter().zip(&choices).map(|(name, values)| {
                let value = values[number % values.len()];
                number /= values.len();
                (*name, value)
            });
            holds(&MacroValues::Chosen(&chosen.collect::<Vec<_>>()))
        }))
    }
}
