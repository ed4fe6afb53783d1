//! How one entry should end up, and the request that brings it closer.

use std::collections::HashSet;

use alder_model::request::{Modification, ModifyKind, ModifyRequest, RenameRequest, WriteRequest};
use alder_model::{Dn, Entry, RawAttribute, RawEntry, Schema, Value};
use alder_plugins::managed_entry_unlinking;
use alder_storage::EntryId;

use super::net::{Derived, Phase};
use crate::State;
use crate::account::secrets::holds_passwords;

pub struct Goal {
    /// The entry's id in the commit.
    pub entry: u64,
    pub phase: Phase,
    pub aim: Aim,
    pub values: Vec<Values>,
    /// How many requests have been made for it.
    pub requests: usize,
}

pub enum Aim {
    Absent(EntryId),
    /// With the goal's values and no others.
    Present(Dn),
    Named {
        id: EntryId,
        name: Dn,
        delete_old_rdn: bool,
    },
    Values(EntryId),
}

pub struct Values {
    pub name: String,
    pub wanted: Vec<Vec<u8>>,
    pub unwanted: Vec<Vec<u8>>,
    /// Whether all that is not wanted must go.
    pub is_exact: bool,
}

impl Goal {
    pub fn new(entry: u64, phase: Phase, aim: Aim, values: Vec<Values>) -> Self {
        Self { entry, phase, aim, values, requests: 0 }
    }

    /// `None` once it is reached.
    pub fn next_request(&self, state: State) -> Option<WriteRequest> {
        let schema = state.schema();
        match &self.aim {
            Aim::Absent(id) => {
                let entry = state.data.get(*id)?;
                let delete = || WriteRequest::Delete { dn: entry.dn().to_string() };
                Some(modify(entry, managed_entry_unlinking(entry, schema)).unwrap_or_else(delete))
            }
            Aim::Present(name) => match state.data.find(name) {
                Some(entry) => {
                    let (derived, names) = (Derived::of(state), entry.attributes().map(|it| it.name(schema)));
                    let is_surplus = |name: &&str| !derived.holds(name, schema) && !self.concerns(name);
                    let surplus: Vec<_> =
                        names.filter(is_surplus).map(|name| Values::exactly(name, Vec::new())).collect();
                    self.modify(entry, self.values.iter().chain(&surplus), schema)
                }
                None => {
                    let attributes = self.values.iter().filter(|values| !values.wanted.is_empty());
                    let attributes = attributes.map(|it| RawAttribute::new(&it.name, it.wanted.clone())).collect();
                    Some(WriteRequest::Add(RawEntry { dn: name.to_string(), attributes }))
                }
            },
            Aim::Named { id, name, delete_old_rdn } => {
                let present = state.data.get(*id)?.dn();
                let is_moved = present.parent_key() != name.parent_key();
                (is_moved || present.rdn_text() != name.rdn_text()).then(|| {
                    WriteRequest::Rename(RenameRequest {
                        dn: present.to_string(),
                        new_rdn: name.rdn_text().to_owned(),
                        delete_old_rdn: *delete_old_rdn,
                        new_superior: is_moved.then(|| name.parent().to_string()),
                    })
                })
            }
            Aim::Values(id) => self.modify(state.data.get(*id)?, self.values.iter(), schema),
        }
    }

    /// For entries that must name each other to be accepted: an add without the references to what is not back yet.
    pub fn add_without_references(&self, returning: &HashSet<String>, state: State) -> Option<WriteRequest> {
        let (WriteRequest::Add(mut entry), schema) = (self.next_request(state)?, state.schema()) else { return None };
        let is_awaited = |dn: Dn| returning.contains(dn.key()) && state.data.find(&dn).is_none();
        for RawAttribute { name, values } in &mut entry.attributes {
            if schema.describe(name).is_ok_and(|named| schema.attribute(named.id).holds_dns()) {
                values.retain(|value| !Dn::from_value(value, schema).is_ok_and(is_awaited));
            }
        }
        entry.attributes.retain(|attribute| !attribute.values.is_empty());
        Some(WriteRequest::Add(entry))
    }

    pub fn concerns(&self, attribute: &str) -> bool {
        self.values.iter().any(|values| values.name == attribute)
    }

    /// The first request names the values that go, so it is refused if they change before it is applied.
    fn modify<'v>(
        &self,
        entry: &Entry,
        all: impl Iterator<Item = &'v Values>,
        schema: &Schema,
    ) -> Option<WriteRequest> {
        let (is_follow_up, mut changes) = (self.requests > 0, Vec::new());
        for values in all {
            let change = |(kind, list)| Modification { kind, attribute: RawAttribute::new(&values.name, list) };
            let (remove, add) = values.difference(entry, schema);
            let steps = [(ModifyKind::Delete, remove), (ModifyKind::Add, add)].map(change);
            let mut steps = steps.into_iter().filter(|step| !step.attribute.values.is_empty()).peekable();
            match steps.peek() {
                // A password that was stored in the clear is hashed on its way back, and so never looks restored.
                Some(step) if is_follow_up && holds_passwords(&step.attribute, schema) => {}
                // What the server wrote for the request before may hold the time, and then differs when it is applied.
                Some(_) if is_follow_up && values.is_exact => {
                    changes.push(change((ModifyKind::Replace, values.wanted.clone())));
                }
                _ => changes.extend(steps),
            }
        }
        modify(entry, changes)
    }
}

fn modify(entry: &Entry, changes: Vec<Modification>) -> Option<WriteRequest> {
    (!changes.is_empty()).then(|| WriteRequest::Modify(ModifyRequest { dn: entry.dn().to_string(), changes }))
}

impl Values {
    pub fn exactly(name: &str, wanted: Vec<Vec<u8>>) -> Self {
        Self { name: name.to_owned(), wanted, unwanted: Vec::new(), is_exact: true }
    }

    /// The values to remove from the entry, and those to add.
    pub fn difference(&self, entry: &Entry, schema: &Schema) -> (Vec<Vec<u8>>, Vec<Vec<u8>>) {
        let Ok(named) = schema.describe(&self.name) else { return Default::default() };
        let normal = |value: &Vec<u8>| schema.attribute(named.id).equality.normal_form(value, schema);
        let wanted: HashSet<&[u8]> = self.wanted.iter().map(Vec::as_slice).collect();
        let unwanted: HashSet<Vec<u8>> = self.unwanted.iter().map(normal).collect();
        let goes = |value: &Value| !wanted.contains(value.raw) && (self.is_exact || unwanted.contains(value.normal));
        let (gone, kept) = entry.values_named(&self.name, schema).partition::<Vec<_>, _>(goes);

        let mut held: HashSet<Vec<u8>> = kept.iter().map(|value| value.normal.to_vec()).collect();
        let missing = self.wanted.iter().filter(|value| held.insert(normal(value)));
        (gone.iter().map(|value| value.raw.to_vec()).collect(), missing.cloned().collect())
    }
}
