//! The stored entries of one snapshot as LDIF, a piece at a time.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use alder_model::{Dn, Entry, LdapError, ResultCode, Schema, ldif};
use alder_storage::{Data, EntryId, RoaringBitmap, StoredEntry};

use crate::config::{self, Config};
use crate::import::schema_record;

const PIECE_BYTES: usize = 256 << 10;

/// Each item is the text of some whole records. Importing them all into an empty directory gives the same export.
#[derive(Debug)]
pub struct Export {
    entries: ParentsFirst,
    has_begun: bool,
}

impl Export {
    /// Without any suffix it takes them all, served or not. A suffix brings along those below it.
    pub fn new(data: Data, suffixes: &[String]) -> Result<Self, LdapError> {
        let chosen = find_suffixes(&data, suffixes)?;
        let is_chosen = |dn: &Dn| chosen.is_empty() || chosen.iter().any(|suffix| dn.is_within(suffix));
        let entries = ParentsFirst::new(data, |dn| !config::is_servers_own(dn) && is_chosen(dn));
        Ok(Self { entries, has_begun: false })
    }

    fn piece(&mut self) -> io::Result<Vec<u8>> {
        let (mut text, schema) = (Vec::new(), Arc::clone(self.entries.data.schema()));
        if !std::mem::replace(&mut self.has_begun, true) {
            let mut writer = ldif::Writer::new(&mut text);
            writer.version()?;
            schema_record(&schema).iter().try_for_each(|record| writer.entry(record))?;
        }
        while text.len() < PIECE_BYTES
            && let Some(entry) = self.entries.next()
        {
            write_entry(&entry, &schema, &mut ldif::Writer::new(&mut text))?;
        }
        Ok(text)
    }
}

impl Iterator for Export {
    type Item = Result<Vec<u8>, LdapError>;

    fn next(&mut self) -> Option<Self::Item> {
        let piece = self.piece().map_err(|cause| LdapError::new(ResultCode::Other, cause));
        piece.map(|text| Some(text).filter(|text| !text.is_empty())).transpose()
    }
}

fn find_suffixes(data: &Data, named: &[String]) -> Result<Vec<Dn>, LdapError> {
    let known: Vec<_> = Config::read(data).backends.into_iter().map(|backend| backend.suffix).collect();
    let find = |text: &String| {
        Some(Dn::parse(text, data.schema())?).filter(|dn| known.contains(dn)).ok_or_else(|| {
            let known = known.iter().map(|suffix| format!("{:?}", suffix.as_str())).collect::<Vec<_>>().join(", ");
            LdapError::new(ResultCode::NoSuchObject, format_args!("{text:?} is not among the suffixes: {known}"))
        })
    };
    named.iter().map(find).collect()
}

fn write_entry(entry: &Entry, schema: &Schema, writer: &mut ldif::Writer<impl io::Write>) -> io::Result<()> {
    writer.begin_entry(entry.dn().as_str())?;
    for attribute in entry.attributes() {
        attribute.values().try_for_each(|value| writer.value(attribute.name(schema), value.raw))?;
    }
    writer.end_entry()
}

/// Oldest first, except that an entry that was moved below a younger one waits for it.
#[derive(Debug)]
pub(crate) struct ParentsFirst {
    data: Data,
    /// The chosen entries that have not been given yet.
    left: RoaringBitmap,
    next_id: u32,
    /// Children, by the parent that they wait for.
    waiting: HashMap<EntryId, Vec<Arc<StoredEntry>>>,
    /// A stack of those whose wait is over.
    released: Vec<Arc<StoredEntry>>,
}

impl ParentsFirst {
    pub fn new(data: Data, is_chosen: impl Fn(&Dn) -> bool) -> Self {
        let left = data.entries().filter(|entry| is_chosen(entry.dn())).map(|entry| entry.id.0).collect();
        Self { data, left, next_id: 0, waiting: HashMap::new(), released: Vec::new() }
    }

    fn next_free(&mut self) -> Option<Arc<StoredEntry>> {
        loop {
            let id = self.left.range(self.next_id..).next()?;
            self.next_id = id.checked_add(1)?;
            let entry = Arc::clone(self.data.get(EntryId(id))?);
            // By name, because the top of a lower suffix has no link to the entry above it.
            match self.data.find_key(entry.dn().parent_key()).filter(|parent| self.left.contains(parent.id.0)) {
                Some(parent) => self.waiting.entry(parent.id).or_default().push(entry),
                None => return Some(entry),
            }
        }
    }
}

impl Iterator for ParentsFirst {
    type Item = Arc<StoredEntry>;

    fn next(&mut self) -> Option<Self::Item> {
        let entry = self.released.pop().or_else(|| self.next_free())?;
        self.left.remove(entry.id.0);
        self.released.extend(self.waiting.remove(&entry.id).into_iter().flatten().rev());
        Some(entry)
    }
}
