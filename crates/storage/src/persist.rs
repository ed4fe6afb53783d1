//! Between [`Data`] and the store.

use std::collections::HashMap;
use std::sync::{Arc, mpsc};

use alder_model::schema::{Definitions, SchemaError};
use alder_model::{Dn, Entry, LdapError, ResultCode, Schema};
use rayon::prelude::*;

use crate::commit::{Commit, CommitFormatError};
use crate::disk::{Batch, DataDir, DiskError, Generation, Head, RecordKey, Store};
use crate::record::{self, Decoded, Decoder, Records};
use crate::{Data, EntryId, StoredEntry, definitions_in};

/// The record in which a cluster's member notes how much of the cluster's log it has applied. No entry has its number.
pub const MARKER: RecordKey = RecordKey { entry: 0, attribute: 0, chunk: 0 };

/// How many records are handed to another thread at a time.
const RECORDS_PER_TASK: usize = 1024;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    Disk(#[from] DiskError),
    #[error("the stored schema cannot be used: {0}")]
    Schema(String),
    #[error("the store is damaged: entry {0} is malformed")]
    Malformed(u64),
    #[error("the store is damaged: entry {0} has lost its parent")]
    Orphan(u32),
}

impl From<SchemaError> for LoadError {
    fn from(cause: SchemaError) -> Self {
        Self::Schema(cause.to_string())
    }
}

impl Data {
    /// Reads every entry.
    pub fn load(store: &Store) -> Result<Self, LoadError> {
        Ok(Self::load_with_marker(store)?.0)
    }

    /// Also returns the record [`MARKER`], if there is one.
    pub fn load_with_marker(store: &Store) -> Result<(Self, Option<Vec<u8>>), LoadError> {
        let mut marker = None;
        let data = Self::from_records::<LoadError>(store.head(), |visit| {
            Ok(store.scan(|key, record| if key == MARKER { marker = Some(record) } else { visit(key, record) })?)
        })?;
        Ok((data, marker))
    }

    /// `scan` gives all records in key order. Decoding runs on other threads meanwhile.
    pub(crate) fn from_records<E: From<LoadError>>(
        head: Head,
        scan: impl FnOnce(&mut dyn FnMut(RecordKey, Vec<u8>)) -> Result<(), E>,
    ) -> Result<Self, E> {
        let mut schema = None;
        let (sender, decoded) = mpsc::channel();
        rayon::in_place_scope(|scope| {
            let mut hand_over = |records: Records| {
                if let Ok(schema) = schema.get_or_insert_with(|| schema_in(&records)) {
                    let (schema, sender) = (Arc::clone(schema), sender.clone());
                    scope.spawn(move |_| drop(sender.send(decode_all(&records, &schema))));
                }
            };
            let mut pending = Records::new();
            let scanned = scan(&mut |key, record| {
                if pending.len() >= RECORDS_PER_TASK && key.attribute == 0 {
                    hand_over(std::mem::take(&mut pending));
                }
                pending.push((key, record));
            });
            hand_over(pending);
            scanned
        })?;
        let schema = schema.unwrap_or_else(|| schema_in(&Records::new()))?;
        let mut batches: Vec<Vec<Decoded>> = decoded.try_iter().collect::<Result<_, _>>()?;
        batches.sort_by_key(|batch| batch.first().map(|entry| entry.id));
        let mut decoded = Vec::with_capacity(batches.iter().map(Vec::len).sum());
        batches.into_iter().for_each(|batch| decoded.extend(batch));
        Ok(assemble(schema, decoded, head)?)
    }

    /// Writes every entry as a new generation, and switches the data directory to it.
    pub fn write_generation(&self, directory: &DataDir) -> Result<Store, DiskError> {
        self.put_into(directory.new_generation()?)?.finish(self.head)
    }

    /// As [`Self::write_generation`], for a cluster's member: it goes on with the history of the node that sent this.
    pub fn write_member(&self, directory: &DataDir, history_id: u128, marker: &[u8]) -> Result<Store, DiskError> {
        let mut generation = directory.new_generation()?;
        generation.put(MARKER, marker)?;
        self.put_into(generation)?.finish_in_history(self.head, history_id)
    }

    fn put_into(&self, mut generation: Generation) -> Result<Generation, DiskError> {
        for entry in self.entries() {
            for (key, record) in record::encode(entry, &self.schema) {
                generation.put(key, &record)?;
            }
        }
        Ok(generation)
    }

