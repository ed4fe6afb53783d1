//! The requester's groups, found upwards from the requester. The size of a group plays no part.

use ahash::AHashMap;
use alder_model::{AttrId, Dn, Entry};
use alder_storage::{Data, StoredEntry};

use super::Evaluator;
use crate::truth::{Truth, any};

const GROUP_CLASSES: [&[u8]; 4] = [b"groupofnames", b"groupofuniquenames", b"groupofurls", b"groupofcertificates"];

#[derive(Default)]
pub struct Groups<'a> {
    memberships: Vec<Membership<'a>>,
    /// Positions in `memberships`, by the key of the group.
    positions: AHashMap<&'a str, usize>,
}

pub struct Membership<'a> {
    pub group: &'a StoredEntry,
    /// Undefined if it rests on a `memberURL` that cannot be evaluated.
    pub truth: Truth,
    /// The membership that leads to this one, unless this is direct.
    through: Option<usize>,
}

impl<'a> Groups<'a> {
    pub fn of(evaluator: &Evaluator<'a>) -> Self {
        let (mut groups, data) = (Self::default(), evaluator.view.data);
        let Some(dn) = evaluator.dn() else { return groups };
        let mut doubtful = Vec::new();
        groups.join_those_listing(dn, Truth::True, None, data);
        for (id, searches) in evaluator.policy.member_urls() {
            match any(searches.iter().map(|search| evaluator.finds_requester(search))) {
                Truth::True => data.get(id).into_iter().for_each(|group| groups.join(group, Truth::True, None)),
                Truth::Undefined => doubtful.extend(data.get(id)),
                Truth::False => {}
            }
        }
        groups.follow_nesting(0, data);
        // These come last, so that a group which is also reached for certain counts as certain.
        let certain = groups.memberships.len();
        doubtful.into_iter().for_each(|group| groups.join(group, Truth::Undefined, None));
        groups.follow_nesting(certain, data);
        groups
    }

    pub fn memberships(&self) -> &[Membership<'a>] {
        &self.memberships
    }

    pub fn find(&self, key: &str) -> Option<&Membership<'a>> {
        self.memberships.get(*self.positions.get(key)?)
    }

    /// A shortest way to a group, from the one that the requester is directly in.
    pub fn chain(&self, last: &Membership) -> Vec<Dn> {
        let inwards = std::iter::successors(Some(last), |membership| self.memberships.get(membership.through?));
        let mut chain: Vec<_> = inwards.map(|membership| membership.group.dn().clone()).collect();
        chain.reverse();
        chain
    }

    fn follow_nesting(&mut self, mut next: usize, data: &'a Data) {
        while let Some(&Membership { group, truth, .. }) = self.memberships.get(next) {
            self.join_those_listing(group.dn(), truth, Some(next), data);
            next += 1;
        }
    }

    fn join_those_listing(&mut self, member: &Dn, truth: Truth, through: Option<usize>, data: &'a Data) {
        for attribute in [AttrId::MEMBER, AttrId::UNIQUE_MEMBER] {
            data.holders_of(attribute, member.key().as_bytes())
                .into_iter()
                .for_each(|group| self.join(group, truth, through));
        }
    }

    fn join(&mut self, group: &'a StoredEntry, truth: Truth, through: Option<usize>) {
        let next = self.memberships.len();
        if is_group(group) && *self.positions.entry(group.dn().key()).or_insert(next) == next {
            self.memberships.push(Membership { group, truth, through });
        }
    }
}

pub fn is_group(entry: &Entry) -> bool {
    entry.values(AttrId::OBJECT_CLASS).any(|class| GROUP_CLASSES.contains(&class.normal))
}
