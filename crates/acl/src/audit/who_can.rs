//! Everyone who has a right on one entry.

use std::collections::BTreeMap;

use ahash::AHashMap;
use alder_model::{Description, Dn};
use alder_storage::StoredEntry;
use serde::{Deserialize, Serialize};

use super::{AciRef, Condition, Names, World, access, user};
use crate::evaluator::Way;
use crate::{Requester, Right};

/// Those who have the right through one ACI, on the same conditions.
#[derive(Debug, Serialize, Deserialize)]
pub struct Grant {
    pub aci: AciRef,
    pub who: Audience,
    /// For [`Audience::Listed`].
    pub accounts: Names,
    /// Those whom [`Audience::Anyone`] or [`Audience::All`] leaves out.
    pub except: Names,
    pub conditions: Vec<Condition>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Audience {
    /// Bound or not.
    Anyone,
    /// Everyone who is bound.
    All,
    Anonymous,
    Listed,
}

pub struct Question<'q> {
    pub entry: &'q StoredEntry,
    pub right: Right,
    /// The right on any one of them is enough. With none, the question is about the entry.
    pub attributes: &'q [Description<'q>],
    /// How many names a list may hold.
    pub limit: usize,
}

/// Asks the evaluator about anonymous, about a bound stranger, and about each account.
pub fn grants<'d>(world: World, question: &Question, accounts: impl Iterator<Item = &'d Dn>) -> Vec<Grant> {
    let (anonymous, stranger) = (Requester::default(), world.stranger());
    let [for_anonymous, for_all] = [&anonymous, &stranger].map(|requester| question.ways(world, requester));
    let mut left_out = vec![Vec::new(); for_all.len()];
    let requesters: Vec<_> = accounts.map(|dn| (dn, user(dn))).collect();
    let mut listed = AHashMap::<Way, Vec<&Dn>>::new();
    for (dn, requester) in &requesters {
        let ways = question.ways(world, requester);
        for (_, except) in for_all.iter().zip(&mut left_out).filter(|(way, _)| !ways.contains(way)) {
            except.push(*dn);
        }
        ways.into_iter().filter(|way| !for_all.contains(way)).for_each(|way| listed.entry(way).or_default().push(dn));
    }

    // Two permissions of one ACI may come to the same.
    let mut merged = BTreeMap::<_, Vec<&Dn>>::new();
    let key = |who, way: &Way| {
        let conditions: Vec<_> = way.provisos.iter().map(Condition::new).collect();
        (who, AciRef::new(way.allow.holder.dn(), way.allow.aci), conditions)
    };
    for (way, except) in for_all.iter().zip(left_out) {
        let who = if for_anonymous.contains(way) { Audience::Anyone } else { Audience::All };
        let earlier = merged.entry(key(who, way)).or_insert_with(|| except.clone());
        let except: ahash::AHashSet<_> = except.into_iter().collect();
        earlier.retain(|dn| except.contains(dn));
    }
    for way in for_anonymous.iter().filter(|way| !for_all.contains(way)) {
        merged.entry(key(Audience::Anonymous, way)).or_default();
    }
    listed.into_iter().for_each(|(way, dns)| merged.entry(key(Audience::Listed, &way)).or_default().extend(dns));

    let grants = merged.into_iter().map(|((who, aci, conditions), dns)| {
        let (names, none) = (Names::new(dns, question.limit), Names::default());
        let (accounts, except) = if who == Audience::Listed { (names, none) } else { (none, names) };
        Grant { aci, who, accounts, except, conditions }
    });
    grants.collect()
}

impl Question<'_> {
    fn ways<'a>(&self, world: World<'a>, requester: &'a Requester) -> Vec<Way<'a>> {
        access(&world.evaluator(requester), self.entry, self.right).prospect(self.right, self.attributes).ways
    }
}
