//! The entries that every server has.

use std::sync::Arc;

use alder_model::{Dn, LdapError, RawAttribute};
use alder_plugins::{REGISTRY, Registration};

use super::{CONFIG, DATABASE_SETTINGS, DATABASES, MAPPING_TREE, PLUGINS, SCHEMA, TASKS, fill_defaults};
use crate::Write;
use crate::account::ActivityRules;
use crate::monitor::MONITOR;

/// Names and classes. The first three must get the ids that storage gives their names to.
const STOCK: &[(&str, &[&str])] = &[
    (SCHEMA, &["top", "ldapSubEntry", "subschema"]),
    ("", &["top"]),
    (CONFIG, &["top", "extensibleObject", "nsslapdConfig"]),
    (PLUGINS, &["top", "nsContainer"]),
    (DATABASES, &["top", "extensibleObject", "nsSlapdPlugin"]),
    (DATABASE_SETTINGS, &["top", "extensibleObject"]),
    (ActivityRules::PLUGIN, &["top", "extensibleObject", "nsSlapdPlugin"]),
    (ActivityRules::SETTINGS, &["top", "extensibleObject"]),
    (MAPPING_TREE, &["top", "extensibleObject"]),
    (TASKS, &["top", "extensibleObject"]),
    (MONITOR, &["top", "extensibleObject"]),
];

/// Clients read the root DSE and the schema before they bind.
const PUBLIC: &str = r#"(targetattr != "aci")(version 3.0; acl "Anyone may read this entry"; allow (read, search, compare) userdn = "ldap:///anyone";)"#;

/// Such an entry can be neither deleted nor renamed.
pub fn is_stock(dn: &Dn) -> bool {
    STOCK.iter().any(|(name, _)| name.eq_ignore_ascii_case(dn.key()))
        || REGISTRY.iter().any(|plugin| plugin.owns(dn.key()))
}

/// Adds the entries and settings that are missing, as some are in the data of an earlier version.
pub fn add_stock_entries(write: &mut Write) -> Result<(), LdapError> {
    write.without_plugins(add_missing)
}

fn add_missing(write: &mut Write) -> Result<(), LdapError> {
    let classes = |names: &[&str]| vec![RawAttribute::new("objectClass", names.iter().copied())];
    let own = STOCK.iter().map(|(key, names)| ((*key).to_owned(), classes(names)));
    for (name, mut attributes) in own.chain(REGISTRY.iter().flat_map(Registration::stock_entries)) {
        let dn = write.state().parse_dn(&name)?;
        if write.state().find(&dn).is_none() {
            attributes.extend([SCHEMA, ""].contains(&&*name).then(|| RawAttribute::new("aci", [PUBLIC])));
            write.add(&dn, &attributes)?;
        }
    }

    let (schema, top) = (write.schema(), write.state().parse_dn(CONFIG)?);
    let entries: Vec<_> = write.state().data.subtree(&top).into_iter().map(Arc::clone).collect();
    for entry in entries {
        let mut editor = entry.edit(&schema);
        if fill_defaults(&mut editor) {
            write.store_modified(&entry, editor)?;
        }
    }
    Ok(())
}

impl Write {
    /// While there is one suffix, puts it in each empty setting whose default is that suffix.
    pub(super) fn name_first_suffix(&mut self) -> Result<(), LdapError> {
        let (schema, suffixes) = (self.schema(), self.state().config().suffixes());
        let [suffix] = &suffixes[..] else { return Ok(()) };
        for (name, setting) in REGISTRY.iter().filter_map(|plugin| Some((plugin.name, plugin.suffix_setting?))) {
            let dn = self.state().parse_dn(&format!("cn={name},{PLUGINS}"))?;
            let setting = schema.describe(setting)?;
            if let Some(entry) = self.state().find(&dn).filter(|entry| entry.attribute(&setting).is_none()).cloned() {
                let mut editor = entry.edit(&schema);
                editor.add(&setting, suffix.as_str().as_bytes());
                self.store_modified(&entry, editor)?;
            }
        }
        Ok(())
    }

    /// Adds an `extensibleObject`.
    pub(crate) fn add_config_entry(&mut self, dn: &str, values: &[(&str, &str)]) -> Result<(), LdapError> {
        let values = [("objectClass", "top"), ("objectClass", "extensibleObject")].iter().chain(values);
        let attributes: Vec<_> = values.map(|(name, value)| RawAttribute::new(*name, [*value])).collect();
        self.add(&self.state().parse_dn(dn)?, &attributes).map(drop)
    }
}
