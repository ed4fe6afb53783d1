//! Who is in which group, read backwards from the equality indexes of the grouping attributes.

use std::sync::Arc;

use alder_model::AttrId;
use roaring::RoaringBitmap;

use crate::index::Holders;
use crate::{Data, StoredEntry};

impl Data {
    /// The entries whose attribute, without options, has the value with this normal form. With `member` and a DN's
    /// key, these are the groups that list it. Without an equality index on the attribute it reads every entry.
    pub fn holders_of(&self, attribute: AttrId, normal: &[u8]) -> Vec<&Arc<StoredEntry>> {
        let holds = |entry: &&Arc<StoredEntry>| entry.contains(attribute, normal);
        match self.indexes.get(attribute).and_then(|index| index.equality.as_ref()).map(|index| index.holders(normal)) {
            Some(Holders::Few(ids)) => self.entries_of(ids).filter(holds).collect(),
            Some(Holders::Many(ids)) => self.entries_of(ids.to_bitmap()).filter(holds).collect(),
            None => self.entries().filter(holds).collect(),
        }
    }

    /// The ids of [`Self::holders_of`], and maybe others. `None` without an equality index on the attribute.
    pub fn possible_holders(&self, attribute: AttrId, normal: &[u8]) -> Option<RoaringBitmap> {
        Some(match self.indexes.get(attribute)?.equality.as_ref()?.holders(normal) {
            Holders::Few(ids) => ids.into_iter().collect(),
            Holders::Many(ids) => ids.to_bitmap(),
        })
    }

    /// The entries that have the attribute, with any options. Without an index on it, it reads every entry.
    pub fn entries_with(&self, attribute: AttrId) -> Vec<&Arc<StoredEntry>> {
        match self.indexes.get(attribute) {
            Some(index) => self.entries_of(index.present.to_bitmap()).collect(),
            None => self.entries().filter(|entry| entry.has(attribute)).collect(),
        }
    }
}
