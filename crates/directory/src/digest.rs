//! A digest of all that a cluster replicates.

use alder_model::Schema;
use alder_storage::StoredEntry;
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use crate::Snapshot;

impl Snapshot {
    /// Covers every entry with its number, parent, name and values as they are spelled, and the counters. The order
    /// of attributes and values does not count, as it does not in LDAP.
    pub fn digest(&self) -> [u8; 32] {
        let entries: Vec<_> = self.data.entries().collect();
        let digests: Vec<[u8; 32]> = entries.par_iter().map(|entry| digest_of(entry, self.schema())).collect();
        let head = self.data.head();
        let counters = [head.commit, head.next_entry_id].map(u64::to_be_bytes);
        Sha256::new().chain_update(counters.as_flattened()).chain_update(digests.as_flattened()).finalize().into()
    }
}

fn digest_of(entry: &StoredEntry, schema: &Schema) -> [u8; 32] {
    let named = entry.attributes().flat_map(|found| found.values().map(move |value| (found.name(schema), value.raw)));
    let mut values: Vec<_> = named.collect();
    values.sort_unstable();
    let numbers = [entry.id.0, entry.parent.map_or(0, |parent| parent.0)].map(u32::to_be_bytes);
    let parts = [numbers.as_flattened(), entry.dn().as_str().as_bytes()].into_iter();
    let parts = parts.chain(values.into_iter().flat_map(|(name, value)| [name.as_bytes(), value]));
    let with_length =
        |hash: Sha256, part: &[u8]| hash.chain_update((part.len() as u64).to_be_bytes()).chain_update(part);
    parts.fold(Sha256::new(), with_length).finalize().into()
}
