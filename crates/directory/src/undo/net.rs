//! What a commit came to for each entry, however many steps it took.

use std::collections::{BTreeMap, HashSet};

use alder_model::{Dn, Schema};
use alder_plugins::{DNA, member_of};
use alder_storage::commit::{AttributeChange, Change, ChangeKind};

use crate::State;
use crate::config::PLUGINS;
use crate::history::trail::names;

/// When something is reversed, and how much it matters if it cannot be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// What was asked for. Reversing it has the plugins reverse much of the rest.
    Requested,
    Plugin,
    /// The class that the memberOf plugin lends an entry. It must stay while the entry is in any group.
    Tidying,
}

pub struct Net {
    pub id: u64,
    /// Its name before the commit, or that with which it was added.
    pub name: Dn,
    pub last_name: Dn,
    pub was_added: bool,
    pub was_deleted: bool,
    pub was_renamed: bool,
    /// Of the add, delete or rename.
    pub phase: Phase,
    pub attributes: Vec<NetValues>,
    /// Of its last change in the commit.
    position: usize,
}

pub struct NetValues {
    pub name: String,
    pub phase: Phase,
    pub lost: Vec<Vec<u8>>,
    pub gained: HashSet<Vec<u8>>,
}

impl Phase {
    /// Of a change that this request set off. In a task's commit, which has no request, the plugin's work counts as one.
    pub fn of(request: Option<&Change>) -> Self {
        if request.is_some() { Self::Plugin } else { Self::Requested }
    }
}

/// The entry that was changed last comes first.
pub fn of<'c>(changes: impl Iterator<Item = (&'c Change, Phase)>, state: State) -> Vec<Net> {
    let (mut entries, mut renames) = (BTreeMap::<u64, Net>::new(), Vec::<(Dn, Dn)>::new());
    let derived = Derived::of(state);
    // A counter never goes back, so that no number is given out twice.
    for (position, (change, phase)) in changes.enumerate().filter(|(_, (change, _))| !is_by(change, DNA.name)) {
        let Some((before, after)) = names(change, state) else { continue };
        let net = entries.entry(change.entry).or_insert_with(|| {
            let name = renames.iter().rfold(before.clone(), |name, (old, new)| name.moved(new, old).unwrap_or(name));
            Net::new(change.entry, name)
        });
        (net.position, net.last_name) = (position, after.clone());
        match change.kind {
            ChangeKind::Add { .. } => net.was_added = true,
            ChangeKind::Delete => net.was_deleted = true,
            ChangeKind::Rename { .. } => {
                net.was_renamed = true;
                renames.push((before, after));
            }
            ChangeKind::Modify => {}
        }
        if change.kind != ChangeKind::Modify {
            net.phase = net.phase.min(phase);
        }
        for attribute in change.attributes.iter().filter(|it| !derived.holds(&it.name, state.schema())) {
            let is_lent = attribute.name == "objectClass" && is_by(change, member_of::REGISTRATION.name);
            net.note(attribute, if is_lent { Phase::Tidying } else { phase });
        }
    }
    let mut entries: Vec<_> = entries.into_values().filter(|net| !(net.was_added && net.was_deleted)).collect();
    entries.iter_mut().flat_map(|net| &mut net.attributes).for_each(NetValues::cancel_out);
    entries.sort_by_key(|net| std::cmp::Reverse(net.position));
    entries
}

pub fn is_by(change: &Change, plugin: &str) -> bool {
    change.cause.as_ref().is_some_and(|cause| cause.plugin.eq_ignore_ascii_case(plugin))
}

/// The attributes that follow from the rest, and so are never written back.
pub struct Derived {
    member_of: Option<String>,
}

impl Derived {
    pub fn of(state: State) -> Self {
        let (plugin, schema) = (member_of::REGISTRATION.name, state.schema());
        let member_of = || {
            let settings = state.find(&state.parse_dn(&format!("cn={plugin},{PLUGINS}")).ok()?)?;
            let name = settings.values_named("memberOfAttr", schema).next()?.text()?;
            Some(schema.find_attribute(name)?.name().to_owned())
        };
        Self { member_of: state.chain().is_on(plugin).then(member_of).flatten() }
    }

    pub fn holds(&self, name: &str, schema: &Schema) -> bool {
        self.member_of.as_deref() == Some(name)
            || schema.describe(name).is_ok_and(|named| schema.attribute(named.id).definition.no_user_modification)
    }
}

impl Net {
    fn new(id: u64, name: Dn) -> Self {
        let (was_added, was_deleted, was_renamed, last_name) = (false, false, false, name.clone());
        let (phase, attributes) = (Phase::Plugin, Vec::new());
        Self { id, name, last_name, was_added, was_deleted, was_renamed, phase, attributes, position: 0 }
    }

    fn note(&mut self, AttributeChange { name, removed, added }: &AttributeChange, phase: Phase) {
        let at = self.attributes.iter().position(|known| known.name == *name).unwrap_or_else(|| {
            self.attributes.push(NetValues { name: name.clone(), phase, lost: Vec::new(), gained: HashSet::new() });
            self.attributes.len() - 1
        });
        let values = &mut self.attributes[at];
        values.phase = values.phase.min(phase);
        values.lost.extend(removed.iter().filter(|value| !values.gained.remove(*value)).cloned());
        values.gained.extend(added.iter().cloned());
    }
}

impl NetValues {
    /// A value that went and came back has only changed its place.
    fn cancel_out(&mut self) {
        self.lost.retain(|value| !self.gained.remove(value));
    }
}
