//! Managed Entries, Auto Membership and roles: their definitions, and the entries that each matches now.

pub mod definition;
mod faults;
pub mod list;
mod placing;

use alder_model::{Dn, Filter, Value};

use crate::link::link;
use crate::visit::Visit;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    ManagedEntries,
    AutoMembership,
    Roles,
}

impl Feature {
    const ALL: [Self; 3] = [Self::ManagedEntries, Self::AutoMembership, Self::Roles];

    fn title(self) -> &'static str {
        match self {
            Self::ManagedEntries => "Managed Entries",
            Self::AutoMembership => "Auto Membership",
            Self::Roles => "Roles",
        }
    }

    fn path(self) -> &'static str {
        match self {
            Self::ManagedEntries => "/automation",
            Self::AutoMembership => "/automation/membership",
            Self::Roles => "/automation/roles",
        }
    }

    fn definition_path(self) -> String {
        format!("{}/definition", self.path())
    }

    fn link(self, definition: &str) -> String {
        link(&self.definition_path(), &[("dn", definition)])
    }

    fn plugin(self) -> Option<&'static str> {
        match self {
            Self::ManagedEntries => Some("Managed Entries"),
            Self::AutoMembership => Some("Auto Membership Plugin"),
            Self::Roles => None,
        }
    }

    /// The attributes of a definition that hold its scope and its filter.
    fn selector(self) -> [&'static str; 2] {
        match self {
            Self::ManagedEntries => ["originScope", "originFilter"],
            Self::AutoMembership => ["autoMemberScope", "autoMemberFilter"],
            Self::Roles => ["nsRoleScopeDN", "nsRoleFilter"],
        }
    }

    /// What finds the definitions.
    fn filter(self) -> Filter {
        match self {
            Self::ManagedEntries => Filter::Present("originScope".to_owned()),
            Self::AutoMembership => Filter::equal("objectClass", "autoMemberDefinition"),
            Self::Roles => Filter::And(vec![
                Filter::equal("objectClass", "ldapSubEntry"),
                Filter::equal("objectClass", "nsRoleDefinition"),
            ]),
        }
    }

    /// The subtrees in which definitions count.
    fn areas(self, visit: &Visit) -> Vec<Dn> {
        let state = visit.state();
        let Some(plugin) = self.plugin() else {
            let first = state.config().default_suffix();
            let others = state.config().served_suffixes().filter(|suffix| Some(*suffix) != first);
            return first.into_iter().chain(others).cloned().collect();
        };
        let own = state.parse_dn(&format!("cn={plugin},cn=plugins,cn=config")).unwrap_or_default();
        let area = state
            .find(&own)
            .and_then(|entry| entry.values_named("nsslapd-pluginConfigArea", state.schema()).find_map(Value::text));
        vec![area.and_then(|area| state.parse_dn(area).ok()).unwrap_or(own)]
    }

    fn is_off(self, visit: &Visit) -> bool {
        self.plugin().is_some_and(|plugin| !visit.state().chain().is_on(plugin))
    }
}
