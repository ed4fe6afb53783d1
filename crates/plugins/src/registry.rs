//! Every plugin that writes or checks writes.

use alder_model::RawAttribute;

use crate::{PLUGINS, Plugin, Setup, TASKS};

/// Plugins of the same precedence run in this order.
pub const REGISTRY: &[Registration] = &[
    crate::permissions::REGISTRATION,
    crate::dna::REGISTRATION,
    crate::uniqueness::REGISTRATION,
    crate::referential_integrity::REGISTRATION,
    crate::member_of::REGISTRATION,
    crate::linked::REGISTRATION,
    crate::managed_entries::REGISTRATION,
    crate::auto_membership::REGISTRATION,
];

/// What the server knows of a plugin before it is compiled.
#[derive(Debug, Clone, Copy)]
pub struct Registration {
    /// The `cn` of its stock entry.
    pub name: &'static str,
    /// The default of `nsslapd-pluginEnabled`.
    pub is_enabled: bool,
    /// The default of `nsslapd-pluginprecedence`. The lowest runs first.
    pub precedence: &'static str,
    /// What else its stock entry starts with.
    pub defaults: &'static [(&'static str, &'static str)],
    /// A setting of its stock entry that starts with the first suffix as its value.
    pub suffix_setting: Option<&'static str>,
    /// Settings of 389 DS that are kept with a warning, each with the reason why it has no effect.
    pub idle_settings: &'static [(&'static str, &'static str)],
    /// Whether it takes `alderOnError`, which governs [`Context::tolerate`](crate::Context::tolerate).
    pub tolerates_failure: bool,
    /// The `nsslapd-pluginInitfunc` by which other entries below `cn=plugins` make further instances.
    pub instances: Option<&'static str>,
    /// The `cn` of the container for its tasks.
    pub tasks: Option<&'static str>,
    pub compile: fn(&mut Setup) -> Box<dyn Plugin>,
}

impl Registration {
    /// A plugin that is off by default.
    pub const fn of<P: Plugin + 'static>(name: &'static str) -> Self {
        Self {
            name,
            is_enabled: false,
            precedence: "50",
            defaults: &[],
            suffix_setting: None,
            idle_settings: &[],
            tolerates_failure: false,
            instances: None,
            tasks: None,
            compile: |setup| Box::new(P::compile(setup)),
        }
    }

    /// The names and attributes of its entry and of its task container.
    pub fn stock_entries(&self) -> Vec<(String, Vec<RawAttribute>)> {
        let mut settings = vec![
            RawAttribute::new("objectClass", ["top", "nsSlapdPlugin", "extensibleObject"]),
            RawAttribute::new("nsslapd-pluginEnabled", [self.default_switch()]),
        ];
        settings.extend(self.instances.map(|function| RawAttribute::new("nsslapd-pluginInitfunc", [function])));
        settings.extend(self.defaults.iter().map(|(name, value)| RawAttribute::new(*name, [*value])));
        let container = vec![RawAttribute::new("objectClass", ["top", "extensibleObject"])];
        let container = self.tasks.map(|name| (format!("cn={name},{TASKS}"), container));
        [(format!("cn={},{PLUGINS}", self.name), settings)].into_iter().chain(container).collect()
    }

    /// Whether this is the key of one of its stock entries.
    pub fn owns(&self, key: &str) -> bool {
        is_child(key, self.name, PLUGINS) || self.has_tasks_in(key)
    }

    pub(crate) fn has_tasks_in(&self, key: &str) -> bool {
        self.tasks.is_some_and(|name| is_child(key, name, TASKS))
    }

    pub(crate) fn default_switch(&self) -> &'static str {
        if self.is_enabled { "on" } else { "off" }
    }
}

fn is_child(key: &str, name: &str, parent: &str) -> bool {
    let parts = key.strip_prefix("cn=").and_then(|rest| rest.split_once(','));
    parts.is_some_and(|(own, rest)| rest == parent && own.eq_ignore_ascii_case(name))
}
