use std::ops::Deref;
use std::sync::Arc;

use alder_model::collections::ChunkedVec;
use alder_model::{Dn, Entry, Schema};
use roaring::RoaringBitmap;

use crate::disk::Head;
use crate::index::Indexes;
use crate::tree::Tree;

/// Every entry as of one commit, with all that is derived from them. A clone is cheap and never changes.
#[derive(Debug, Clone)]
pub struct Data {
    pub(crate) schema: Arc<Schema>,
    pub(crate) entries: ChunkedVec<Arc<StoredEntry>>,
    pub(crate) tree: Tree,
    pub(crate) indexes: Indexes,
    pub(crate) length: usize,
    pub(crate) head: Head,
}

/// An entry's number. It stays through renames and is never used again.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EntryId(pub u32);

impl EntryId {
    /// `cn=schema` comes first, because it is needed to read the others.
    pub const SCHEMA: Self = Self(1);
    pub const ROOT_DSE: Self = Self(2);
    pub const CONFIG: Self = Self(3);
}

#[derive(Debug)]
pub struct StoredEntry {
    pub id: EntryId,
    /// `None` for the top entry of a suffix, whose name depends on no other entry.
    pub parent: Option<EntryId>,
    /// Whether it has the class `ldapSubEntry`.
    pub is_subentry: bool,
    entry: Entry,
}

impl StoredEntry {
    pub fn new(id: EntryId, parent: Option<EntryId>, entry: Entry) -> Self {
        Self { id, parent, is_subentry: entry.has_class("ldapSubEntry"), entry }
    }
}

impl Deref for StoredEntry {
    type Target = Entry;

    fn deref(&self) -> &Entry {
        &self.entry
    }
}

impl Data {
    /// With no entry, and no index yet.
    pub fn empty(schema: Arc<Schema>) -> Self {
        Self::from_entries(schema, Vec::new(), Head { commit: 0, next_entry_id: EntryId::SCHEMA.0.into() })
    }

    /// The entries must have been made with this schema, have distinct names and ids, and include their parents.
    pub fn from_entries(schema: Arc<Schema>, stored: Vec<Arc<StoredEntry>>, head: Head) -> Self {
        let (tree, length) = (Tree::of(&stored), stored.len());
        let mut entries = ChunkedVec::default();
        stored.into_iter().for_each(|entry| entries.insert(entry.id.0, entry));
        Self { schema, entries, tree, indexes: Indexes::default(), length, head }
    }

    pub fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    pub fn head(&self) -> Head {
        self.head
    }

    pub fn entry_count(&self) -> usize {
        self.length
    }

    pub fn get(&self, id: EntryId) -> Option<&Arc<StoredEntry>> {
        self.entries.get(id.0)
    }

    pub fn find(&self, dn: &Dn) -> Option<&Arc<StoredEntry>> {
        self.find_key(dn.key())
    }

    /// `key` is that of a [`Dn`], or the normal form of a DN value.
    pub fn find_key(&self, key: &str) -> Option<&Arc<StoredEntry>> {
        self.tree.possibly_named(key).filter_map(|id| self.entries.get(id)).find(|entry| entry.dn().key() == key)
    }

    /// The entry itself if it exists, or else the nearest ancestor that does. Never the root DSE.
    pub fn nearest(&self, dn: &Dn) -> Option<&Arc<StoredEntry>> {
        dn.ancestor_keys().find_map(|key| self.find_key(key))
    }

    /// Oldest first.
    pub fn entries(&self) -> impl Iterator<Item = &Arc<StoredEntry>> {
        self.entries.iter().map(|(_, entry)| entry)
    }

    pub fn entries_of(&self, ids: impl IntoIterator<Item = u32>) -> impl Iterator<Item = &Arc<StoredEntry>> {
        ids.into_iter().filter_map(|id| self.entries.get(id))
    }

    pub fn child_count(&self, dn: &Dn) -> u64 {
        self.tree.children(dn.key()).map_or(0, |children| children.len())
    }

    pub fn children(&self, dn: &Dn) -> RoaringBitmap {
        self.tree.children(dn.key()).map(|children| children.to_bitmap()).unwrap_or_default()
    }

    /// Everything below an entry, lower suffixes included. The root DSE has nothing below it.
    pub fn descendants(&self, dn: &Dn) -> RoaringBitmap {
        self.tree.descendants(dn.key())
    }

    /// An entry and everything below it, each parent before its children.
    pub fn subtree(&self, dn: &Dn) -> Vec<&Arc<StoredEntry>> {
        let mut entries: Vec<_> = self.find(dn).into_iter().chain(self.entries_of(self.descendants(dn))).collect();
        entries.sort_by_cached_key(|entry| entry.dn().depth());
        entries
    }

    /// Visits each entry that was added, changed, moved or deleted on the way to `new`.
    pub fn diff<'a>(
        &'a self,
        new: &'a Self,
        mut visit: impl FnMut(Option<&'a Arc<StoredEntry>>, Option<&'a Arc<StoredEntry>>),
    ) {
        self.entries.diff(&new.entries, |_, before, after| visit(before, after));
    }
}
