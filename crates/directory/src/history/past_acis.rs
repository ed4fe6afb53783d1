//! The ACIs as they were at a point of the log.

use std::collections::HashMap;
use std::sync::Arc;

use alder_acl::Policy;
use alder_model::{AttrId, Dn, Editor, Entry};
use alder_storage::commit::{AttributeChange, Change, ChangeKind};
use alder_storage::{Data, EntryId, StoredEntry};

use crate::State;

pub struct PastAcis<'a> {
    state: State<'a>,
    /// By the keys of their names. Each has nothing but its `aci`.
    holders: HashMap<String, Entry>,
    /// The last answer of [`Self::over`], while it holds.
    compiled: Option<(Dn, Policy)>,
    /// Whether no change has been gone back over yet.
    is_present: bool,
}

impl<'a> PastAcis<'a> {
    pub fn of(state: State<'a>) -> Self {
        let holders = state.policy().holders().filter_map(|holder| {
            let values: Vec<_> = state.data.find(holder.dn())?.values(AttrId::ACI).map(|value| value.raw).collect();
            let mut editor = Editor::new(holder.dn().clone(), state.schema());
            editor.replace(&AttrId::ACI.into(), &values);
            Some((holder.dn().key().to_owned(), editor.finish()))
        });
        Self { state, holders: holders.collect(), compiled: None, is_present: true }
    }

    pub fn is_affected_by(change: &Change) -> bool {
        matches!(change.kind, ChangeKind::Rename { .. }) || acis_in(change).is_some()
    }

    /// Goes back over a change to the entry that had these names before and after it.
    pub fn rewind(&mut self, change: &Change, before: &Dn, after: &Dn) {
        let mut touched = Vec::new();
        if before != after {
            let moved: Vec<_> = self.holders.extract_if(|_, holder| holder.dn().is_within(after)).collect();
            for (_, holder) in moved {
                let Some(name) = holder.dn().moved(after, before) else { continue };
                touched = vec![before, after];
                self.holders.insert(name.key().to_owned(), holder.with_dn(name));
            }
        }
        if let Some(AttributeChange { removed, added, .. }) = acis_in(change) {
            let held = self.holders.remove(before.key()).unwrap_or_default().with_dn(before.clone());
            let mut editor = held.edit(self.state.schema());
            added.iter().for_each(|value| _ = editor.remove(&AttrId::ACI.into(), value));
            removed.iter().for_each(|value| _ = editor.add(&AttrId::ACI.into(), value));
            self.holders.insert(before.key().to_owned(), editor.finish());
            touched.push(before);
        }
        self.is_present &= touched.is_empty();
        self.compiled.take_if(|(name, _)| touched.iter().any(|touched| name.is_within(touched)));
    }

    /// A policy that holds for the entry of this name.
    pub fn over(&mut self, dn: &Dn) -> Policy {
        match &self.compiled {
            _ if self.is_present => self.state.policy().clone(),
            Some((name, policy)) if name == dn => policy.clone(),
            _ => self.compiled.insert((dn.clone(), self.compile(dn))).1.clone(),
        }
    }

    fn compile(&self, dn: &Dn) -> Policy {
        let line = dn.ancestor_keys().chain([""]).filter_map(|key| self.holders.get(key));
        let entries = line.zip(1..).map(|(entry, id)| Arc::new(StoredEntry::new(EntryId(id), None, entry.clone())));
        let holders = Data::from_entries(Arc::clone(self.state.data.schema()), entries.collect(), Default::default());
        Policy::compile(&holders).with_dynamic_groups_of(self.state.policy())
    }
}

fn acis_in(change: &Change) -> Option<&AttributeChange> {
    change.attributes.iter().find(|attribute| attribute.name.eq_ignore_ascii_case("aci"))
}
