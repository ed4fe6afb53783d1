//! Joining equal outcomes, so that a change for many takes one line.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::subjects::SubjectClass;
use super::targets::TargetClass;
use super::{Outcome, Pair, name};
use crate::audit::Names;

/// Without `relations`, it holds for each of `who` on each of `entries`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Change {
    #[serde(flatten)]
    pub outcome: Outcome,
    pub who: Who,
    pub entries: Names,
    /// It holds only where the account is all this to the entry.
    pub relations: Vec<String>,
    /// It may not hold where the account is any of this to the entry. What holds there is a change of its own.
    pub except_relations: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Who {
    pub anonymous: bool,
    pub every_account: bool,
    pub accounts: Names,
}

#[derive(Default)]
pub struct Summary<'a> {
    /// For each outcome and class of accounts.
    general: BTreeMap<Outcome, BTreeMap<usize, Reach>>,
    related: BTreeMap<(Outcome, Vec<String>), Vec<Pair<'a>>>,
}

#[derive(Default)]
struct Reach {
    /// Classes of entries.
    targets: Vec<usize>,
    exceptions: BTreeSet<String>,
}

impl<'a> Summary<'a> {
    pub fn add(&mut self, outcomes: &[Outcome], subject: usize, target: usize) {
        outcomes.iter().for_each(|outcome| self.reach(outcome, subject).targets.push(target));
    }

    pub fn add_exception(&mut self, outcome: &Outcome, subject: usize, relations: &[String]) {
        self.reach(outcome, subject).exceptions.extend(relations.iter().cloned());
    }

    pub fn add_related(&mut self, outcome: Outcome, relations: &[String], pairs: &[Pair<'a>]) {
        self.related.entry((outcome, relations.to_vec())).or_default().extend(pairs);
    }

    pub fn changes(
        self,
        subjects: &[SubjectClass],
        targets: &[TargetClass],
        limit: usize,
    ) -> impl Iterator<Item = Change> {
        let total = subjects.iter().flat_map(|class| &class.members).flatten().count();
        let who = move |anonymous, accounts: Names| Who {
            anonymous,
            every_account: total > 0 && accounts.count == total,
            accounts,
        };
        let general = self.general.into_iter().flat_map(move |(outcome, reaches)| {
            let mut by_targets = BTreeMap::<Vec<usize>, (Vec<usize>, BTreeSet<String>)>::new();
            for (subject, Reach { targets, exceptions }) in reaches {
                let (classes, all_exceptions) = by_targets.entry(targets).or_default();
                classes.push(subject);
                all_exceptions.extend(exceptions);
            }
            by_targets.into_iter().map(move |(reached, (classes, exceptions))| {
                let members = || classes.iter().flat_map(|number| &subjects[*number].members);
                let entries = reached.iter().flat_map(|number| &targets[*number].members);
                Change {
                    outcome: outcome.clone(),
                    who: who(members().any(Option::is_none), Names::new(members().flatten().filter_map(name), limit)),
                    entries: Names::new(entries.filter_map(name), limit),
                    relations: Vec::new(),
                    except_relations: exceptions.into_iter().collect(),
                }
            })
        });
        general.chain(self.related.into_iter().map(move |((outcome, relations), pairs)| Change {
            outcome,
            who: who(false, Names::new(pairs.iter().filter_map(|(account, _)| name(account)), limit)),
            entries: Names::new(pairs.iter().filter_map(|(_, entry)| name(entry)), limit),
            relations,
            except_relations: Vec::new(),
        }))
    }

    fn reach(&mut self, outcome: &Outcome, subject: usize) -> &mut Reach {
        self.general.entry(outcome.clone()).or_default().entry(subject).or_default()
    }
}
