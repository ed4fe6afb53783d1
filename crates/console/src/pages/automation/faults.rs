//! What the server has to say against a definition.

use alder_model::Dn;

use super::Feature;
use super::placing::Placing;
use crate::rights::Opened;
use crate::visit::Visit;

/// All that the server may quote when it finds fault with a definition.
const SETTINGS: [&str; 11] = [
    "originScope",
    "originFilter",
    "managedBase",
    "managedTemplate",
    "autoMemberScope",
    "autoMemberFilter",
    "autoMemberGroupingAttr",
    "autoMemberDefaultGroup",
    "nsRoleScopeDN",
    "nsRoleFilter",
    "nsRoleDN",
];

/// None for somebody who may not read all of the definition.
pub fn of(feature: Feature, definition: &Dn, visit: &Visit) -> Vec<String> {
    let state = visit.state();
    let of_roles = state.roles().faults().iter().filter(|fault| fault.definition == *definition);
    let of_plugins = state.chain().faults().filter(|fault| fault.entry.is_within(definition));
    let faults: Vec<_> = match feature {
        Feature::Roles => of_roles.map(|fault| fault.problem.to_string()).collect(),
        _ => of_plugins.map(|fault| fault.error.to_string()).collect(),
    };
    let is_readable = |opened: Opened| {
        SETTINGS.iter().all(|name| opened.may_read(name))
            && (feature != Feature::AutoMembership || Placing::open(&opened, visit).is_ok_and(|it| it.is_known()))
    };
    if faults.is_empty() || visit.open(definition).is_ok_and(is_readable) { faults } else { Vec::new() }
}
