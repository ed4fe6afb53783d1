//! Joins the records to the tree, whatever their order, and checks them against each other and against what is stored.

use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::sync::Arc;

use ahash::AHashMap;
use alder_model::{AttrId, Dn, Entry};
use alder_storage::disk::Head;
use alder_storage::{EntryId, StoredEntry};

use super::read::Record;
use super::{ImportError, Note, Report, SuffixReport};
use crate::Snapshot;

const IDENTIFIERS: [AttrId; 2] = [AttrId::ENTRY_UUID, AttrId::NS_UNIQUE_ID];

#[derive(Debug)]
pub struct Placed {
    pub kept: Vec<Arc<StoredEntry>>,
    /// Numbered in the order of the file.
    pub added: Vec<StoredEntry>,
    pub head: Head,
}

/// Where a record goes.
#[derive(Clone)]
struct Spot {
    /// With its parent's spelling.
    dn: Dn,
    parent: Option<EntryId>,
}

struct Placer<'a> {
    base: &'a Snapshot,
    emptied: &'a [Dn],
    records: &'a [Record],
    first_id: u32,
    /// The position of the first record with each name.
    names: AHashMap<&'a str, usize>,
    /// By position. A record has none until it is placed.
    spots: Vec<Option<Spot>>,
    identifiers: AHashMap<(AttrId, &'a [u8]), &'a Dn>,
}

/// The stored entries of the `emptied` suffixes are left out.
pub fn place(
    base: &Snapshot,
    records: Vec<Record>,
    emptied: &[Dn],
    report: &mut Report,
) -> Result<Placed, ImportError> {
    let head = base.data().head();
    let next_entry_id = head.next_entry_id + records.len() as u64;
    u32::try_from(next_entry_id).map_err(|_| ImportError::OutOfIds)?;
    let first_id = head.next_entry_id as u32;

    let mut placer = Placer::new(base, emptied, &records, first_id);
    let kept = placer.keep(report);
    let mut parents_first = Vec::from_iter(records.iter().enumerate());
    parents_first.sort_by_cached_key(|(_, record)| record.dn().depth());
    for (position, record) in parents_first {
        match placer.find_spot(position, record) {
            Ok(spot) => placer.spots[position] = Some(spot),
            Err(cause) => report.faults.push(Note::new(record.line, record.dn(), cause)),
        }
    }

    let (spots, mut added) = (placer.spots, Vec::with_capacity(records.len()));
    for ((record, spot), id) in records.into_iter().zip(spots).zip(first_id..) {
        let Some(Spot { dn, parent }) = spot else { continue };
        report.warnings.extend(record.warnings.iter().map(|warning| Note::new(record.line, &dn, warning)));
        count(base, &dn, report, |suffix| suffix.added += 1);
        added.push(StoredEntry::new(EntryId(id), parent, record.entry.with_dn(dn)));
    }
    Ok(Placed { kept, added, head: Head { next_entry_id, ..head } })
}

impl<'a> Placer<'a> {
    fn new(base: &'a Snapshot, emptied: &'a [Dn], records: &'a [Record], first_id: u32) -> Self {
        let names = records.iter().enumerate().rev().map(|(position, record)| (record.dn().key(), position)).collect();
        let identifiers = AHashMap::with_capacity(records.len() * IDENTIFIERS.len());
        Self { base, emptied, records, first_id, names, spots: vec![None; records.len()], identifiers }
    }

    /// The stored entries that stay.
    fn keep(&mut self, report: &mut Report) -> Vec<Arc<StoredEntry>> {
        let (data, mut kept) = (self.base.data(), Vec::new());
        for entry in data.entries() {
            if self.is_emptied(entry.dn()) {
                count(self.base, entry.dn(), report, |suffix| suffix.removed += 1);
                continue;
            }
            self.identifiers.extend(identifiers_of(entry).map(|identifier| (identifier, entry.dn())));
            // A suffix that was made of an existing entry still hangs on that entry's parent.
            let parent = entry.parent.and_then(|parent| data.get(parent));
            kept.push(match parent.filter(|parent| self.is_emptied(parent.dn())) {
                Some(_) => Arc::new(StoredEntry::new(entry.id, None, Entry::clone(entry))),
                None => Arc::clone(entry),
            });
        }
        kept
    }

