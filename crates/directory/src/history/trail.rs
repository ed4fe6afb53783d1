//! The root DN's view: every entry that has had a name, followed back through its renames.

use std::collections::BTreeMap;

use alder_model::{Dn, LdapError, ResultCode};
use alder_storage::EntryId;
use alder_storage::commit::{Change, ChangeKind, Commit};

use super::log::Log;
use super::{Changed, Event, Request, with_requests};
use crate::State;
use crate::effect::{Effect, Operation};

pub struct Trail<'a> {
    state: State<'a>,
    name: Dn,
    /// By id, with their names at the point reached. One that is deleted later has none yet.
    entries: BTreeMap<u64, Option<Dn>>,
}

impl<'a> Trail<'a> {
    /// If the name is free now, the last entry to have had it is followed to this day, under whatever name.
    pub fn of_name(name: Dn, state: State<'a>, log: &Log) -> Result<Self, LdapError> {
        let id = match state.data.find(&name) {
            Some(entry) => entry.id.0.into(),
            None => last_holder(&name, state, log)?,
        };
        let present = id.try_into().ok().and_then(|id| state.data.get(EntryId(id)));
        Ok(Self { state, name, entries: [(id, present.map(|entry| entry.dn().clone()))].into() })
    }

    pub fn step_back(&mut self, commit: &Commit) -> Option<Event> {
        let mut shown = Vec::new();
        for (change, request) in with_requests(commit).collect::<Vec<_>>().into_iter().rev() {
            let Some((before, after)) = names(change, self.state) else { continue };
            if matches!(change.kind, ChangeKind::Rename { .. }) {
                let others = self.entries.iter_mut().filter(|(id, _)| **id != change.entry);
                for name in others.filter_map(|(_, name)| name.as_mut()) {
                    let Some(earlier) = name.moved(&after, &before) else { continue };
                    shown.push(taken_along(&earlier, name, change));
                    *name = earlier;
                }
            }
            if self.entries.contains_key(&change.entry) || before == self.name || after == self.name {
                shown.extend(Changed::of(change, request, self.state));
                match change.kind {
                    ChangeKind::Add { .. } => self.entries.remove(&change.entry),
                    _ => self.entries.insert(change.entry, Some(before)),
                };
            }
        }
        shown.reverse();
        (!shown.is_empty()).then(|| Event::of(commit, shown))
    }
}

fn last_holder(name: &Dn, state: State, log: &Log) -> Result<u64, LdapError> {
    let has_name = |change: &&Change| names(change, state).is_some_and(|(old, new)| old == *name || new == *name);
    for commit in log.backwards() {
        if let Some(change) = commit?.changes.iter().rev().find(has_name) {
            return Ok(change.entry);
        }
    }
    Err(LdapError::new(ResultCode::NoSuchObject, format_args!("there is no entry {name}, and the log knows of none")))
}

/// The entry's names before and after a change.
pub fn names(change: &Change, state: State) -> Option<(Dn, Dn)> {
    let before = state.parse_dn(&change.dn).ok()?;
    match &change.kind {
        ChangeKind::Rename { new_dn, .. } => Some((before, state.parse_dn(new_dn).ok()?)),
        _ => Some((before.clone(), before)),
    }
}

/// The move of an entry whose ancestor was renamed.
pub fn taken_along(from: &Dn, to: &Dn, rename: &Change) -> Changed {
    let effect = Effect {
        operation: Operation::Rename,
        dn: from.to_string(),
        new_dn: Some(to.to_string()),
        attributes: Vec::new(),
        plugin: None,
        rule: None,
    };
    Changed { effect, set_off_by: Some(Request::of(rename)) }
}
