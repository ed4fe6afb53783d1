use std::fmt::Display;

use alder_model::{AttrId, Dn, Entry, ResultCode, Schema};
use alder_storage::{Data, IndexKinds, StoredEntry};

use crate::{Fault, Reader};

/// What a plugin is compiled from. It notes what is read, so that the plugin is compiled again only when that changes.
pub struct Setup<'a> {
    /// The plugin's own entry. A setting that is never asked for is refused as unknown.
    pub settings: Reader<'a>,
    /// Those of all backends.
    pub suffixes: &'a [Dn],
    data: &'a Data,
    sources: Sources,
    indexes: Vec<(AttrId, IndexKinds)>,
    faults: Vec<Fault>,
    remarks: Vec<Remark>,
}

/// What was noted while a plugin was compiled.
pub(crate) struct Notes {
    pub sources: Sources,
    pub indexes: Vec<(AttrId, IndexKinds)>,
    pub faults: Vec<Fault>,
    pub remarks: Vec<Remark>,
}

/// Something in a valid definition that is probably a slip. It is told to whoever writes the entry.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Remark {
    pub entry: Dn,
    pub text: String,
}

/// The entries that a plugin has read, beside its own.
#[derive(Debug, Default)]
pub(crate) struct Sources {
    area: Option<Dn>,
    others: Vec<Dn>,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(entry: &'a Entry, data: &'a Data, suffixes: &'a [Dn]) -> Self {
        let settings = Reader::new(entry, data.schema());
        Self {
            settings,
            suffixes,
            data,
            sources: Sources::default(),
            indexes: Vec::new(),
            faults: Vec::new(),
            remarks: Vec::new(),
        }
    }

    pub(crate) fn finish(mut self) -> Notes {
        for name in self.settings.unread() {
            self.settings.refuse(format_args!("the plugin has no setting `{name}`"));
        }
        self.faults.extend(faults_of(self.settings));
        Notes { sources: self.sources, indexes: self.indexes, faults: self.faults, remarks: self.remarks }
    }

    pub fn schema(&self) -> &'a Schema {
        self.data.schema()
    }

    /// Reads `nsslapd-pluginConfigArea`.
    pub fn alternate_area(&mut self) -> Option<Dn> {
        let name = "nsslapd-pluginConfigArea";
        let area = self.settings.optional(name, "a DN", self.settings.dn())?;
        if self.settings.entry().dn().is_within(&area) && *self.settings.entry().dn() != area {
            self.settings.refuse(format_args!("`{name}` cannot lie above the plugin's own entry"));
            return None;
        }
        Some(area)
    }

    /// All entries below the alternate area, or without one below the plugin's entry. Oldest first.
    pub fn definitions(&mut self, alternate_area: Option<&Dn>) -> Vec<&'a StoredEntry> {
        let area = self.sources.area.insert(alternate_area.unwrap_or(self.settings.entry().dn()).clone());
        self.data.entries_of(self.data.descendants(area)).map(|entry| &**entry).collect()
    }

    /// An entry that may stand anywhere, such as a template.
    pub fn find(&mut self, dn: &Dn) -> Option<&'a StoredEntry> {
        if !self.sources.others.contains(dn) {
            self.sources.others.push(dn.clone());
        }
        self.data.find(dn).map(|entry| &**entry)
    }

    /// Reads one definition. `None` if `read` refuses anything in it.
    pub fn read<T>(
        &mut self,
        entry: &'a Entry,
        read: impl FnOnce(&mut Reader<'a>, &mut Self) -> Option<T>,
    ) -> Option<T> {
        let mut reader = Reader::new(entry, self.schema());
        let definition = read(&mut reader, self);
        // A reader that met a fault may have stopped early.
        for name in reader.unread().into_iter().filter(|_| definition.is_some()) {
            self.remark(entry, format_args!("`{name}` is kept, but has no effect: the plugin has no such setting"));
        }
        let earlier = self.faults.len();
        self.faults.extend(faults_of(reader));
        definition.filter(|_| self.faults.len() == earlier)
    }

    pub(crate) fn remark(&mut self, entry: &Entry, text: impl Display) {
        self.remarks.push(Remark { entry: entry.dn().clone(), text: text.to_string() });
    }

    /// Has the attribute indexed while the plugin is on.
    pub fn index(&mut self, attribute: AttrId, kinds: IndexKinds) {
        self.indexes.push((attribute, kinds));
    }
}

impl Sources {
    /// Whether an entry of this name would be one of the definitions.
    pub fn has_definition(&self, dn: &Dn) -> bool {
        self.area.as_ref().is_some_and(|area| dn.is_within(area) && dn != area)
    }

    pub fn include(&self, dn: &Dn) -> bool {
        self.has_definition(dn) || self.others.contains(dn)
    }
}

fn faults_of(reader: Reader) -> impl Iterator<Item = Fault> {
    let entry = reader.entry().dn();
    reader.into_faults(ResultCode::UnwillingToPerform).map(|error| Fault { entry: entry.clone(), error })
}
