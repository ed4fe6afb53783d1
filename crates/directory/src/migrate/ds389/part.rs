//! What each entry of `dse.ldif` is to Alder.

use ahash::AHashMap;
use alder_model::dn::key_is_within;
use alder_plugins::REGISTRY;

use crate::config::{
    self, ACCOUNT_PLUGIN, ACCOUNT_SETTINGS, DATABASE_SETTINGS, DATABASES, MAPPING_TREE, PLUGINS, TASKS,
};
use crate::migrate::Kind;
use crate::migrate::config_file::{ConfigEntry, lists};
use crate::monitor::MONITOR;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// Alder has the entry, and takes its attributes one by one.
    Settings,
    /// Alder has the entry, and takes only its ACIs.
    Container,
    Backend,
    Mapping,
    Index,
    Plugin,
    /// What stands below a plugin.
    Definition,
    /// An account, say.
    Plain,
    Left(Kind, &'static str),
}

const INTERNAL: Part = Part::Left(Kind::NotNeeded, "entries for the internals of 389 DS");
const BUILT_IN: Part = Part::Left(Kind::NotNeeded, "plugins whose work is built into Alder");
const OFF: Part = Part::Left(Kind::NotNeeded, "plugins that are off");
const ALWAYS_ON: Part = Part::Left(Kind::Check, "the plugin was off, but in Alder its work cannot be switched off");
const NO_PLUGIN: Part = Part::Left(Kind::NotCarried, "the plugin was on, and Alder lacks it");
const REPLICATION: Part = Part::Left(Kind::NotCarried, "Alder does not replicate with 389 DS");
const TLS: Part =
    Part::Left(Kind::NotCarried, "TLS: give `alder serve` the certificate and key in PEM form, with `--tls-cert`");
const SASL: Part = Part::Left(Kind::NotCarried, "Alder maps SASL and local identities to entries by fixed rules");
const ENCRYPTION: Part = Part::Left(
    Kind::NotCarried,
    "Alder encrypts no attribute, and can use the values only if the export was made with `--encrypted`",
);
const CHAINING: Part = Part::Left(Kind::NotCarried, "Alder does not pass requests on to other servers");
const LIST_VIEW: Part = Part::Left(Kind::NotNeeded, "indexes for list views, which work without them");
const UNKNOWN: Part = Part::Left(Kind::NotCarried, "Alder has nothing like this entry");

/// Plugins of these types only define syntaxes, matching rules and hashes.
const BUILT_IN_TYPES: &str = "syntax matchingRule pwdstoragescheme reverpwdstoragescheme";
/// Without one of these, 389 DS gives other answers than Alder.
const ESSENTIAL_PLUGINS: [&str; 3] = ["acl plugin", "class of service", "roles plugin"];
/// Alder does their work, or they have none until some entry asks for it, which is then reported.
const QUIET_PLUGINS: [&str; 15] = [
    "acl preoperation",
    "chaining database",
    "content synchronization",
    "deref",
    "entryuuid",
    "entryuuid_syntax",
    "http client",
    "multimaster replication plugin",
    "multisupplier replication plugin",
    "password storage schemes",
    "schema reload",
    "state change plugin",
    "syntax validation task",
    "views",
    "whoami",
];
const INTERNAL_CONTAINERS: [&str; 10] = [
    "auto_bind",
    "changelog5",
    "features",
    "plugin default config",
    "replication",
    "replschema",
    "rewriters",
    "sasl",
    "snmp",
    "uniqueid generator",
];
const STOCK_SASL_MAPPINGS: [&str; 4] =
    ["kerberos uid mapping", "rfc 2829 dn syntax", "rfc 2829 u syntax", "uid mapping"];

/// The entries must come parents first.
pub fn classify(entries: Vec<ConfigEntry>) -> Vec<(Part, ConfigEntry)> {
    let uses_tls = entries.iter().any(|entry| entry.has("nsslapd-security", "on"));
    let mut parts = AHashMap::new();
    let classified = |entry: ConfigEntry| {
        let part = match Part::of(&entry, parts.get(entry.dn.parent_key()).copied()) {
            TLS if !uses_tls => INTERNAL,
            part => part,
        };
        parts.insert(entry.dn.key().to_owned(), part);
        (part, entry)
    };
    entries.into_iter().map(classified).collect()
}

