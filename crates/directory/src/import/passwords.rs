//! Hashing the clear passwords of an import, which can take far longer than all the rest.

use alder_model::{Attribute, Entry, RawAttribute};
use alder_storage::StoredEntry;
use rayon::prelude::*;

use super::ImportError;
use crate::{Snapshot, password};

pub fn hash_all(
    entries: &mut [StoredEntry],
    base: &Snapshot,
    on_hashed: impl Fn(usize) + Sync,
) -> Result<(), ImportError> {
    let waiting: Vec<_> =
        entries.par_iter_mut().filter(|entry| clear_passwords(entry, base).next().is_some()).collect();
    let count = waiting.len();
    waiting.into_par_iter().with_max_len(1).try_for_each(|entry| {
        *entry = StoredEntry::new(entry.id, entry.parent, hashed(entry, base)?);
        on_hashed(count);
        Ok(())
    })
}

fn hashed(entry: &Entry, base: &Snapshot) -> Result<Entry, ImportError> {
    let mut editor = entry.edit(base.schema());
    for attribute in clear_passwords(entry, base) {
        let mut raw = RawAttribute::new(attribute.name(base.schema()), attribute.values().map(|value| value.raw));
        base.hash_values(&mut raw).map_err(|cause| ImportError::Password { dn: entry.dn().clone(), cause })?;
        editor.replace(&attribute.description(), &raw.values);
    }
    Ok(editor.finish())
}

fn clear_passwords<'a>(entry: &'a Entry, base: &'a Snapshot) -> impl Iterator<Item = Attribute<'a>> {
    entry.attributes_where(|id| base.schema().attribute(id).is_secret).filter(|attribute| {
        attribute.values().any(|value| !password::is_hashed(value.raw))
            && base.scheme_for(attribute.name(base.schema())).is_some()
    })
}
