//! Accounts: the policy that governs each one's password, and what a bind or a new password does to it.

mod activity;
pub(crate) mod change;
mod decoys;
mod hashes;
mod limits;
pub(crate) mod login;
mod lookup;
mod policy;
mod quality;
pub(crate) mod secrets;

use std::collections::HashMap;
use std::sync::Arc;

pub use activity::ActivityRules;
use alder_model::matching::time;
use alder_model::{AttrId, Dn, Entry, LdapError, ResultCode};
use alder_storage::{Applied, Data, EntryId, StoredEntry};
pub(crate) use decoys::Decoys;
pub use hashes::Hashes;
use jiff::Timestamp;
pub use limits::AccountLimits;
pub use lookup::LocalUsers;
pub use policy::PasswordPolicy;

use crate::State;
use crate::config::{Reader, Settings};

const POLICY_CLASS: &str = "passwordPolicy";

/// What is compiled from the entries that hold policies and passwords.
#[derive(Debug, Clone)]
pub(crate) struct Accounts {
    local_policies: Arc<HashMap<EntryId, Arc<PasswordPolicy>>>,
    /// No setting bears on them and finding them reads every entry, so they are not compiled along.
    pub decoys: Decoys,
}

impl Accounts {
    /// A setting of a local policy that is stored but invalid has its default.
    pub fn compile(data: &Data, settings: &Settings) -> Self {
        let class = data.schema().attribute(AttrId::OBJECT_CLASS).equality;
        let entries = data.holders_of(AttrId::OBJECT_CLASS, &class.normal_form(POLICY_CLASS.as_bytes(), data.schema()));
        let policies = entries.into_iter().map(|entry| (entry.id, Arc::new(read_local(entry, data, settings).0)));
        Self { local_policies: Arc::new(policies.collect()), decoys: Decoys::default() }
    }

    /// Follows one change, and refuses it if it brings a fault to a local policy.
    pub fn update(&mut self, data: &Data, settings: &Settings, applied: &Applied) -> Result<(), LdapError> {
        self.decoys.update(applied);
        let mut earlier_faults = Vec::new();
        if let Some(old) = applied.before.as_ref().filter(|old| self.local_policies.contains_key(&old.id)) {
            Arc::make_mut(&mut self.local_policies).remove(&old.id);
            let name = applied.after.as_ref().unwrap_or(old).dn().clone();
            earlier_faults = read_local(&Entry::clone(old).with_dn(name), data, settings).1;
        }
        if let Some(new) = applied.after.as_ref().filter(|new| new.has_class(POLICY_CLASS)) {
            let (policy, faults) = read_local(new, data, settings);
            faults.into_iter().find(|fault| !earlier_faults.contains(fault)).map_or(Ok(()), Err)?;
            Arc::make_mut(&mut self.local_policies).insert(new.id, Arc::new(policy));
        }
        Ok(())
    }
}

fn read_local(entry: &Entry, data: &Data, settings: &Settings) -> (PasswordPolicy, Vec<LdapError>) {
    let mut reader = Reader::new(entry, data.schema());
    let policy = PasswordPolicy::read_local(&mut reader, settings);
    (policy, reader.into_faults(ResultCode::UnwillingToPerform).collect())
}

impl<'a> State<'a> {
    /// The settings of local policies that are stored but invalid, each with its entry.
    pub(crate) fn policy_faults(self) -> Vec<(&'a Dn, LdapError)> {
        let mut entries = Vec::from_iter(self.rules.accounts.local_policies.keys().filter_map(|id| self.data.get(*id)));
        entries.sort_by_key(|entry| entry.id);
        let faults = |entry: &'a Arc<StoredEntry>| {
            read_local(entry, self.data, self.settings()).1.into_iter().map(|fault| (entry.dn(), fault))
        };
        entries.into_iter().flat_map(faults).collect()
    }

    pub(crate) fn policy_of(self, entry: &StoredEntry) -> &'a PasswordPolicy {
        let local = || {
            let named = self.entry_named_by(entry, AttrId::PWD_POLICY_SUBENTRY)?;
            self.rules.accounts.local_policies.get(&named.id).map(|policy| &**policy)
        };
        self.settings().uses_local_policies.then(local).flatten().unwrap_or(&self.settings().password_policy)
    }

    /// Reads an attribute's first value, whether it is stored or comes from Class of Service.
    fn read_effective<T>(self, entry: &StoredEntry, id: AttrId, read: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
        match self.view().computed(entry, id) {
            Some(values) => read(values.first()?),
            None => read(entry.values(id).next()?.raw),
        }
    }

    fn entry_named_by(self, entry: &StoredEntry, id: AttrId) -> Option<&'a Arc<StoredEntry>> {
        self.read_effective(entry, id, |name| self.data.find(&Dn::from_value(name, self.schema()).ok()?))
    }
}

/// Seconds since 1970. A time that the calendar cannot hold is later than any other.
fn time_of(entry: &Entry, id: AttrId) -> Option<i64> {
    entry.values(id).next().map(|value| time::parse(value.raw).map_or(i64::MAX, Timestamp::as_second))
}

fn time_value(seconds: i64) -> String {
    time::format(Timestamp::from_second(seconds).unwrap_or(Timestamp::MAX))
}

fn number(value: &[u8]) -> Option<i64> {
    str::from_utf8(value).ok()?.trim().parse().ok()
}

fn count_of(entry: &Entry, id: AttrId) -> i64 {
    entry.values(id).find_map(|value| number(value.raw)).unwrap_or(0).max(0)
}
