//! From what a commit did to the goals that reverse it, keeping what has been done since.

use std::collections::HashSet;

use alder_model::{Description, Dn, Entry};
use alder_storage::{EntryId, StoredEntry};

use super::Obstacle;
use super::goal::{Aim, Goal, Values};
use super::later::Later;
use super::net::{Net, NetValues, Phase};
use crate::State;

pub struct Plan<'a> {
    pub goals: Vec<Goal>,
    pub obstacles: Vec<Obstacle>,
    pub warnings: Vec<String>,
    state: State<'a>,
    later: &'a Later,
    /// The keys of the names that the commit took away.
    returning: HashSet<String>,
}

impl<'a> Plan<'a> {
    pub fn of(entries: Vec<Net>, later: &'a Later, state: State<'a>) -> Self {
        let returning = entries.iter().filter(|net| net.was_deleted || net.was_renamed);
        let returning = returning.map(|net| net.name.key().to_owned()).collect();
        let mut plan = Self { goals: Vec::new(), obstacles: Vec::new(), warnings: Vec::new(), state, later, returning };
        for net in &entries {
            let present = net.id.try_into().ok().and_then(|id| state.data.get(EntryId(id)));
            match present {
                _ if net.was_deleted => plan.bring_back(net),
                Some(entry) if net.was_added => plan.take_away(net, entry),
                None if net.was_added => {}
                Some(entry) => plan.change_back(net, entry),
                None => plan.change_namesake_back(net),
            }
        }
        if plan.goals.iter().any(|goal| matches!(goal.aim, Aim::Present(_))) {
            plan.warnings.push("an entry that is added again gets a new entryUUID, nsUniqueId and timestamps".into());
        }
        plan
    }

    fn bring_back(&mut self, net: &Net) {
        let name = self.later.follow_parent(&net.name);
        if self.state.data.find(&name).is_some() {
            return self.give_up(net, net.phase, format!("{name} cannot be added again: the name is taken"));
        }
        let values = net.attributes.iter().map(|it| Values::exactly(&it.name, self.still_valid(it, &name))).collect();
        self.goals.push(Goal::new(net.id, net.phase, Aim::Present(name), values));
    }

    fn take_away(&mut self, net: &Net, entry: &StoredEntry) {
        if let Some(commit) = self.later.change_to(net.id, |_| true).max(self.later.rename_of(net.id)) {
            self.warnings.push(format!("{} is deleted, though commit {commit} has changed it since", entry.dn()));
        }
        self.goals.push(Goal::new(net.id, net.phase, Aim::Absent(entry.id), Vec::new()));
    }

    /// The entry may have been deleted and brought back, which gives it another id.
    fn change_namesake_back(&mut self, net: &Net) {
        let (name, phases) = (self.later.follow(&net.last_name), net.attributes.iter().map(|values| values.phase));
        let Some(phase) = phases.chain(net.was_renamed.then_some(net.phase)).min() else { return };
        match self.state.data.find(&name) {
            Some(entry) => {
                self.warnings.push(format!("{name} has been deleted and added again since"));
                self.change_back(net, entry);
            }
            None => self.give_up(net, phase, format!("{name} has been deleted since")),
        }
    }

    fn change_back(&mut self, net: &Net, entry: &StoredEntry) {
        if net.was_renamed {
            let name = self.later.follow_parent(&net.name);
            let is_elsewhere = ![&name, &self.later.follow_parent(&net.last_name)].contains(&entry.dn());
            if let Some(commit) = self.later.rename_of(net.id).filter(|_| is_elsewhere) {
                return self.give_up(net, net.phase, format!("commit {commit} has renamed {} again", net.last_name));
            }
            let delete_old_rdn = has_gained_its_rdn(net, entry, self.state);
            self.goals.push(Goal::new(
                net.id,
                net.phase,
                Aim::Named { id: entry.id, name, delete_old_rdn },
                Vec::new(),
            ));
        }
        for phase in [Phase::Requested, Phase::Plugin, Phase::Tidying] {
            let attributes = net.attributes.iter().filter(|values| values.phase == phase);
            let values: Vec<_> = attributes.filter_map(|values| self.values_back(net, values, entry)).collect();
            if !values.is_empty() {
                self.goals.push(Goal::new(net.id, phase, Aim::Values(entry.id), values));
            }
        }
    }

