//! `cn=config`, with 389 DS's names. It is stored like any other entries and compiled whenever one changes.

mod backend;
mod clients;
mod index;
mod logs;
mod security;
mod settings;
mod stock;
mod vet;

use alder_model::dn::key_is_within;
use alder_model::{Dn, Entry, LdapError, ResultCode, Schema};
use alder_plugins::reader;
pub use alder_plugins::{PLUGINS, Reader, TASKS};
use alder_storage::{Applied, Data, EntryId, IndexKinds};
pub use backend::Backend;
use backend::Mapping;
pub use clients::ClientLimits;
pub use logs::LogSettings;
pub use security::{AnonymousAccess, Security};
pub use settings::{DatabaseSettings, Settings};
pub(crate) use stock::{add_stock_entries, is_stock};
pub(crate) use vet::{fill_defaults, is_setting, is_tuning, vet};

use crate::account::ActivityRules;
use crate::monitor::MONITOR;

pub const CONFIG: &str = "cn=config";
pub(crate) const DATABASES: &str = "cn=ldbm database,cn=plugins,cn=config";
pub(crate) const DATABASE_SETTINGS: &str = "cn=config,cn=ldbm database,cn=plugins,cn=config";
pub(crate) const ACCOUNT_PLUGIN: &str = "cn=account policy plugin,cn=plugins,cn=config";
pub(crate) const ACCOUNT_SETTINGS: &str = "cn=config,cn=account policy plugin,cn=plugins,cn=config";
pub(crate) const MAPPING_TREE: &str = "cn=mapping tree,cn=config";
pub const SCHEMA: &str = "cn=schema";

#[derive(Debug, Default)]
pub struct Config {
    pub settings: Settings,
    pub database: DatabaseSettings,
    pub activity: ActivityRules,
    /// Oldest first.
    pub backends: Vec<Backend>,
    /// By attribute name: the default ones, and those that `cn=config` adds.
    pub indexes: Vec<(String, IndexKinds)>,
    /// What is stored but invalid. Each such setting has its default, and each such entry is passed over.
    pub faults: Vec<LdapError>,
}

/// What an entry of `cn=config` is to the server.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Settings,
    DatabaseSettings,
    AccountPlugin,
    AccountSettings,
    Backend,
    Index,
    Mapping,
}

/// Whether this is `cn=config` or lies below it.
pub fn holds(dn: &Dn) -> bool {
    key_is_within(dn.key(), CONFIG)
}

/// For a setting that 389 DS shows with an empty value while it names nothing.
pub(crate) fn optional_dn(reader: &mut Reader, name: &'static str) -> Option<Dn> {
    let dn = reader.dn();
    reader.optional(name, "a DN", |text| if text.is_empty() { Some(None) } else { dn(text).map(Some) }).flatten()
}

impl Config {
    /// Whether it must be read again after this change.
    pub(crate) fn is_affected_by(applied: &Applied) -> bool {
        let moved = applied.moved.iter().flat_map(|(before, after)| [before, after]);
        let mut entries = applied.before.iter().chain(&applied.after).chain(moved);
        entries.any(|entry| holds(entry.dn()) && Role::at(entry.dn()).is_some())
    }

    pub(crate) fn read(data: &Data) -> Self {
        let mut config = Self { indexes: index::defaults(), ..Self::default() };
        config.read_entry(Role::Settings, &mut Reader::new(&Entry::default(), data.schema()));
        let top = data.get(EntryId::CONFIG).map(|top| top.dn().clone()).unwrap_or_default();
        let mut entries: Vec<_> =
            data.subtree(&top).into_iter().filter_map(|entry| Some((Role::at(entry.dn())?, entry))).collect();
        entries.sort_by_key(|(role, entry)| (*role == Role::Mapping, entry.id));
        for (role, entry) in entries {
            let mut reader = Reader::new(entry, data.schema());
            config.read_entry(role, &mut reader);
            config.faults.extend(reader.into_faults(role.code_for_a_bad_value()));
        }
        config
    }

