//! The making of one commit. It keeps the tree and the indexes whole, and leaves every other rule to its callers.

mod replay;

use std::sync::Arc;

use alder_model::entry::Delta;
use alder_model::{AttrId, Dn, Entry, LdapError, ResultCode, Schema, Value};

use crate::commit::{AttributeChange, Cause, Change, ChangeKind, Commit, Origin};
use crate::{Data, EntryId, StoredEntry, definitions_in};

/// After an error it may hold half a change: roll it back or drop it.
#[derive(Debug)]
pub struct Transaction {
    data: Data,
    changes: Vec<Change>,
    cause: Option<Cause>,
}

#[derive(Debug)]
pub struct Savepoint {
    data: Data,
    changes: usize,
}

/// An entry before and after a change.
#[derive(Debug, Clone, Default)]
pub struct Applied {
    pub before: Option<Arc<StoredEntry>>,
    pub after: Option<Arc<StoredEntry>>,
    /// The descendants that a rename took along, before and after, parents first.
    pub moved: Vec<(Arc<StoredEntry>, Arc<StoredEntry>)>,
}

#[derive(Debug, thiserror::Error)]
enum TreeError {
    #[error("there is already an entry of that name")]
    NameTaken,
    #[error("the entry has entries below it")]
    HasChildren,
    #[error("the entry does not exist")]
    Missing,
    #[error("an entry cannot move below itself")]
    BelowItself,
    #[error("the entry cannot be renamed while the suffix {0} lies below it")]
    SuffixBelow(Dn),
    #[error("all entry numbers are used up; export and import the directory to number it afresh")]
    OutOfIds,
    #[error("commit {0} does not follow from this state")]
    Diverged(u64),
}

impl From<TreeError> for LdapError {
    fn from(cause: TreeError) -> Self {
        let code = match cause {
            TreeError::NameTaken => ResultCode::EntryAlreadyExists,
            TreeError::HasChildren => ResultCode::NotAllowedOnNonLeaf,
            TreeError::Missing => ResultCode::NoSuchObject,
            TreeError::SuffixBelow(_) => ResultCode::AffectsMultipleDsas,
            TreeError::BelowItself | TreeError::OutOfIds => ResultCode::UnwillingToPerform,
            TreeError::Diverged(_) => ResultCode::Other,
        };
        Self::new(code, cause)
    }
}

impl Transaction {
    pub fn new(data: Data) -> Self {
        Self { data, changes: Vec::new(), cause: None }
    }

    /// The data with every change so far.
    pub fn data(&self) -> &Data {
        &self.data
    }

    /// For changes to indexes, which are no part of a commit.
    pub fn data_mut(&mut self) -> &mut Data {
        &mut self.data
    }

    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// Names the cause of the changes that follow, and returns the one before.
    pub fn set_cause(&mut self, cause: Option<Cause>) -> Option<Cause> {
        std::mem::replace(&mut self.cause, cause)
    }

    pub fn savepoint(&self) -> Savepoint {
        Savepoint { data: self.data.clone(), changes: self.changes.len() }
    }

    pub fn roll_back(&mut self, savepoint: Savepoint) {
        self.data = savepoint.data;
        self.changes.truncate(savepoint.changes);
    }

    /// The entry's name takes its parent's spelling. Without a parent it is the top of a suffix.
    pub fn add(&mut self, entry: Entry, parent: Option<EntryId>) -> Result<Applied, LdapError> {
        let id = EntryId(self.data.head.next_entry_id.try_into().map_err(|_| TreeError::OutOfIds)?);
        let after = self.place(id, parent, entry)?;
        self.data.head.next_entry_id += 1;
        self.data.tree.insert(&after);
        self.data.length += 1;
        self.record(ChangeKind::Add { parent: parent.map(|parent| parent.0.into()) }, None, Some(after))
    }

    /// `entry` keeps the name that it had.
    pub fn modify(&mut self, id: EntryId, entry: Entry) -> Result<Applied, LdapError> {
        let before = self.existing(id)?;
        let after = Arc::new(StoredEntry::new(id, before.parent, entry.with_dn(before.dn().clone())));
        self.record(ChangeKind::Modify, Some(before), Some(after))
    }