impl Part {
    fn of(entry: &ConfigEntry, parent: Option<Self>) -> Self {
        let (key, parent_key) = (entry.dn.key(), entry.dn.parent_key());
        let is_in = |base: &str| key_is_within(key, base);
        let is_a = |classes: &str| entry.texts("objectClass").any(|class| lists(classes, class));
        match key {
            config::CONFIG | DATABASE_SETTINGS | ACCOUNT_SETTINGS | "" => Self::Settings,
            ACCOUNT_PLUGIN => Self::Plugin,
            PLUGINS | DATABASES | MAPPING_TREE | TASKS | MONITOR => Self::Container,
            _ if is_a("nsDS5Replica nsDS5ReplicationAgreement nsDSWindowsReplicationAgreement") => REPLICATION,
            _ if is_a("nsAttributeEncryption") => ENCRYPTION,
            _ if is_a("vlvSearch vlvIndex") => LIST_VIEW,
            _ if is_a("nsSaslMapping") && STOCK_SASL_MAPPINGS.contains(&&*entry.name()) => INTERNAL,
            _ if is_a("nsSaslMapping") || parent_key == "cn=auto_bind,cn=config" => SASL,
            _ if parent_key == "cn=rewriters,cn=config" => UNKNOWN,
            _ if is_in("cn=encryption,cn=config") => TLS,
            _ if parent_key == PLUGINS => Self::of_plugin(entry),
            _ if is_in(DATABASES) => Self::of_database(entry, parent),
            _ if is_a("nsBackendInstance") => CHAINING,
            _ if parent_key == MAPPING_TREE && entry.has("nsslapd-backend", "changelog") => INTERNAL,
            _ if parent_key == MAPPING_TREE => Self::Mapping,
            _ if is_in(TASKS) || is_in(MONITOR) || is_internal_container(entry) => INTERNAL,
            _ => match parent {
                Some(Self::Plugin | Self::Definition) => Self::Definition,
                Some(left @ Self::Left(..)) if entry.attribute("userPassword").is_none() => left,
                _ if config::holds(&entry.dn) => Self::Plain,
                _ => UNKNOWN,
            },
        }
    }

    fn of_plugin(entry: &ConfigEntry) -> Self {
        let (name, is_on) = (entry.name(), entry.has("nsslapd-pluginEnabled", "on"));
        let is_instance = |function: &str| entry.has("nsslapd-pluginInitfunc", function);
        if REGISTRY.iter().any(|kind| kind.owns(entry.dn.key()) || kind.instances.is_some_and(is_instance)) {
            Self::Plugin
        } else if ESSENTIAL_PLUGINS.contains(&&*name) {
            if is_on { BUILT_IN } else { ALWAYS_ON }
        } else if QUIET_PLUGINS.contains(&&*name) || lists(BUILT_IN_TYPES, entry.text("nsslapd-pluginType")) {
            BUILT_IN
        } else if is_on {
            NO_PLUGIN
        } else if entry.attribute("nsslapd-pluginEnabled").is_some() {
            OFF
        } else {
            UNKNOWN
        }
    }

    fn of_database(entry: &ConfigEntry, parent: Option<Self>) -> Self {
        match parent {
            // The Retro Changelog Plugin's own backend.
            _ if entry.has("nsslapd-suffix", "cn=changelog") => INTERNAL,
            _ if entry.dn.parent_key() == DATABASES && entry.attribute("nsslapd-suffix").is_some() => Self::Backend,
            Some(Self::Backend) if entry.name() == "index" => Self::Container,
            Some(Self::Container) if entry.dn.parent_key() != DATABASES => Self::Index,
            _ => INTERNAL,
        }
    }
}

fn is_internal_container(entry: &ConfigEntry) -> bool {
    entry.dn.parent_key() == config::CONFIG && INTERNAL_CONTAINERS.contains(&&*entry.name())
}
