use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use alder_model::{AttrId, Dn, LdapError, ResultCode, Schema};
use alder_storage::{Applied, Data, EntryId, IndexKinds, StoredEntry};

use crate::setup::{Notes, Remark, Sources};
use crate::{Plugin, REGISTRY, Registration, Setup};

/// They tell 389 DS which library to load and when, and mean nothing here.
const DESCRIPTIVE: [&str; 11] = [
    "nsslapd-pluginPath",
    "nsslapd-pluginInitfunc",
    "nsslapd-pluginType",
    "nsslapd-pluginId",
    "nsslapd-pluginVersion",
    "nsslapd-pluginVendor",
    "nsslapd-pluginDescription",
    "nsslapd-plugin-depends-on-type",
    "nsslapd-plugin-depends-on-named",
    "nsslapd-pluginLoadNow",
    "nsslapd-pluginLoadGlobal",
];

/// One entry below `cn=plugins,cn=config`, compiled.
#[derive(Debug)]
pub struct Link {
    pub id: EntryId,
    pub dn: Dn,
    pub name: String,
    pub registration: &'static Registration,
    pub is_enabled: bool,
    /// Its precedence, then its place in the registry.
    pub rank: (i64, usize),
    pub aborts_on_error: bool,
    pub plugin: Box<dyn Plugin>,
    pub sources: Sources,
    pub indexes: Vec<(AttrId, IndexKinds)>,
    pub faults: Vec<Fault>,
    remarks: Vec<Remark>,
    /// Shared by all versions of the link, so it counts from the start of the server.
    pub failures: Arc<AtomicU64>,
}

/// Configuration that is invalid. Such a setting has its default, and such a definition is left out.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    pub entry: Dn,
    /// Names the entry, the attribute and the cause.
    pub error: LdapError,
}

impl Fault {
    pub fn warning(&self) -> String {
        format!("ignoring a fault in the configuration: {}", self.error)
    }
}

impl Link {
    /// `None` if the entry is no plugin's.
    pub fn compile(entry: &StoredEntry, data: &Data, suffixes: &[Dn], earlier: Option<&Self>) -> Option<Self> {
        let function = entry.values_named("nsslapd-pluginInitfunc", data.schema()).find_map(|value| value.text());
        let is_instance =
            |kind: &Registration| kind.instances.zip(function).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b));
        let stock = REGISTRY.iter().position(|kind| kind.owns(entry.dn().key()));
        let position = stock.or_else(|| REGISTRY.iter().position(is_instance))?;
        let registration = REGISTRY.get(position)?;

        let mut setup = Setup::new(entry, data, suffixes);
        let settings = &mut setup.settings;
        DESCRIPTIVE.into_iter().for_each(|name| drop(settings.secret(name)));
        let name = settings.own_name();
        let is_enabled = settings.switch("nsslapd-pluginEnabled", registration.default_switch());
        let precedence = settings.number("nsslapd-pluginprecedence", registration.precedence, 1..=99);
        let aborts_on_error = !registration.tolerates_failure
            || settings.choice("alderOnError", "continue", &[("continue", false), ("abort", true)]);
        let plugin = (registration.compile)(&mut setup);
        let Notes { sources, indexes, faults, remarks } = setup.finish();
        Some(Self {
            id: entry.id,
            dn: entry.dn().clone(),
            name,
            registration,
            is_enabled,
            rank: (precedence, position),
            aborts_on_error,
            plugin,
            sources,
            indexes,
            faults,
            remarks,
            failures: earlier.map(|earlier| Arc::clone(&earlier.failures)).unwrap_or_default(),
        })
    }

    pub fn reads(&self, dn: &Dn) -> bool {
        self.dn == *dn || self.sources.include(dn)
    }

    /// A warning for each setting without effect to which the change has given a value.
    pub fn idle_settings(&self, applied: &Applied, schema: &Schema) -> Vec<String> {
        let Some(after) = applied.after.as_ref().filter(|after| self.reads(after.dn())) else { return Vec::new() };
        let is_set = |name: &str| {
            let mut earlier = applied.before.iter().flat_map(|before| before.values_named(name, schema));
            after.values_named(name, schema).any(|new| earlier.next().is_none_or(|old| old.raw != new.raw))
        };
        let set = self.registration.idle_settings.iter().filter(|(name, _)| is_set(name));
        set.map(|(name, reason)| format!("`{name}` is kept, but has no effect: {reason}")).collect()
    }

    /// The remarks that the change has brought on its own entry.
    pub fn new_remarks(&self, earlier: Option<&Self>, applied: &Applied) -> Vec<String> {
        let is_written = |remark: &&Remark| applied.after.as_ref().is_some_and(|after| *after.dn() == remark.entry);
        let is_new = |remark: &&Remark| earlier.is_none_or(|earlier| !earlier.remarks.contains(remark));
        self.remarks.iter().filter(is_written).filter(is_new).map(|remark| remark.text.clone()).collect()
    }

    /// Refuses an add or modify that leaves its entry invalid, or that spoils another definition. Other faults that
    /// the change brings to light are returned: a rename or a delete is never refused for one.
    pub fn judge(&self, earlier: Option<&Self>, applied: &Applied) -> Result<Vec<&Fault>, LdapError> {
        let is_new = |fault: &&Fault| earlier.is_none_or(|earlier| !earlier.faults.contains(fault));
        let written = match (&applied.before, &applied.after) {
            (Some(before), Some(after)) if before.dn() != after.dn() => None,
            (_, after) => after.as_ref().map(|after| after.dn()),
        };
        let is_switched_on = self.is_enabled && earlier.is_none_or(|earlier| !earlier.is_enabled);
        let is_refused = |fault: &&Fault| match written {
            // A plugin with a stored fault can still be switched off.
            Some(dn) if *dn == self.dn => fault.entry == *dn && (is_new(fault) || is_switched_on),
            Some(dn) if self.sources.has_definition(dn) => fault.entry == *dn || is_new(fault),
            _ => false,
        };
        // The plugin's own objections come before those that it leaves to the schema.
        let order =
            |fault: &&Fault| (Some(&fault.entry) != written, fault.error.code != ResultCode::UnwillingToPerform);
        match self.faults.iter().filter(is_refused).min_by_key(order) {
            Some(Fault { error, .. }) => {
                tracing::warn!("{}: refusing {}", self.name, error.message.escape_debug());
                Err(error.clone())
            }
            None => Ok(self.faults.iter().filter(|fault| is_switched_on || is_new(fault)).collect()),
        }
    }
}
