use std::sync::Arc;

use ahash::AHashMap;
use alder_model::{AttrId, Dn, Entry, LdapError, ResultCode, Schema, Value};
use alder_storage::{Applied, Data, EntryId, StoredEntry};
use imbl::shared_ptr::DefaultSharedPtr;
use imbl::{GenericHashMap, OrdMap};

use crate::compiled::Search;
use crate::{CompiledAci, Holder};

/// The compiled ACIs and dynamic groups of one snapshot. A clone is cheap and never changes.
#[derive(Debug, Clone)]
pub struct Policy {
    schema: Arc<Schema>,
    /// By the key of their DN.
    holders: GenericHashMap<Arc<str>, Arc<Holder>, ahash::RandomState, DefaultSharedPtr>,
    holders_needing_host_names: usize,
    member_urls: OrdMap<EntryId, Arc<[Search]>>,
}

impl Policy {
    /// It reads every entry unless `aci` and `memberURL` are indexed. A faulty ACI is logged, and fails closed.
    pub fn compile(data: &Data) -> Self {
        let (holders, member_urls) = Default::default();
        let mut policy =
            Self { schema: Arc::clone(data.schema()), holders, holders_needing_host_names: 0, member_urls };
        // Where each of many entries has an ACI, it is mostly the same one.
        let mut by_text = AHashMap::<&[u8], Arc<CompiledAci>>::new();
        for entry in data.entries_with(AttrId::ACI) {
            let compile = |text| Arc::new(CompiledAci::stored(text, data.schema()));
            let values = entry.values(AttrId::ACI);
            let acis: Vec<_> =
                values.map(|Value { raw, .. }| by_text.entry(raw).or_insert_with(|| compile(raw)).clone()).collect();
            for (aci, fault) in acis.iter().filter_map(|aci| Some((aci.name(), aci.fault()?))) {
                tracing::warn!(entry = ?entry.dn(), aci, "this ACI allows nothing until it is mended: {fault}");
            }
            policy.insert(entry.dn(), acis);
        }
        data.entries_with(AttrId::MEMBER_URL).into_iter().for_each(|group| policy.insert_member_urls(group));
        policy
    }

    /// These ACIs, with the dynamic groups of another policy under the same schema.
    #[must_use]
    pub fn with_dynamic_groups_of(self, other: &Self) -> Self {
        Self { member_urls: other.member_urls.clone(), ..self }
    }

    /// Follows one change, after which the entries are `data`. It refuses a bad new ACI, and then stays as it was.
    pub fn update(&mut self, applied: &Applied, data: &Data) -> Result<(), LdapError> {
        let Applied { before, after, moved } = applied;
        let held_before =
            before.as_ref().filter(|entry| entry.has(AttrId::ACI)).and_then(|entry| self.holder(entry.dn()));
        let acis = after.as_ref().map_or(Ok(Vec::new()), |entry| written_acis(entry, held_before, data.schema()))?;
        if !Arc::ptr_eq(&self.schema, data.schema()) {
            *self = Self::compile(data);
            return Ok(());
        }

        let is_unchanged = held_before.zip(after.as_ref()).is_some_and(|(holder, entry)| {
            holder.dn().as_str() == entry.dn().as_str()
                && holder.acis().iter().map(Arc::as_ptr).eq(acis.iter().map(Arc::as_ptr))
        });
        if !is_unchanged {
            // All leave before any arrives, because a new name may be the old name of another.
            let below: Vec<_> = moved.iter().filter_map(|(old, new)| Some((new, self.remove(old)?))).collect();
            before.iter().for_each(|entry| drop(self.remove(entry)));
            if let Some(entry) = after {
                self.insert(entry.dn(), acis);
            }
            below.into_iter().for_each(|(entry, holder)| self.insert(entry.dn(), holder.acis().to_vec()));
        }
        if let Some(group) = before.as_ref().filter(|entry| entry.has(AttrId::MEMBER_URL)) {
            self.member_urls.remove(&group.id);
        }
        after.iter().filter(|entry| entry.has(AttrId::MEMBER_URL)).for_each(|group| self.insert_member_urls(group));
        Ok(())
    }

    /// Whether some `dns` rule needs [`Requester::host_name`](crate::Requester::host_name).
    pub fn needs_host_names(&self) -> bool {
        self.holders_needing_host_names > 0
    }

    /// The entries that hold ACIs, in no particular order.
    pub fn holders(&self) -> impl Iterator<Item = &Holder> {
        self.holders.values().map(Arc::as_ref)
    }

    pub fn holder(&self, dn: &Dn) -> Option<&Holder> {
        self.holder_by_key(dn.key())
    }

    pub(crate) fn holder_by_key(&self, key: &str) -> Option<&Holder> {
        self.holders.get(key).map(Arc::as_ref)
    }

    pub(crate) fn member_urls(&self) -> impl Iterator<Item = (EntryId, &[Search])> {
        self.member_urls.iter().map(|(id, searches)| (*id, &**searches))
    }

    fn insert(&mut self, dn: &Dn, acis: Vec<Arc<CompiledAci>>) {
        if !acis.is_empty() {
            let holder = Holder::new(dn.clone(), acis);
            self.holders_needing_host_names += usize::from(holder.needs_host_name);
            self.holders.insert(dn.key().into(), Arc::new(holder));
        }
    }

    fn remove(&mut self, entry: &Entry) -> Option<Arc<Holder>> {
        let holder = entry.has(AttrId::ACI).then(|| self.holders.remove(entry.dn().key()))??;
        self.holders_needing_host_names -= usize::from(holder.needs_host_name);
        Some(holder)
    }

    fn insert_member_urls(&mut self, group: &StoredEntry) {
        let urls = group.values(AttrId::MEMBER_URL).filter_map(Value::text);
        self.member_urls.insert(group.id, urls.filter_map(|url| Search::from_url(url, &self.schema)).collect());
    }
}

/// Compiles and checks only the values that the entry did not hold before.
fn written_acis(entry: &Entry, before: Option<&Holder>, schema: &Schema) -> Result<Vec<Arc<CompiledAci>>, LdapError> {
    if !entry.has(AttrId::ACI) {
        return Ok(Vec::new());
    }
    let known: AHashMap<_, _> =
        before.iter().flat_map(|holder| holder.acis()).map(|aci| (aci.text().as_bytes(), aci)).collect();
    let is_new = |value: &Value| !known.contains_key(value.raw);
    let compile = |value: Value| {
        CompiledAci::new(value.raw, entry.dn(), schema).map(Arc::new).map_err(|cause| {
            let new_values: Vec<_> = entry.values(AttrId::ACI).filter(is_new).collect();
            match new_values.iter().position(|new| *new == value).filter(|_| new_values.len() > 1) {
                Some(position) => {
                    let message = format!("invalid ACI, number {} of the new ones: {cause}", position + 1);
                    LdapError::new(ResultCode::InvalidAttributeSyntax, message)
                }
                None => cause.into(),
            }
        })
    };
    entry
        .values(AttrId::ACI)
        .map(|value| known.get(value.raw).map_or_else(|| compile(value), |aci| Ok(Arc::clone(aci))))
        .collect()
}
