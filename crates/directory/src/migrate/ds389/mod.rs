//! An instance of 389 Directory Server: its `dse.ldif`, its schema folder, and the stock schema beside it.

mod backends;
mod part;
mod plugins;
mod role_scopes;
mod settings;

use std::fs;
use std::io::BufRead;
use std::path::Path;

use alder_model::ldif;
use alder_model::schema::Definitions;
use alder_model::{Entry, Schema};
use part::Part;

use super::config_file::{self, ConfigEntry};
use super::{Catalogue, ConfigError, Instance, Kind, Report, Target, Words, acis};
use crate::config::{CONFIG, SCHEMA};
use crate::schema_folder::{Listing, Source};

/// A new instance has ACIs of these names on entries that Alder lacks, for everyone who is bound.
const STOCK_ACIS: [&str; 2] = ["\"Sync Request Control\"", "\"VLV Request Control\""];

#[derive(Debug)]
pub struct Ds389 {
    /// Parents first.
    entries: Vec<(Part, ConfigEntry)>,
    catalogue: Catalogue,
    schema_acis: Vec<Vec<u8>>,
}

impl Ds389 {
    pub fn read(dse: impl BufRead, schema: &Schema) -> Result<Self, ConfigError> {
        let mut entries = config_file::read(dse, schema)?;
        if !entries.iter().any(|entry| entry.dn.key() == CONFIG && entry.has("objectClass", "nsslapdConfig")) {
            return Err(ConfigError::OtherFile { class: "nsslapdConfig", expected: "the dse.ldif of 389 DS" });
        }
        entries.sort_by_key(|entry| entry.dn.depth());
        let entries = part::classify(entries);
        if !entries.iter().any(|(part, _)| *part == Part::Backend) {
            return Err(ConfigError::NoSuffix);
        }
        Ok(Self { entries, catalogue: Catalogue::default(), schema_acis: Vec::new() })
    }

    /// Reads the instance's own folder of schema files, and the one that comes with 389 DS.
    pub fn read_schema(&mut self, own: &Path, stock: &Path, schema: &Schema, report: &mut Report) {
        self.catalogue.own = read_folder(own, Kind::Error, report);
        self.catalogue.stock = read_folder(stock, Kind::NotCarried, report);
        let path = own.join("99user.ldif");
        let text = fs::read(&path).unwrap_or_default();
        match config_file::entries_in(&mut ldif::Reader::new(text.as_slice()), schema) {
            Ok(entries) => {
                self.schema_acis = entries.iter().flat_map(|it| it.only("aci")).flat_map(|acis| acis.values).collect();
            }
            Err(cause) => report.note(Kind::Error, format_args!("cannot read its ACIs: {cause}"), path.display()),
        }
    }

    fn all(&self, wanted: Part) -> impl Iterator<Item = &ConfigEntry> {
        self.entries.iter().filter(move |(part, _)| *part == wanted).map(|(_, entry)| entry)
    }

    fn carry_plain_entries(&self, target: &mut Target) {
        for entry in self.all(Part::Plain) {
            match target.add(&entry.dn, entry.without("aci")) {
                Ok(()) => target.report.note(Kind::Carried, "other entries, which set nothing in Alder", &entry.dn),
                Err(cause) => target.report.note(Kind::NotCarried, cause, &entry.dn),
            }
        }
    }

    fn carry_acis(&self, target: &mut Target) {
        if !self.schema_acis.is_empty() {
            target.carry_acis(&target.dn(SCHEMA), &self.schema_acis);
        }
        // Alder's own ACI on the root DSE must go even if the instance has none there.
        target.carry_acis(&target.dn(""), &[]);
        for (_, entry) in &self.entries {
            let Some(acis) = entry.attribute("aci") else { continue };
            if target.has(&entry.dn) {
                target.carry_acis(&entry.dn, &acis.values);
                continue;
            }
            for aci in &acis.values {
                let title = acis::title(aci);
                let is_stock = STOCK_ACIS.contains(&&*title) && aci.ends_with(b"userdn = \"ldap:///all\";)");
                let (kind, message) = match is_stock {
                    true => (Kind::NotNeeded, "stock ACIs of entries that Alder lacks"),
                    false => (Kind::NotCarried, "the ACI stands on an entry that Alder lacks"),
                };
                target.report.note_part(kind, message, &entry.dn, title);
            }
        }
    }
}

impl Instance for Ds389 {
    fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    fn collect_words(&self, words: &mut Words) {
        self.schema_acis.iter().for_each(|aci| words.add(aci));
        for (part, entry) in &self.entries {
            let attributes = match part {
                Part::Index | Part::Plugin | Part::Definition | Part::Plain => entry.without(plugins::DESCRIPTIVE),
                Part::Settings | Part::Backend | Part::Mapping | Part::Container => entry.only(settings::WITH_NAMES),
                Part::Left(..) => entry.only("aci"),
            };
            attributes.iter().flat_map(|attribute| &attribute.values).for_each(|value| words.add(value));
        }
    }

    fn prepare(&self, target: &mut Target) {
        self.all(Part::Settings).for_each(|entry| settings::carry(entry, target));
        settings::behave_as_389_ds(self.all(Part::Settings), target);
        self.all(Part::Backend).for_each(|entry| backends::carry_backend(entry, target));
        self.all(Part::Mapping).for_each(|entry| backends::carry_mapping(entry, target));
        self.all(Part::Index).for_each(|entry| backends::carry_index(entry, target));
    }

    fn adapt(&self, entry: &mut Entry, target: &mut Target) {
        let has = |name| entry.values_named(name, target.snapshot.schema()).next().is_some();
        if has("nsViewFilter") {
            target.report.note(Kind::NotCarried, "Alder has no views, so nothing shows below this entry", entry.dn());
        }
        if has("nsds5ReplConflict") {
            target.report.note(Kind::Check, "a replication conflict, which is now an ordinary entry", entry.dn());
        }
    }

    fn complete(&self, target: &mut Target) {
        self.carry_plain_entries(target);
        plugins::carry(self.all(Part::Plugin).collect(), self.all(Part::Definition), target);
        self.carry_acis(target);
        for (part, entry) in &self.entries {
            if let Part::Left(kind, message) = part {
                target.report.note(*kind, message, &entry.dn);
            }
        }
        role_scopes::report_lost_roles(target);
    }
}

fn read_folder(folder: &Path, kind_of_faults: Kind, report: &mut Report) -> Definitions {
    let mut all = Definitions::default();
    match fs::read_dir(folder).and_then(|_| Listing::of(folder)) {
        Err(cause) => report.note(kind_of_faults, format_args!("cannot read the schema: {cause}"), folder.display()),
        Ok(listing) => {
            let (sources, faults) = listing.read();
            faults.iter().for_each(|fault| report.note(kind_of_faults, fault, folder.display()));
            for Source { name, definitions, ignored } in sources {
                ignored.iter().for_each(|remark| report.note(Kind::NotCarried, remark, &name));
                all.attribute_types.extend(definitions.attribute_types);
                all.object_classes.extend(definitions.object_classes);
            }
        }
    }
    all
}
