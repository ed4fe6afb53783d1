//! An OpenLDAP server, by the configuration that `slapcat -n0` prints.

mod accounts;
mod overlays;
mod settings;

use alder_model::definition::read_schema_file;
use alder_model::schema::Definitions;
use alder_model::{Entry, RawAttribute, Schema};

use super::config_file::{self, ConfigEntry, lists};
use super::{Catalogue, ConfigError, Instance, Kind, Target, Words};
use crate::config::CONFIG;
use crate::own_origin;

/// What slapd has compiled in, and so may not print.
const COMPILED_IN: &[u8] = include_bytes!("compiled-in.schema");
const STOCK_SCHEMA: &str = "cn=schema,cn=config";
const DATABASE_CLASSES: &str = "olcMdbConfig olcHdbConfig olcBdbConfig olcLdifConfig olcWtConfig";

#[derive(Debug)]
pub struct OpenLdap {
    entries: Vec<ConfigEntry>,
    catalogue: Catalogue,
}

impl OpenLdap {
    pub fn read(text: &[u8], schema: &Schema) -> Result<Self, ConfigError> {
        let entries = config_file::read(text, schema)?;
        if !entries.iter().any(|entry| entry.dn.key() == CONFIG && entry.has("objectClass", "olcGlobal")) {
            return Err(ConfigError::OtherFile { class: "olcGlobal", expected: "the output of `slapcat -n0`" });
        }
        if !entries.iter().any(holds_entries) {
            return Err(ConfigError::NoSuffix);
        }

        // The file is read as one, because a macro holds for all later entries, and then dealt out to its entries.
        let (file, compiled_in) = (read_schema_file(text)?, read_schema_file(COMPILED_IN)?);
        let stock =
            Definitions { attribute_types: compiled_in.attribute_types, object_classes: compiled_in.object_classes };
        let mut catalogue = Catalogue { stock, ..Catalogue::default() };
        let (mut types, mut classes) = (file.attribute_types.into_iter(), file.object_classes.into_iter());
        for entry in &entries {
            let count = |name| entry.attribute(name).map_or(0, |attribute| attribute.values.len());
            let shelf = if entry.dn.key() == STOCK_SCHEMA { &mut catalogue.stock } else { &mut catalogue.own };
            shelf.attribute_types.extend(types.by_ref().take(count("olcAttributeTypes")));
            shelf.object_classes.extend(classes.by_ref().take(count("olcObjectClasses")));
        }
        Ok(Self { entries, catalogue })
    }

    fn databases(&self) -> impl Iterator<Item = &ConfigEntry> {
        self.entries.iter().filter(|entry| holds_entries(entry))
    }

    fn carry_suffixes(&self, target: &mut Target) {
        let mut suffixes = Vec::from_iter(self.databases().flat_map(|database| database.texts("olcSuffix")));
        // An upper suffix must exist before a lower one can name it as its parent.
        suffixes.sort_by_key(|suffix| target.dn(suffix).depth());
        for suffix in suffixes {
            let added = target
                .snapshot
                .write(own_origin("migrate"), |write| write.add_suffix(&write.state().parse_dn(suffix)?));
            match added {
                Ok((next, ..)) => target.snapshot = next,
                Err(cause) => target.report.note(Kind::NotCarried, cause, suffix),
            }
        }
    }

    /// Alder has one root DN, where OpenLDAP has one for each database.
    fn carry_root_dn(&self, target: &mut Target) {
        let named = || self.databases().filter(|database| database.attribute("olcRootDN").is_some());
        let Some(first) = named().min_by_key(|database| database.attribute("olcRootPW").is_none()) else { return };
        let root_dn = first.text("olcRootDN");
        target.carry_settings(&target.dn(CONFIG), vec![RawAttribute::new("nsslapd-rootdn", [root_dn])]);
        target.carry_root_password(&first.dn, first.attribute("olcRootPW"));
        for other in named().filter(|other| other.dn != first.dn) {
            if other.only("olcRootDN olcRootPW") != first.only("olcRootDN olcRootPW") {
                let message = format_args!("Alder has one root DN for all suffixes, which is {root_dn}");
                target.report.note_part(Kind::NotCarried, message, &other.dn, "olcRootDN");
            }
        }
        if self.databases().count() > 1 {
            target.report.note(Kind::Check, "the root DN of one database is now that of all", root_dn);
        }
    }
}

impl Instance for OpenLdap {
    fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    fn collect_words(&self, words: &mut Words) {
        let attributes = self.entries.iter().flat_map(|entry| entry.only(overlays::WITH_NAMES));
        attributes.flat_map(|attribute| attribute.values).for_each(|value| words.add(&value));
    }

    fn prepare(&self, target: &mut Target) {
        self.carry_root_dn(target);
        self.carry_suffixes(target);
    }

    fn adapt(&self, entry: &mut Entry, target: &mut Target) {
        accounts::adapt(entry, target);
    }

    fn complete(&self, target: &mut Target) {
        overlays::carry(&self.entries, target);
        for entry in self.entries.iter().filter(|entry| !overlays::is_part_of_one(entry)) {
            settings::report(entry, holds_entries(entry), target.report);
        }
        for suffix in target.snapshot.config().suffixes() {
            if target.snapshot.state().policy().holders().all(|holder| !holder.dn().is_within(&suffix)) {
                let message = "accounts can bind, but only the root DN can read or write until the suffix has ACIs";
                target.report.note(Kind::Check, message, suffix);
            }
        }
    }
}

fn holds_entries(entry: &ConfigEntry) -> bool {
    entry.attribute("olcSuffix").is_some() && entry.texts("objectClass").any(|class| lists(DATABASE_CLASSES, class))
}
