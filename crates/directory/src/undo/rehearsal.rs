//! Reaching the goals on a snapshot that nobody else sees.

use std::collections::HashSet;

use alder_acl::Requester;
use alder_model::Dn;
use alder_model::request::WriteRequest;
use alder_plugins::{AUTO_MEMBERSHIP, MANAGED_ENTRIES};
use alder_storage::EntryId;
use alder_storage::commit::{AttributeChange, Change, ChangeKind};

use super::Obstacle;
use super::goal::{Aim, Goal, Values};
use super::net::{Derived, Phase, is_by};
use crate::effect::Operation;
use crate::preview::rehearse;
use crate::{Snapshot, State};

/// A plugin may put back what a request takes away, for ever.
const MOST_REQUESTS_FOR_A_GOAL: usize = 3;

struct Rehearsal<'a> {
    snapshot: Snapshot,
    requester: &'a Requester,
    goals: Vec<Goal>,
    /// The keys of the entries that are to come back.
    returning: HashSet<String>,
    /// The values that are to come back, each with its entry's id and its attribute, in normal form.
    wanted: HashSet<(EntryId, String, Vec<u8>)>,
    requests: Vec<WriteRequest>,
}

/// The requests that were accepted, in order, and what they leave undone.
pub fn reach(goals: Vec<Goal>, snapshot: &Snapshot, requester: &Requester) -> (Vec<WriteRequest>, Vec<Obstacle>) {
    let (mut returning, mut wanted) = (HashSet::new(), HashSet::new());
    for goal in &goals {
        match &goal.aim {
            Aim::Present(name) => returning.extend([name.key().to_owned()]),
            Aim::Values(id) => wanted.extend(goal.values.iter().flat_map(|values| {
                values.wanted.iter().map(|value| identity(*id, &values.name, value, snapshot.state()))
            })),
            Aim::Absent(_) | Aim::Named { .. } => {}
        }
    }
    let mut rehearsal =
        Rehearsal { snapshot: snapshot.clone(), requester, goals, returning, wanted, requests: Vec::new() };
    // A request that is refused may be accepted after others, and a phase waits until those before it are stuck.
    let next = |goal: &Goal, rehearsal: &Rehearsal| goal.next_request(rehearsal.snapshot.state());
    let bare = |goal: &Goal, it: &Rehearsal| goal.add_without_references(&it.returning, it.snapshot.state());
    while rehearsal.advance(Phase::Requested, next)
        || rehearsal.advance(Phase::Requested, bare)
        || rehearsal.advance(Phase::Plugin, next)
        || rehearsal.advance(Phase::Tidying, next)
    {}
    let obstacles = rehearsal.goals.iter().filter_map(|goal| rehearsal.obstacle_to(goal)).collect();
    (rehearsal.requests, obstacles)
}

impl Rehearsal<'_> {
    /// Tries one request for each goal of the phase. False if none was accepted.
    fn advance(&mut self, phase: Phase, request_for: impl Fn(&Goal, &Self) -> Option<WriteRequest>) -> bool {
        let earlier = self.requests.len();
        for at in 0..self.goals.len() {
            let goal = &self.goals[at];
            if goal.phase == phase
                && goal.requests < MOST_REQUESTS_FOR_A_GOAL
                && let Some(request) = request_for(goal, self)
                && let Ok((next, Some(commit), _)) = rehearse(&request, self.requester, &self.snapshot)
            {
                let before = std::mem::replace(&mut self.snapshot, next);
                self.goals[at].requests += 1;
                match request {
                    WriteRequest::Add(_) => commit.changes.iter().for_each(|change| self.resist_provisioning(change)),
                    _ => commit.changes.iter().for_each(|change| self.keep_account_state(at, change, before.state())),
                }
                self.requests.push(request);
            }
        }
        self.requests.len() > earlier
    }

    /// To plugins an entry that returns is a new one. It must not gain a group that it had left, or never had.
    fn resist_provisioning(&mut self, change: &Change) {
        let state = self.snapshot.state();
        let is_returning = |dn: Dn| self.returning.contains(dn.key());
        let Ok(id) = change.entry.try_into().map(EntryId) else { return };
        let goal = match change.kind {
            _ if change.cause.is_none() || state.parse_dn(&change.dn).is_ok_and(is_returning) => return,
            ChangeKind::Add { .. } if is_by(change, MANAGED_ENTRIES.name) => (Aim::Absent(id), Vec::new()),
            ChangeKind::Modify if is_by(change, AUTO_MEMBERSHIP.name) => {
                let unwanted = |AttributeChange { name, added, .. }: &AttributeChange| {
                    let added = added.iter().filter(|value| !self.wanted.contains(&identity(id, name, value, state)));
                    Values {
                        name: name.clone(),
                        wanted: Vec::new(),
                        unwanted: added.cloned().collect(),
                        is_exact: false,
                    }
                };
                let derived = Derived::of(state);
                let attributes = change.attributes.iter().filter(|it| !derived.holds(&it.name, state.schema()));
                (Aim::Values(id), attributes.map(unwanted).filter(|values| !values.unwanted.is_empty()).collect())
            }
            _ => return,
        };
        self.goals.push(Goal::new(change.entry, Phase::Plugin, goal.0, goal.1));
    }

    /// To the password policy an old password is a new one. What it notes down for that is taken back.
    fn keep_account_state(&mut self, at: usize, change: &Change, before: State) {
        let (goal, schema, derived) = (&mut self.goals[at], before.schema(), Derived::of(before));
        let Aim::Values(id) = goal.aim else { return };
        let Some(entry) = before.data.get(id).filter(|_| change.cause.is_none() && goal.concerns("userPassword"))
        else {
            return;
        };
        for AttributeChange { name, .. } in &change.attributes {
            if !goal.concerns(name) && !derived.holds(name, schema) {
                let earlier = entry.values_named(name, schema).map(|value| value.raw.to_vec());
                goal.values.push(Values::exactly(name, earlier.collect()));
            }
        }
    }

    fn obstacle_to(&self, goal: &Goal) -> Option<Obstacle> {
        let request = goal.next_request(self.snapshot.state())?;
        let reason = match rehearse(&request, self.requester, &self.snapshot) {
            Err(refusal) => refusal.message,
            Ok(_) => "a plugin would change it back".to_owned(),
        };
        let operation = Operation::asked_by(&request);
        // The entry is back, if not in every detail.
        let is_detail = matches!(goal.aim, Aim::Present(_)) && operation == Operation::Modify;
        let message = format!("cannot {} {}: {reason}", operation.name(), request.dn());
        Some(Obstacle { entry: goal.entry, phase: if is_detail { Phase::Plugin } else { goal.phase }, message })
    }
}

fn identity(entry: EntryId, attribute: &str, value: &[u8], state: State) -> (EntryId, String, Vec<u8>) {
    let normal = state.schema().find_attribute(attribute).map(|kind| kind.equality.normal_form(value, state.schema()));
    (entry, attribute.to_owned(), normal.unwrap_or_else(|| value.to_vec()))
}
