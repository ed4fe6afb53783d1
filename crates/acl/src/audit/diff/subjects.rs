//! Sorting accounts into classes that no bind rule tells apart, except by their relation to an entry.

use ahash::{AHashMap, AHashSet};
use alder_model::{AttrId, AttrSet};
use alder_storage::StoredEntry;

use super::{Both, Fingerprint, Versions};
use crate::audit::{Inputs, World, is_account, user};
use crate::compiled::{Test, Who};
use crate::syntax::{Clause, Link, SubjectKind};
use crate::truth::Truth;
use crate::{CompiledAci, Requester};

pub struct SubjectClass<'a> {
    /// `None` is anonymous, who is alone in the first class. An account is absent from a side on which it is none.
    pub members: Vec<Option<Versions<'a>>>,
    pub has_changed: bool,
}

pub fn classes<'a>(
    worlds: Both<World>,
    acis: &Both<Vec<&CompiledAci>>,
    entries: &[Versions<'a>],
) -> Vec<SubjectClass<'a>> {
    let traits = [0, 1].map(|side| Traits::of(worlds[side], &acis[side]));
    let mut classes = vec![SubjectClass { members: vec![None], has_changed: false }];
    let mut numbers = AHashMap::new();
    for entry in entries {
        let account = entry.map(|entry| entry.filter(|entry| is_account(entry)));
        let prints = [0, 1].map(|side| account[side].map(|account| traits[side].fingerprint(account)));
        if prints != [None, None] {
            let number = *numbers.entry(prints).or_insert_with(|| {
                classes.push(SubjectClass { members: Vec::new(), has_changed: prints[0] != prints[1] });
                classes.len() - 1
            });
            classes[number].members.push(Some(account));
        }
    }
    classes
}

impl SubjectClass<'_> {
    /// Those of its first member.
    pub fn requesters(&self) -> Both<Requester> {
        let account = self.members.first().copied().flatten().unwrap_or_default();
        account.map(|account| account.map(|account| user(account.dn())).unwrap_or_default())
    }
}

/// What the bind rules of one snapshot can see of an account.
struct Traits<'a> {
    world: World<'a>,
    inputs: Inputs,
    /// The keys of the users and groups that rules name.
    named: AHashSet<&'a str>,
    /// The tests with a pattern or a search.
    selections: Vec<(&'a CompiledAci, &'a Clause<Test>)>,
    /// The attributes whose values count as they are.
    values: AttrSet,
    /// Whether entries bring their own tests of the account, so that no two accounts are sure to be alike.
    is_individual: bool,
}

impl<'a> Traits<'a> {
    fn of(world: World<'a>, acis: &[&'a CompiledAci]) -> Self {
        let (inputs, (named, selections, values)) = (Inputs::of(acis.iter().copied(), world), Default::default());
        let mut traits = Self { world, inputs, named, selections, values, is_individual: false };
        for aci in acis {
            aci.permissions.iter().flat_map(|it| it.rule.tests()).for_each(|test| traits.add(aci, test));
        }
        if traits.is_individual {
            traits.values.union_with(&traits.inputs.of_requester);
        }
        traits.values.extend(Some(AttrId::NS_ROLE).filter(|id| traits.inputs.of_requester.contains(*id)));
        traits
    }

    fn add(&mut self, aci: &'a CompiledAci, test: &'a Clause<Test>) {
        match &test.value {
            Test::Subjects(kind, subjects) => {
                for who in subjects {
                    match who {
                        Who::Named(dn) => drop(self.named.insert(dn.key())),
                        Who::Pattern(_) | Who::Search(_) => self.selections.push((aci, test)),
                        Who::Macro(_) => self.is_individual |= *kind == SubjectKind::User,
                        _ => {}
                    }
                }
            }
            Test::UserAttr(test) => match test.link {
                Link::Value(_) => self.values.insert(test.attribute.id),
                Link::LdapUrl => self.is_individual = true,
                _ => {}
            },
            Test::Connection(_) => {}
        }
    }

    fn fingerprint(&self, account: &StoredEntry) -> Fingerprint {
        let (mut print, key, requester) = (Fingerprint::default(), account.dn().key(), user(account.dn()));
        let evaluator = self.world.evaluator(&requester);
        if self.is_individual || self.named.contains(key) {
            print.add(key);
        }
        print.add_values((), account, &self.values, self.world);
        for (group, truth) in evaluator.memberships() {
            let key = group.dn().key();
            if self.inputs.reaches_any_group || self.named.contains(key) {
                print.add((key, truth as u8));
                print.add_values(key, group, &self.inputs.of_groups, self.world);
            }
        }
        for (aci, test) in &self.selections {
            let truth = evaluator.judge_test(aci, test);
            if truth != Truth::False {
                print.add((aci.text().get(test.span.clone()), truth as u8));
            }
        }
        print
    }
}
