//! Where entries stand. It is derived from names alone, so a lower suffix needs no link to the one above it.

use std::collections::HashMap;
use std::sync::Arc;

use alder_model::collections::{PackedSet, keyed_hash};
use imbl::OrdMap;
use roaring::RoaringBitmap;

use crate::StoredEntry;
use crate::id_set::IdSet;

#[derive(Debug, Clone, Default)]
pub struct Tree {
    /// Pairs the hash of each entry's key with its id.
    names: PackedSet<u64>,
    /// By [`branch_key`], under which the parents within one subtree are neighbours.
    children: OrdMap<Arc<[u8]>, IdSet>,
}

impl Tree {
    pub fn of(entries: &[Arc<StoredEntry>]) -> Self {
        let names = || PackedSet::from_keys(entries.iter().map(|entry| name_pair(entry)).collect());
        let (names, children) = rayon::join(names, || Self::children_among(entries));
        Self { names, children }
    }

    fn children_among(entries: &[Arc<StoredEntry>]) -> OrdMap<Arc<[u8]>, IdSet> {
        let mut families: HashMap<&str, Vec<u32>> = HashMap::new();
        for siblings in entries.chunk_by(|left, right| left.dn().parent_key() == right.dn().parent_key()) {
            families.entry(siblings[0].dn().parent_key()).or_default().extend(siblings.iter().map(|entry| entry.id.0));
        }
        families.remove("");
        let children = families.into_iter().map(|(parent, mut ids)| {
            ids.sort_unstable();
            (Arc::<[u8]>::from(branch_key(parent)), IdSet::from_sorted(&ids))
        });
        children.collect()
    }

    pub fn possibly_named(&self, key: &str) -> impl Iterator<Item = u32> {
        self.names.paired_with(keyed_hash(key.as_bytes()))
    }

    pub fn children(&self, key: &str) -> Option<&IdSet> {
        self.children.get(branch_key(key).as_slice())
    }

    pub fn descendants(&self, key: &str) -> RoaringBitmap {
        let (top, mut ids) = (Arc::<[u8]>::from(branch_key(key)), RoaringBitmap::new());
        let branches = self.children.range(Arc::clone(&top)..).take_while(|(branch, _)| branch.starts_with(&top));
        branches.for_each(|(_, children)| children.add_to(&mut ids));
        ids
    }

    pub fn insert(&mut self, entry: &StoredEntry) {
        self.names.insert(name_pair(entry));
        if !entry.dn().parent_key().is_empty() {
            self.children.entry(branch_key(entry.dn().parent_key()).into()).or_default().insert(entry.id.0);
        }
    }

    pub fn remove(&mut self, entry: &StoredEntry) {
        self.names.remove(name_pair(entry));
        let parent = branch_key(entry.dn().parent_key());
        if let Some(siblings) = self.children.get_mut(parent.as_slice()) {
            siblings.remove(entry.id.0);
            if siblings.len() == 0 {
                self.children.remove(parent.as_slice());
            }
        }
    }
}

fn name_pair(entry: &StoredEntry) -> u64 {
    PackedSet::pair(keyed_hash(entry.dn().key().as_bytes()), entry.id.0)
}

/// A DN's key backwards, and a comma: it starts with the branch key of every ancestor.
fn branch_key(key: &str) -> Vec<u8> {
    key.bytes().rev().chain([b',']).collect()
}
