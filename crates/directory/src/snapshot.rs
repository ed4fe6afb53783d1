//! The directory as one immutable value: the entries, and the rules compiled from them.

use std::sync::Arc;

use alder_acl::Policy;
use alder_model::schema::Definitions;
use alder_model::{Dn, LdapError, ResultCode, Schema};
use alder_plugins::Chain;
use alder_plugins::cos::Cos;
use alder_plugins::roles::Roles;
use alder_storage::commit::{Commit, Origin};
use alder_storage::{Applied, Data, IndexKinds, StoredEntry, View};

use crate::account::{Accounts, Decoys};
use crate::computed::Computed;
use crate::config::{self, Config, Settings};
use crate::referral::Referrals;
use crate::root_dse::{self, Capabilities};
use crate::{Write, own_origin, subschema, tasks};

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
    computed: Computed,
    policy: Policy,
    pub chain: Chain,
    pub accounts: Accounts,
    pub referrals: Referrals,
    /// Counts the changes to tasks, so that their runner is woken only for those.
    pub task_changes: u64,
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
        let config = Config::read(&data);
        let chain = Chain::compile(&data, &config.suffixes());
        let mut rules = Rules::compile(&mut data, config.into(), chain, None, Arc::new(capabilities), Arc::default());
        rules.accounts.decoys = Decoys::of(&data);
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

    /// The snapshot after a commit that was made elsewhere. No plugin runs, and no rule can refuse it.
    pub fn replay(&self, commit: &Commit) -> Result<Self, LdapError> {
        let mut rules = self.rules.clone();
        let data = self.data.replay_and_follow(commit, |data, applied| {
            // Another version of Alder may have taken what this one would not. That is read as it is at a start.
            if let Err(fault) = rules.update(data, applied, &mut Vec::new()) {
                tracing::warn!("commit {} brings a fault: {}", commit.number, fault.message.escape_debug());
                rules = rules.compile_anew(data);
            }
        })?;
        Ok(Self { data, rules })
    }

    /// Other entries, with what belongs to this process.
    pub(crate) fn with_data(&self, mut data: Data) -> Self {
        let rules = self.rules.compile_anew(&mut data);
        Self { data, rules }
    }
}

impl Rules {
    /// The indexes come first, because definitions are found through them. Without a `policy` one is compiled.
    fn compile(
        data: &mut Data,
        config: Arc<Config>,
        chain: Chain,
        policy: Option<Policy>,
        capabilities: Arc<Capabilities>,
        automatic_indexes: Arc<Vec<(String, IndexKinds)>>,
    ) -> Self {
        let schema = Arc::clone(data.schema());
        let named = config.indexes.iter().chain(automatic_indexes.iter());
        let named = named.filter_map(|(name, kinds)| Some((schema.find_attribute(name)?.id, *kinds)));
        data.set_indexes(named.chain(chain.indexes()));

        let published = root_dse::attributes(&capabilities, &config, &schema).chain(subschema::attributes(&schema));
        Self {
            computed: Computed::compile(data, &config, published.collect()),
            policy: policy.unwrap_or_else(|| Policy::compile(data)),
            accounts: Accounts::compile(data, &config.settings),
            referrals: Referrals::compile(data),
            schema: Arc::clone(&schema),
            capabilities,
            config,
            chain,
            task_changes: 0,
            automatic_indexes,
        }
    }

    fn compile_anew(&self, data: &mut Data) -> Self {
        let config = Config::read(data);
        let chain = Chain::compile(data, &config.suffixes());
        let (capabilities, indexes) = (Arc::clone(&self.capabilities), Arc::clone(&self.automatic_indexes));
        let mut rules = Self::compile(data, config.into(), chain, None, capabilities, indexes);
        rules.accounts.decoys = Decoys::of(data);
        Self { task_changes: self.task_changes + 1, ..rules }
    }

    /// Follows one change. An error refuses it.
    pub fn update(&mut self, data: &mut Data, applied: &Applied, warnings: &mut Vec<String>) -> Result<(), LdapError> {
        self.accounts.update(data, &self.config.settings, applied)?;
        self.referrals.update(applied);
        self.task_changes += u64::from(applied.after.as_ref().is_some_and(|entry| tasks::is_task(entry.dn())));
        let is_new_schema = !Arc::ptr_eq(&self.schema, data.schema());
        let mut is_stale = is_new_schema || Config::is_affected_by(applied);
        if is_stale {
            let config = Config::read(data);
            config.check_follows(&self.config, data)?;
            if is_new_schema || config.suffixes() != self.config.suffixes() {
                self.chain = self.chain.compile_all(data, &config.suffixes(), warnings);
            }
            self.config = Arc::new(config);
        }
        if self.chain.is_affected_by(applied) {
            let chain = self.chain.follow(data, &self.config.suffixes(), applied, warnings)?;
            is_stale |= !chain.indexes().eq(self.chain.indexes());
            self.chain = chain;
        }

        if is_stale {
            let Self { config, chain, policy, capabilities, automatic_indexes, task_changes, accounts, .. } =
                self.clone();
            *self = Self {
                task_changes,
                ..Self::compile(data, config, chain, Some(policy), capabilities, automatic_indexes)
            };
            self.accounts.decoys = accounts.decoys;
        } else {
            self.computed.update(data, &self.config, applied);
        }
        self.policy.update(applied, data)
    }
}

impl<'a> State<'a> {
    pub fn view(self) -> View<'a> {
        View::new(self.data, &self.rules.computed.virtuals)
    }

    pub fn policy(self) -> &'a Policy {
        &self.rules.policy
    }

    pub fn chain(self) -> &'a Chain {
        &self.rules.chain
    }

    pub fn roles(self) -> &'a Roles {
        &self.rules.computed.roles
    }

    pub fn cos(self) -> &'a Cos {
        &self.rules.computed.cos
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
        // Most names arrive as the server spells them, and finding one is quicker than parsing it.
        match self.data.find_key(text).filter(|entry| entry.dn().as_str() == text) {
            Some(entry) => Ok(entry.dn().clone()),
            None => Ok(Dn::parse(text, self.schema())?),
        }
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