    fn find_spot(&mut self, position: usize, record: &'a Record) -> Result<Spot, String> {
        let dn = record.dn();
        if let Some(fault) = &record.fault {
            // What lies below a refused top entry is in no suffix either, but that is not the cause.
            return Err(self.refused_parent(dn).filter(|_| self.is_in_no_suffix(dn)).unwrap_or_else(|| fault.clone()));
        }
        if let Some(first) = self.names.get(dn.key()).filter(|first| **first != position) {
            return Err(format!("the entry at line {} has the same name", self.records[*first].line));
        }
        if self.stored(dn.key()).is_some() {
            return Err("the entry exists already; `--replace` empties its suffix first".into());
        }
        let is_suffix = self.base.config().backend_of(dn).is_some_and(|backend| backend.suffix == *dn);
        let spot = if is_suffix { Spot { dn: dn.clone(), parent: None } } else { self.below_parent(dn)? };
        self.claim_identifiers(&record.entry)?;
        Ok(spot)
    }

    fn below_parent(&self, dn: &Dn) -> Result<Spot, String> {
        let imported = self.names.get(dn.parent_key()).and_then(|&position| {
            self.spots[position].as_ref().map(|spot| (EntryId(self.first_id + position as u32), &spot.dn))
        });
        let stored = || self.stored(dn.parent_key()).map(|parent| (parent.id, parent.dn()));
        let Some((parent, parent_dn)) = imported.or_else(stored) else {
            return Err(self.refused_parent(dn).unwrap_or_else(|| format!("its parent, {}, is missing", dn.parent())));
        };
        let dn = dn.rdn().under(parent_dn);
        dn.check_limits().map_err(|cause| cause.to_string())?;
        Ok(Spot { dn, parent: Some(parent) })
    }

    fn refused_parent(&self, dn: &Dn) -> Option<String> {
        let position = *self.names.get(dn.parent_key()).filter(|position| self.spots[**position].is_none())?;
        Some(format!("its parent, at line {}, cannot be imported", self.records[position].line))
    }

    fn claim_identifiers(&mut self, entry: &'a Entry) -> Result<(), String> {
        for (claimed, identifier) in identifiers_of(entry).enumerate() {
            let owner = match self.identifiers.entry(identifier) {
                Occupied(owner) => *owner.get(),
                Vacant(free) => {
                    free.insert(entry.dn());
                    continue;
                }
            };
            for earlier in identifiers_of(entry).take(claimed) {
                self.identifiers.remove(&earlier);
            }
            return Err(format!("{owner} has the same `{}`", self.base.schema().attribute(identifier.0).name()));
        }
        Ok(())
    }

    fn stored(&self, key: &str) -> Option<&'a Arc<StoredEntry>> {
        self.base.data().find_key(key).filter(|entry| !self.is_emptied(entry.dn()))
    }

    fn is_emptied(&self, dn: &Dn) -> bool {
        self.base.config().backend_of(dn).is_some_and(|backend| self.emptied.contains(&backend.suffix))
    }

    fn is_in_no_suffix(&self, dn: &Dn) -> bool {
        self.base.config().backend_of(dn).is_none()
    }
}

fn identifiers_of(entry: &Entry) -> impl Iterator<Item = (AttrId, &[u8])> {
    IDENTIFIERS.into_iter().flat_map(|id| entry.values(id).map(move |value| (id, value.normal)))
}

fn count(base: &Snapshot, dn: &Dn, report: &mut Report, step: impl FnOnce(&mut SuffixReport)) {
    let Some(backend) = base.config().backend_of(dn) else { return };
    let position = report.suffixes.iter().position(|known| known.suffix == backend.suffix).unwrap_or_else(|| {
        report.suffixes.push(SuffixReport { suffix: backend.suffix.clone(), added: 0, removed: 0 });
        report.suffixes.len() - 1
    });
    step(&mut report.suffixes[position]);
}