    /// `entry` has the new name and values.
    pub fn rename(&mut self, id: EntryId, entry: Entry, parent: Option<EntryId>) -> Result<Applied, LdapError> {
        let before = self.existing(id)?;
        if entry.dn() != before.dn() && entry.dn().is_within(before.dn()) {
            return Err(TreeError::BelowItself.into());
        }
        let after = self.place(id, parent, entry)?;
        let descendants: Vec<_> = self.data.subtree(before.dn()).into_iter().skip(1).cloned().collect();
        descendants.iter().chain([&before]).for_each(|entry| self.data.tree.remove(entry));
        self.data.tree.insert(&after);
        self.data.entries.insert(id.0, Arc::clone(&after));

        let mut moved = Vec::with_capacity(descendants.len());
        for old in descendants {
            let parent = old.parent.ok_or_else(|| TreeError::SuffixBelow(old.dn().clone()))?;
            let new = self.place(old.id, Some(parent), Entry::clone(&old))?;
            self.data.tree.insert(&new);
            self.data.entries.insert(new.id.0, Arc::clone(&new));
            moved.push((old, new));
        }
        let kind = ChangeKind::Rename { new_dn: after.dn().to_string(), new_parent: parent.map(|id| id.0.into()) };
        Ok(Applied { moved, ..self.record(kind, Some(before), Some(after))? })
    }

    pub fn delete(&mut self, id: EntryId) -> Result<Applied, LdapError> {
        let before = self.existing(id)?;
        if self.data.child_count(before.dn()) > 0 {
            return Err(TreeError::HasChildren.into());
        }
        self.data.tree.remove(&before);
        self.data.length -= 1;
        self.record(ChangeKind::Delete, Some(before), None)
    }

    /// The new data, and its record unless nothing changed.
    pub fn commit(mut self, origin: Origin) -> (Data, Option<Commit>) {
        if self.changes.is_empty() {
            return (self.data, None);
        }
        self.data.head.commit += 1;
        let commit = Commit { number: self.data.head.commit, origin, changes: self.changes };
        (self.data, Some(commit))
    }

    fn existing(&self, id: EntryId) -> Result<Arc<StoredEntry>, TreeError> {
        self.data.get(id).cloned().ok_or(TreeError::Missing)
    }

    fn place(&self, id: EntryId, parent: Option<EntryId>, entry: Entry) -> Result<Arc<StoredEntry>, LdapError> {
        let dn = match parent {
            Some(parent) => entry.dn().rdn().under(self.data.get(parent).ok_or(TreeError::Missing)?.dn()),
            None => entry.dn().clone(),
        };
        dn.check_limits()?;
        if self.data.find(&dn).is_some_and(|holder| holder.id != id) {
            return Err(TreeError::NameTaken.into());
        }
        Ok(Arc::new(StoredEntry::new(id, parent, entry.with_dn(dn))))
    }

    /// Stores the new version, and brings the indexes, the record and, for `cn=schema`, every entry up to date.
    fn record(
        &mut self,
        kind: ChangeKind,
        before: Option<Arc<StoredEntry>>,
        after: Option<Arc<StoredEntry>>,
    ) -> Result<Applied, LdapError> {
        let subject = before.as_ref().or(after.as_ref()).ok_or(TreeError::Missing)?;
        let (id, nothing) = (subject.id, Entry::default());
        let [old, new] = [&before, &after].map(|entry| entry.as_ref().map_or(&nothing, |entry| entry));
        let deltas = old.diff(new);
        match &after {
            Some(after) => self.data.entries.insert(id.0, Arc::clone(after)),
            None => drop(self.data.entries.remove(id.0)),
        }
        self.data.indexes.update(id, new, &deltas);
        self.changes.push(Change {
            entry: id.0.into(),
            uuid: subject.values(AttrId::ENTRY_UUID).find_map(Value::text).unwrap_or_default().to_owned(),
            dn: subject.dn().to_string(),
            kind,
            attributes: deltas.iter().map(|delta| attribute_change(delta, &self.data.schema)).collect(),
            cause: self.cause.clone(),
        });

        if id == EntryId::SCHEMA {
            let definitions = definitions_in(new)?;
            if definitions != *self.data.schema.custom() {
                self.data = self.data.under_schema(Arc::new(Schema::new(definitions)?))?;
                return Ok(Applied { before, after: self.data.get(id).cloned(), moved: Vec::new() });
            }
        }
        Ok(Applied { before, after, moved: Vec::new() })
    }
}

fn attribute_change(delta: &Delta, schema: &Schema) -> AttributeChange {
    let [removed, added] = [&delta.removed, &delta.added].map(|values| values.iter().map(|v| v.raw.to_vec()).collect());
    AttributeChange { name: delta.description.name(schema).to_owned(), removed, added }
}