    fn values_back(&mut self, net: &Net, values: &NetValues, entry: &Entry) -> Option<Values> {
        let schema = self.state.schema();
        let named = schema.describe(&values.name).ok()?;
        let (kind, present) = (schema.attribute(named.id), entry.attribute(&named));
        let is_there =
            |value: &Vec<u8>| present.is_some_and(|it| it.contains(&kind.equality.normal_form(value, schema)));
        let followed = |value: &Vec<u8>| self.target(value, &named).map(|(_, now)| now.as_str().into());
        let unwanted =
            values.gained.iter().map(|it| followed(it).filter(|_| !is_there(it)).unwrap_or_else(|| it.clone()));
        let unwanted = unwanted.collect();
        let reverse = Values {
            name: values.name.clone(),
            wanted: self.still_valid(values, entry.dn()),
            unwanted,
            is_exact: false,
        };
        let (remove, add) = reverse.difference(entry, schema);
        if remove.is_empty() && add.is_empty() {
            return None;
        }

        let kept = present.iter().flat_map(|it| it.values()).map(|value| value.raw);
        let kept = kept.filter(|value| !remove.iter().any(|removed| removed == value));
        let is_one_of_a_kind = kind.definition.single_valued || kind.is_secret;
        if let Some(commit) = self.later.change_to(net.id, |name| name == values.name) {
            let is_overwritten =
                !reverse.unwanted.iter().all(is_there) || (is_one_of_a_kind && kept.clone().count() > 0);
            let since = format!("commit {commit} has changed `{}` of {} since", values.name, entry.dn());
            if is_overwritten && !add.is_empty() {
                // Binds keep changing what comes with a password.
                let is_account_state =
                    kind.is_operational() && net.attributes.iter().any(|it| it.name == "userPassword");
                self.give_up(net, if is_account_state { Phase::Tidying } else { values.phase }, since);
                return None;
            }
            if values.phase == Phase::Requested {
                self.warnings.push(format!("{since}; its other values stay"));
            }
        }
        // The server may write its own values along with these, as it does for a password.
        let outcome = || Values::exactly(&values.name, kept.map(<[u8]>::to_vec).chain(add).collect());
        Some(if is_one_of_a_kind { outcome() } else { reverse })
    }

    /// The lost values, but with references following their entries: renamed along with them, or gone with them.
    fn still_valid(&mut self, values: &NetValues, holder: &Dn) -> Vec<Vec<u8>> {
        let Ok(named) = self.state.schema().describe(&values.name) else { return values.lost.clone() };
        let mut valid = Vec::with_capacity(values.lost.len());
        for value in &values.lost {
            match self.target(value, &named) {
                None => valid.push(value.clone()),
                Some((then, now)) if self.is_returning(&then) || self.state.data.find(&now).is_some() => {
                    valid.push(now.as_str().into());
                }
                Some((then, _)) => {
                    self.warnings.push(format!("`{}` of {holder} stays without {then}, which is gone", values.name));
                }
            }
        }
        valid
    }

    /// The name in a value and what has become of it, if anything has.
    fn target(&self, value: &[u8], attribute: &Description) -> Option<(Dn, Dn)> {
        let schema = self.state.schema();
        let then = schema.attribute(attribute.id).holds_dns().then(|| Dn::from_value(value, schema).ok())??;
        let is_returning = self.returning.contains(then.key());
        let follow = || if is_returning { self.later.follow_parent(&then) } else { self.later.follow(&then) };
        let now = self.later.has_vacated(&then).then(follow)?;
        Some((then, now))
    }

    fn is_returning(&self, name: &Dn) -> bool {
        name.ancestor_keys().any(|key| self.returning.contains(key))
    }

    fn give_up(&mut self, net: &Net, phase: Phase, message: String) {
        self.obstacles.push(Obstacle { entry: net.id, phase, message });
    }
}

/// Whether renaming it back may take the values of its present RDN away.
fn has_gained_its_rdn(net: &Net, entry: &Entry, state: State) -> bool {
    let (schema, earlier) = (state.schema(), net.name.rdn_values());
    entry.dn().rdn_values().iter().all(|part| {
        let name = schema.find_attribute(&part.name).map_or(&*part.name, |kind| kind.name());
        let has_come = |it: &NetValues| it.name == name && part.values.iter().all(|value| it.gained.contains(value));
        earlier.contains(part) || net.attributes.iter().any(has_come)
    })
}
