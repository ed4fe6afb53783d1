//! How the rights of one account on one entry change.

use std::collections::{BTreeMap, BTreeSet};
use std::slice;

use alder_model::Dn;
use serde::{Deserialize, Serialize};

use super::attributes::{AttributeClasses, Attributes};
use super::{Both, Versions};
use crate::audit::{Condition, World, access, user};
use crate::evaluator::Prospect;
use crate::syntax::Effect;
use crate::{Requester, Right};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Outcome {
    pub change: Direction,
    pub acis: Vec<Cause>,
    pub rights: Vec<Right>,
    /// `None` for rights on whole entries.
    pub attributes: Option<Attributes>,
    pub before: Level,
    pub after: Level,
    pub conditions_before: Vec<Condition>,
    pub conditions_after: Vec<Condition>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    Gain,
    Loss,
    /// The right stays conditional, on other conditions.
    Conditions,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Level {
    Never,
    Conditionally,
    Always,
}

/// An allow that grants the right on the side that has more of it, or a deny that overrules it on the other.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Cause {
    pub effect: Effect,
    pub name: String,
    /// `None` if each of several entries holds its own copy.
    pub holder: Option<String>,
}

/// What one call of [`compare`] costs.
pub fn decisions(attributes: &AttributeClasses) -> usize {
    2 * Right::EVERY.len() * attributes.examples().len()
}

/// Without an account it is about anonymous. `is_one_of_many` says that the entry stands for others too.
pub fn compare(
    worlds: Both<World>,
    attributes: &AttributeClasses,
    account: Option<Versions>,
    entry: Versions,
    is_one_of_many: bool,
) -> Vec<Outcome> {
    let requesters = match account {
        Some(account) => account.map(|account| account.map(|account| user(account.dn()))),
        None => [Some(Requester::default()), Some(Requester::default())],
    };
    let evaluators = [0, 1].map(|side| requesters[side].as_ref().map(|requester| worlds[side].evaluator(requester)));
    let own = entry.map(|entry| entry.filter(|_| is_one_of_many).map(|entry| entry.dn()));

    let mut classes_by_right = BTreeMap::<(Outcome, Right), Vec<usize>>::new();
    for right in Right::EVERY {
        let accesses = [0, 1].map(|side| Some(access(evaluators[side].as_ref()?, entry[side]?, right)));
        let questions = if right.is_on_entries() { vec![None] } else { attributes.examples().map(Some).collect() };
        for (number, attribute) in questions.into_iter().enumerate() {
            let prospects = [0, 1].map(|side| {
                let attributes = attribute.map_or(&[][..], |attribute| slice::from_ref(&attribute[side]));
                accesses[side].as_ref().map(|access| access.prospect(right, attributes)).unwrap_or_default()
            });
            if let Some(outcome) = Outcome::between(&prospects, own) {
                classes_by_right.entry((outcome, right)).or_default().push(number);
            }
        }
    }

    let mut rights_by_outcome = BTreeMap::<Outcome, Vec<Right>>::new();
    for ((outcome, right), classes) in classes_by_right {
        let attributes = (!right.is_on_entries()).then(|| attributes.describe(&classes));
        rights_by_outcome.entry(Outcome { attributes, ..outcome }).or_default().push(right);
    }
    rights_by_outcome.into_iter().map(|(outcome, rights)| Outcome { rights, ..outcome }).collect()
}

impl Outcome {
    /// Its rights and attributes are left to be filled in.
    fn between(prospects: &Both<Prospect>, own: Both<Option<&Dn>>) -> Option<Self> {
        let [(before, conditions_before), (after, conditions_after)] = prospects.each_ref().map(standing);
        let (change, more) = match before.cmp(&after) {
            std::cmp::Ordering::Less => (Direction::Gain, 1),
            std::cmp::Ordering::Greater => (Direction::Loss, 0),
            _ if conditions_before != conditions_after => (Direction::Conditions, 1),
            _ => return None,
        };
        let allows = prospects[more].ways.iter().map(|way| (more, way.allow));
        let denies = prospects[1 - more].vetoes.iter().map(|deny| (1 - more, *deny));
        let acis = allows.chain(denies).map(|(side, source)| Cause {
            effect: source.permission().effect,
            name: source.aci.name().to_owned(),
            holder: Some(source.holder.dn()).filter(|holder| Some(*holder) != own[side]).map(Dn::to_string),
        });
        let acis = acis.collect::<BTreeSet<_>>().into_iter().collect();
        Some(Self {
            change,
            acis,
            rights: Vec::new(),
            attributes: None,
            before,
            after,
            conditions_before,
            conditions_after,
        })
    }
}

fn standing(Prospect { ways, .. }: &Prospect) -> (Level, Vec<Condition>) {
    if ways.iter().any(|way| way.provisos.is_empty()) {
        return (Level::Always, Vec::new());
    }
    let conditions: BTreeSet<_> = ways.iter().flat_map(|way| &way.provisos).map(Condition::new).collect();
    (if ways.is_empty() { Level::Never } else { Level::Conditionally }, conditions.into_iter().collect())
}