    /// What the store needs to get from this state to `new`, which `commits` lead to.
    pub fn batch_to<'a>(
        &self,
        new: &Self,
        commits: impl IntoIterator<Item = &'a Commit>,
    ) -> Result<Batch, CommitFormatError> {
        let commits = commits.into_iter().map(|commit| Ok((commit.number, commit.encode()?)));
        let mut batch = Batch { commits: commits.collect::<Result<_, CommitFormatError>>()?, ..Batch::default() };
        self.diff(new, |before, after| {
            let (before, after) =
                (before.map(|entry| (&**entry, &*self.schema)), after.map(|entry| (&**entry, &*new.schema)));
            record::encode_difference(before, after, &mut batch.records);
        });
        Ok(Batch { head: new.head, ..batch })
    }

    /// The same entries, with their names and values read again under another schema, and no index yet.
    pub(crate) fn under_schema(&self, schema: Arc<Schema>) -> Result<Self, LdapError> {
        let refuse = |cause: String| LdapError::new(ResultCode::UnwillingToPerform, cause);
        let decoded = self.entries().collect::<Vec<_>>().into_par_iter().map(|entry| {
            let decoded = record::decode(&record::encode(entry, &self.schema), &schema);
            let dn = entry.dn();
            let decoded = decoded.ok_or_else(|| refuse(format!("{dn} could not be read under the new schema")))?;
            match repeated_attribute(&decoded.entry, &schema) {
                Some(name) => Err(refuse(format!("{dn} has attributes under two names that would both mean `{name}`"))),
                None => Ok(decoded),
            }
        });
        let decoded = decoded.collect::<Result<_, _>>()?;
        let data = assemble(schema, decoded, self.head).map_err(|cause| refuse(cause.to_string()))?;
        let twin = data.entries().find(|entry| data.find(entry.dn()).is_some_and(|found| found.id != entry.id));
        match twin {
            Some(twin) => Err(refuse(format!("under the new schema two entries would have the name {}", twin.dn()))),
            None => Ok(data),
        }
    }
}

/// Two attributes become one when a definition makes their names aliases.
fn repeated_attribute<'a>(entry: &'a Entry, schema: &'a Schema) -> Option<&'a str> {
    let repeated = entry.attributes().find(|attribute| {
        let of_its_type = entry.attributes_where(|id| id == attribute.id());
        of_its_type.filter(|other| other.description() == attribute.description()).count() > 1
    });
    repeated.map(|attribute| attribute.name(schema))
}

/// The schema that the first records of a store define.
fn schema_in(records: &Records) -> Result<Arc<Schema>, LoadError> {
    let built_in = Schema::new(Definitions::default())?;
    let own = records.iter().take_while(|(key, _)| key.entry == u64::from(EntryId::SCHEMA.0)).count();
    let Some(stored) = decode_all(&records[..own], &built_in)?.pop() else { return Ok(Arc::new(built_in)) };
    let custom = definitions_in(&stored.entry).map_err(|cause| LoadError::Schema(cause.message))?;
    Ok(Arc::new(if custom == Definitions::default() { built_in } else { Schema::new(custom)? }))
}

fn decode_all(records: &[(RecordKey, Vec<u8>)], schema: &Schema) -> Result<Vec<Decoded>, LoadError> {
    let by_entry = records.chunk_by(|(left, _), (right, _)| left.entry == right.entry);
    let mut decoder = Decoder::new(schema);
    by_entry.map(|own| decoder.decode(own).ok_or(LoadError::Malformed(own[0].0.entry))).collect()
}

/// Gives each entry its whole name.
fn assemble(schema: Arc<Schema>, mut decoded: Vec<Decoded>, head: Head) -> Result<Data, LoadError> {
    decoded.sort_unstable_by_key(|entry| entry.id);
    let mut parents = HashMap::<EntryId, Dn>::new();
    for siblings in decoded.chunk_by(|left, right| left.parent == right.parent) {
        if let Some(parent) = siblings[0].parent.filter(|parent| !parents.contains_key(parent)) {
            parents.insert(parent, whole_name(parent, &decoded).ok_or(LoadError::Orphan(siblings[0].id.0))?);
        }
    }
    let entries = decoded.into_par_iter().map(|Decoded { id, parent, entry }| {
        let dn = parent
            .and_then(|parent| parents.get(&parent))
            .map_or_else(|| entry.dn().clone(), |parent| entry.dn().under(parent));
        Arc::new(StoredEntry::new(id, parent, entry.with_dn(dn)))
    });
    Ok(Data::from_entries(schema, entries.collect(), head))
}

/// `None` if an ancestor is missing, or the parents go round in a circle.
fn whole_name(id: EntryId, by_id: &[Decoded]) -> Option<Dn> {
    let (mut dn, mut next) = (Dn::root(), Some(id));
    while let Some(id) = next {
        let ancestor = &by_id[by_id.binary_search_by_key(&id, |entry| entry.id).ok()?];
        (dn, next) = (dn.under(ancestor.entry.dn()), ancestor.parent);
        dn.check_limits().ok()?;
    }
    Some(dn)
}