    fn read_entry(&mut self, role: Role, reader: &mut Reader) {
        match role {
            Role::Settings => self.settings = Settings::read(reader),
            Role::DatabaseSettings => self.database = DatabaseSettings::read(reader),
            Role::AccountPlugin => self.activity.read_plugin(reader),
            Role::AccountSettings => self.activity.read_settings(reader),
            Role::Backend => self.backends.extend(Backend::read(reader, &self.backends)),
            Role::Index => self.indexes.extend(index::read(reader)),
            Role::Mapping => Mapping::read(reader).apply(reader, &mut self.backends),
        }
    }

    /// Refuses the step from `earlier` if it brings a fault, or would leave entries without a backend.
    pub(crate) fn check_follows(&self, earlier: &Self, data: &Data) -> Result<(), LdapError> {
        if let Some(fault) = self.faults.iter().find(|fault| !earlier.faults.contains(fault)) {
            return Err(fault.clone());
        }
        let is_kept = |old: &&Backend| self.backends.iter().any(|backend| backend.suffix == old.suffix);
        // A subtree that a backend took over from the one above goes back there.
        let has_own_entries = |old: &Backend| data.find(&old.suffix).is_some_and(|top| top.parent.is_none());
        match earlier.backends.iter().find(|old| !is_kept(old) && has_own_entries(old)) {
            Some(Backend { name, suffix, .. }) => Err(LdapError::new(
                ResultCode::UnwillingToPerform,
                format_args!("the backend `{name}` still holds {suffix}; delete its entries first"),
            )),
            None => Ok(()),
        }
    }

    /// The backend with the longest suffix that holds this name.
    pub fn backend_of(&self, dn: &Dn) -> Option<&Backend> {
        let holders = self.backends.iter().filter(|backend| dn.is_within(&backend.suffix));
        holders.max_by_key(|backend| backend.suffix.key().len())
    }

    /// Whether an entry of this name would be this server's to answer for.
    pub fn serves(&self, dn: &Dn) -> bool {
        self.backend_of(dn).map_or_else(|| is_servers_own(dn), |backend| backend.is_served)
    }

    /// Whether an entry of this name needs no parent.
    pub fn is_top(&self, dn: &Dn) -> bool {
        self.backend_of(dn).map_or(dn.depth() <= 1, |backend| backend.suffix == *dn)
    }

    pub fn suffixes(&self) -> Vec<Dn> {
        self.backends.iter().map(|backend| backend.suffix.clone()).collect()
    }

    pub fn served_suffixes(&self) -> impl Iterator<Item = &Dn> {
        self.backends.iter().filter(|backend| backend.is_served).map(|backend| &backend.suffix)
    }

    pub fn default_suffix(&self) -> Option<&Dn> {
        self.settings.default_suffix.as_ref().or_else(|| self.served_suffixes().next())
    }

    pub fn is_read_only(&self, dn: &Dn) -> bool {
        self.backend_of(dn).is_some_and(|backend| backend.is_read_only || self.settings.is_read_only)
    }
}

/// The root DSE, and the trees that are no suffix.
pub fn is_servers_own(dn: &Dn) -> bool {
    dn.is_root() || holds(dn) || key_is_within(dn.key(), SCHEMA) || dn.key() == MONITOR
}

impl Role {
    fn at(dn: &Dn) -> Option<Self> {
        let mut keys = dn.ancestor_keys();
        match [(); 4].map(|()| keys.next().unwrap_or_default()) {
            [CONFIG, ..] => Some(Self::Settings),
            [DATABASE_SETTINGS, ..] => Some(Self::DatabaseSettings),
            [ACCOUNT_PLUGIN, ..] => Some(Self::AccountPlugin),
            [ACCOUNT_SETTINGS, ..] => Some(Self::AccountSettings),
            [_, DATABASES, ..] => Some(Self::Backend),
            [_, MAPPING_TREE, ..] => Some(Self::Mapping),
            [_, parent, _, DATABASES] if parent.starts_with("cn=index,") => Some(Self::Index),
            _ => None,
        }
    }

    fn code_for_a_bad_value(self) -> ResultCode {
        if self == Self::Settings { ResultCode::OperationsError } else { ResultCode::UnwillingToPerform }
    }

    /// The settings that such an entry takes, with their defaults.
    fn settings(self, schema: &Schema) -> Vec<reader::Known> {
        let nothing = Entry::default();
        let mut reader = Reader::new(&nothing, schema);
        Config::default().read_entry(self, &mut reader);
        reader.into_known()
    }
}
