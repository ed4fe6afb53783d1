//! Who loses a role: 389 DS applies `nsRoleScopeDN` to the subtree of the named entry's parent, and Alder to its own.

use alder_model::{AttrId, Dn, LdapError};
use alder_plugins::roles::Roles;

use crate::migrate::{Kind, Target};
use crate::{Snapshot, Write, own_origin};

const SCOPE: &str = "nsRoleScopeDN";

/// Compares with a copy in which every scope is as wide as 389 DS took it, so nested roles are covered too.
pub fn report_lost_roles(Target { snapshot, report, .. }: &mut Target) {
    let (wide, _, scopes) = match snapshot.write(own_origin("migrate"), |write| widen_scopes(snapshot, write)) {
        Ok(widened) => widened,
        Err(cause) => return report.note(Kind::Check, format_args!("cannot tell who loses a role: {cause}"), SCOPE),
    };
    let is_reached = |dn: &Dn| scopes.iter().any(|scope| dn.is_within(scope));
    for entry in snapshot.data().entries().filter(|entry| is_reached(entry.dn())) {
        let roles = |snapshot: &Snapshot| snapshot.state().view().computed(entry, AttrId::NS_ROLE).unwrap_or_default();
        let kept = roles(snapshot);
        for role in roles(&wide).iter().filter(|role| !kept.contains(role)) {
            let message = format_args!(
                "these lose the role {}, and all that it allows or denies: in Alder `{SCOPE}` reaches only the subtree \
                 that it names. Name that entry's parent to keep the wider reach",
                String::from_utf8_lossy(role)
            );
            report.note(Kind::Check, message, entry.dn());
        }
    }
}

/// Returns the new scopes.
fn widen_scopes(snapshot: &Snapshot, write: &mut Write) -> Result<Vec<Dn>, LdapError> {
    let (schema, mut scopes) = (snapshot.schema(), Vec::new());
    let description = schema.describe(SCOPE)?;
    for role in Roles::sources(snapshot.data()) {
        let scope = role.values(description.id).find_map(|value| Dn::from_value(value.raw, schema).ok());
        let suffix = snapshot.config().backend_of(role.dn()).map(|backend| &backend.suffix);
        if let Some((parent, _)) = scope.map(|scope| scope.parent()).zip(suffix).filter(|(it, top)| it.is_within(top)) {
            let mut editor = role.edit(schema);
            editor.set(description.id, parent.as_str());
            write.store_unstamped(role.id, editor.finish())?;
            scopes.push(parent);
        }
    }
    Ok(scopes)
}
