//! The directory as one immutable value: the entries, and the rules compiled from them.

use std::sync::Arc;

use alder_model::schema::Definitions;
use alder_model::{Dn, LdapError, ResultCode, Schema};
use alder_storage::commit::{Commit, Origin};
use alder_storage::{Applied, Data, IndexKinds, StoredEntry, View, Virtuals};

use crate::config::{self, Config, Settings};
use crate::root_dse::{self, Capabilities};
use crate::{Write, own_origin, subschema};

#[derive(Debug, Clone)]
pub struct Snapshot {
    pub(crate) data: Data,
    pub(crate) rules: Rules,
}

/// What is compiled from entries. It changes in the same instant as they do.
#[derive(Debug, Clone)]
pub(crate) struct Rules {
    /// The schema whose ids everything here uses.
    schema: Arc<Schema>,
    capabilities: Arc<Capabilities>,
    pub config: Arc<Config>,
    virtuals: Virtuals,
    /// By attribute name. They last until the server stops.
    pub automatic_indexes: Arc<Vec<(String, IndexKinds)>>,
}

/// A snapshot, or a write with its changes so far, for reading.
#[derive(Debug, Clone, Copy)]
pub struct State<'a> {
    pub data: &'a Data,
    pub(crate) rules: &'a Rules,
}

impl Snapshot {
    /// A directory with its stock configuration, no suffix and no root password.
    pub fn initial(capabilities: Capabilities) -> Result<Self, LdapError> {
        let empty = Self::of(Data::empty(Arc::new(Schema::new(Definitions::default())?)), capabilities);
        Ok(empty.write(own_origin("setup"), config::add_stock_entries)?.0)
    }

    /// Compiles the rules and builds the indexes. A faulty rule does not stop it; see [`Config::faults`].
    pub fn of(mut data: Data, capabilities: Capabilities) -> Self {
        let rules = Rules::compile(&data, Arc::new(capabilities), Arc::default());
        rules.set_indexes(&mut data);
        Self { data, rules }
    }

    pub fn state(&self) -> State<'_> {
        State { data: &self.data, rules: &self.rules }
    }

    pub fn data(&self) -> &Data {
        &self.data
    }

    pub fn schema(&self) -> &Schema {
        self.data.schema()
    }

    pub fn config(&self) -> &Config {
        &self.rules.config
    }

    pub fn settings(&self) -> &Settings {
        &self.rules.config.settings
    }

    /// The snapshot that `work` would lead to, with its commit. Nothing is stored or published.
    pub fn write<T>(
        &self,
        origin: Origin,
        work: impl FnOnce(&mut Write) -> Result<T, LdapError>,
    ) -> Result<(Self, Option<Commit>, T), LdapError> {
        let mut write = Write::begin(self, origin);
        let outcome = work(&mut write)?;
        let (next, commit) = write.finish();
        Ok((next, commit, outcome))
    }
}

impl Rules {
    fn compile(
        data: &Data,
        capabilities: Arc<Capabilities>,
        automatic_indexes: Arc<Vec<(String, IndexKinds)>>,
    ) -> Self {
        let config = Arc::new(Config::read(data));
        let schema = Arc::clone(data.schema());
        let published = root_dse::attributes(&capabilities, &config, &schema).chain(subschema::attributes(&schema));
        Self {
            virtuals: Virtuals::new(published),
            schema: Arc::clone(&schema),
            capabilities,
            config,
            automatic_indexes,
        }
    }

    /// Follows one change. An error refuses it.
    pub fn update(&mut self, data: &mut Data, applied: &Applied) -> Result<(), LdapError> {
        let is_configuration = applied.before.iter().chain(&applied.after).any(|entry| config::holds(entry.dn()));
        if is_configuration || !Arc::ptr_eq(&self.schema, data.schema()) {
            let next = Self::compile(data, Arc::clone(&self.capabilities), Arc::clone(&self.automatic_indexes));
            next.config.check_follows(&self.config, data)?;
            next.set_indexes(data);
            *self = next;
        }
        Ok(())
    }

    fn set_indexes(&self, data: &mut Data) {
        let named = self.config.indexes.iter().chain(self.automatic_indexes.iter());
        data.set_indexes(named.filter_map(|(name, kinds)| Some((self.schema.find_attribute(name)?.id, *kinds))));
    }
}

impl<'a> State<'a> {
    pub fn view(self) -> View<'a> {
        View::new(self.data, &self.rules.virtuals)
    }

    pub fn schema(self) -> &'a Schema {
        self.data.schema()
    }

    pub fn config(self) -> &'a Config {
        &self.rules.config
    }

    pub fn settings(self) -> &'a Settings {
        &self.rules.config.settings
    }

    pub fn parse_dn(self, text: &str) -> Result<Dn, LdapError> {
        Ok(Dn::parse(text, self.schema())?)
    }

    /// The entry, unless its suffix is not served. There is no access check.
    pub fn find(self, dn: &Dn) -> Option<&'a Arc<StoredEntry>> {
        self.data.find(dn).filter(|_| self.config().serves(dn))
    }

    /// The nearest existing ancestor of a missing entry, if it is served.
    pub fn nearest(self, dn: &Dn) -> Option<&'a Arc<StoredEntry>> {
        self.data.nearest(dn).filter(|entry| self.config().serves(dn) && self.config().serves(entry.dn()))
    }

    /// The answer for a missing entry, to someone who may know that it is missing.
    pub fn no_such_entry(self, dn: &Dn) -> LdapError {
        if self.config().serves(dn) {
            let matched = self.nearest(dn).map(|entry| entry.dn().as_str());
            return LdapError::new(ResultCode::NoSuchObject, "no such entry")
                .with_matched_dn(matched.unwrap_or_default());
        }
        let referrals = self.settings().referrals.clone();
        let code = if referrals.is_empty() { ResultCode::NoSuchObject } else { ResultCode::Referral };
        LdapError { referrals, ..LdapError::new(code, "the name is in no suffix that this server holds") }
    }
}
