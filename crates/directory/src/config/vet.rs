//! What a write to `cn=config` may bring. A setting that does nothing is never taken in silence.

use alder_model::{AttrId, Dn, Editor, Entry, LdapError, ResultCode, Schema};
use alder_plugins::reader::LABELS;
use alder_storage::Applied;

use super::settings::LOG_LEVEL;
use super::{DATABASES, PLUGINS, Role, TASKS, is_stock};
use crate::{Write, tasks};

/// Settings with one of these in their name tune 389 DS's caches, threads and files, of which Alder has none.
const TUNING: &str = "cache thread -db- dbnconns mdb- idl- idlistscanlimit -directory dir$ \
    reservedescriptors numlisteners listen-backlog malloc- nagle turbo nunc-stans -import- \
    exclude-from-export search-bypass-filter search-use-vlv backend-opt backend-implement serial-lock \
    ignore-virtual-attrs dynamic-plugins logbuffering -pagedidlist require-internalop-index";

/// Gives each absent setting its default. True if there was one.
pub fn fill_defaults(editor: &mut Editor) -> bool {
    let Some(role) = Role::at(editor.dn()) else { return false };
    let mut filled = false;
    for known in role.settings(editor.schema()) {
        let (Some(default), Ok(description)) = (known.default, editor.schema().describe(known.name)) else { continue };
        match editor.values(&description).count() {
            0 => filled |= editor.add(&description, default.as_bytes()),
            // In 389 DS a default is not stored, so people set things with `add` as well as with `replace`.
            2 => drop(editor.remove(&description, default.as_bytes())),
            _ => {}
        }
    }
    filled
}

/// Looks at the values that a change to `cn=config` has brought, and adds what must come with them.
pub fn vet(write: &mut Write, applied: &Applied) -> Result<(), LdapError> {
    let Some(entry) = &applied.after else { return Ok(()) };
    let refuse = |message: String| Err(LdapError::new(ResultCode::UnwillingToPerform, message));
    let role = Role::at(entry.dn());
    if role.is_none() && entry.dn().key() != DATABASES {
        let (dn, chain) = (entry.dn(), write.state().chain());
        return match dn.parent_key() {
            _ if is_stock(dn) || chain.has_plugin(dn) => Ok(()),
            PLUGINS => refuse(format!("Alder has no plugin {}", dn.rdn_text())),
            TASKS => refuse(format!("Alder has no task {}", dn.rdn_text())),
            _ if tasks::is_task(dn) && applied.before.as_ref().is_none_or(|before| before.dn() != dn) => {
                chain.check_task(entry, write.state().schema())
            }
            _ => Ok(()),
        };
    }

    let (schema, nothing) = (write.schema(), Entry::default());
    let known = role.map(|role| role.settings(&schema)).unwrap_or_default();
    let before = applied.before.as_ref().map_or(&nothing, |before| before);
    for delta in before.diff(entry).iter().filter(|delta| !delta.added.is_empty()) {
        let name = delta.description.name(&schema);
        let id = delta.description.id;
        if role == Some(Role::Settings) && name.eq_ignore_ascii_case(LOG_LEVEL) {
            warn_of_idle_log_levels(write);
        }
        let is_bookkeeping = id == AttrId::ACI || schema.attribute(id).definition.no_user_modification;
        let mut accepted = LABELS.into_iter().chain(known.iter().map(|known| known.name));
        if accepted.any(|accepted| accepted.eq_ignore_ascii_case(name)) || is_bookkeeping {
            continue;
        }
        if !is_tuning(name) {
            return refuse(format!("Alder has no setting `{name}` on {}", entry.dn()));
        }
        write.warn(format!("`{name}` is kept, but has no effect: it tunes the internals of 389 DS"));
    }

    if role == Some(Role::Backend) && applied.before.is_none() {
        write.add_config_entry(&format!("cn=index,{}", entry.dn()), &[])?;
        write.name_first_suffix()?;
    }
    Ok(())
}

fn warn_of_idle_log_levels(write: &mut Write) {
    let idle = write.state().settings().idle_log_levels;
    let levels: Vec<_> = (0..i32::BITS).map(|bit| idle & (1 << bit)).filter(|level| *level != 0).collect();
    if !levels.is_empty() {
        let sum = levels.iter().map(i64::to_string).collect::<Vec<_>>().join(" + ");
        write.warn(format!("`{LOG_LEVEL}` is kept, but {sum} in it has no effect; `--log-level` sets what is logged"));
    }
}

/// Whether the server itself reads this attribute of the entry. A plugin's settings are for the plugin to judge.
pub fn is_setting(dn: &Dn, name: &str, schema: &Schema) -> bool {
    Role::at(dn).is_some_and(|role| role.settings(schema).iter().any(|known| known.name.eq_ignore_ascii_case(name)))
}

pub fn is_tuning(name: &str) -> bool {
    let name = format!("{}$", name.to_ascii_lowercase());
    name.starts_with("nsslapd-") && TUNING.split(' ').any(|part| name.contains(part))
}
