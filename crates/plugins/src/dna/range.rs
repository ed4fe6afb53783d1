use alder_model::{AttrId, Dn, Entry, LdapError, Predicate, ResultCode, Schema};
use alder_storage::{EntryId, View};

use super::counter::Counter;
use crate::{Context, Reader};

/// One entry below the plugin's.
#[derive(Debug)]
pub struct Range {
    id: EntryId,
    pub dn: Dn,
    pub types: Vec<AttrId>,
    pub scope: Dn,
    excluded: Vec<Dn>,
    filter: Predicate,
    prefix: String,
    /// In lower case.
    pub magic: Option<String>,
    interval: u32,
}

impl Range {
    pub fn read(id: EntryId, reader: &mut Reader) -> Option<Self> {
        let types = reader.required_list("dnaType", "an attribute of the schema", reader.attribute());
        let scope = reader.required("dnaScope", "a DN", reader.dn());
        let excluded = reader.list("dnaExcludeScope", "a DN", reader.dn());
        let filter = reader.filter("dnaFilter", None);
        let prefix = reader.optional("dnaPrefix", "text", |text| Some(text.to_owned())).unwrap_or_default();
        let magic = reader.optional("dnaMagicRegen", "text", |text| Some(text.to_lowercase()));
        let interval = reader.number("dnaInterval", "1", 1..=u32::MAX.into()).try_into().unwrap_or(1);
        super::REGISTRATION.idle_settings.iter().for_each(|(name, _)| drop(reader.secret(name)));
        Counter::read(reader)?;
        let dn = reader.entry().dn().clone();
        Some(Self { id, dn, types, scope: scope?, excluded, filter: filter?, prefix, magic, interval })
    }

    pub fn covers(&self, entry: &Entry, schema: &Schema) -> bool {
        self.selects(entry, schema) && !self.excluded.iter().any(|top| entry.dn().is_within(top))
    }

    pub fn is_magic(&self, value: &[u8]) -> bool {
        self.magic.as_ref().is_some_and(|magic| String::from_utf8_lossy(value).to_lowercase() == *magic)
    }

    /// Takes the next free value, and moves the counter past it.
    pub fn allocate(&self, write: &mut Context) -> Result<String, LdapError> {
        let Some((value, counter)) = self.next_free(write.view()) else {
            let message = format_args!("the range {} has no number left", self.dn.rdn_text());
            return Err(LdapError::new(ResultCode::OperationsError, message));
        };
        write.edit(self.id, |editor| counter.store(editor))?;
        Ok(value)
    }

    /// The counter is read afresh, because this commit may have taken a number already.
    pub fn next_free(&self, view: View) -> Option<(String, Counter)> {
        let mut counter = Counter::read(&mut Reader::new(view.get(self.id)?, view.schema()))?;
        let mut values = std::iter::from_fn(|| Some(format!("{}{}", self.prefix, counter.take(self.interval)?)));
        let value = values.find(|value| !self.is_magic(value.as_bytes()) && !self.is_taken(value, view))?;
        Some((value, counter))
    }

    fn selects(&self, entry: &Entry, schema: &Schema) -> bool {
        entry.dn().is_within(&self.scope) && self.filter.matches(entry, schema)
    }

    fn is_taken(&self, value: &str, view: View) -> bool {
        let schema = view.schema();
        self.types.iter().any(|&id| {
            let normal = schema.attribute(id).equality.normal_form(value.as_bytes(), schema);
            view.holders_of(id, &normal).into_iter().any(|holder| self.selects(holder, schema))
        })
    }
}
