//! The exports, by way of an import.

use std::sync::Arc;

use alder_model::ldif::DoubtKind;
use alder_model::{AttrId, Schema};
use rayon::prelude::*;

use super::definitions::Words;
use super::{Export, Instance, Kind, MigrateError, Options, Target};
use crate::import::{self, Contents, Import, ImportOptions};

/// The values of such entries name attributes and classes.
const RULE_CLASSES: [&str; 5] =
    ["ldapSubEntry", "mepTemplateEntry", "autoMemberDefinition", "autoMemberRegexRule", "groupOfURLs"];

/// An export that has been read, but not judged.
pub struct Pending {
    name: String,
    contents: Contents,
    /// The one that its records are packed under.
    schema: Arc<Schema>,
    report: import::Report,
}

impl Pending {
    pub fn read(Export { name, input }: Export, target: &mut Target, options: &Options) -> Result<Self, MigrateError> {
        let mut report = import::Report::default();
        match import::read(input, &mut target.snapshot, &options.import, &mut report) {
            Ok(contents) => Ok(Self { name, contents, schema: Arc::clone(target.snapshot.data().schema()), report }),
            Err(cause) => {
                target.report_import(&name, report, Kind::Error);
                Err(MigrateError::Export { name, cause: cause.into() })
            }
        }
    }

    pub fn collect_words(&self, words: &mut Words) {
        for entry in self.contents.records.iter().map(|record| &record.entry) {
            let is_rule = RULE_CLASSES.iter().any(|class| entry.has_class(class));
            for attribute in entry.attributes() {
                if attribute.id() == AttrId::UNDEFINED {
                    words.add(attribute.name(&self.schema).as_bytes());
                }
                if is_rule || [AttrId::OBJECT_CLASS, AttrId::ACI].contains(&attribute.id()) {
                    attribute.values().for_each(|value| words.add(value.raw));
                }
            }
        }
    }

    /// What is at fault is left out even if it stops the migration, so that one run reports all there is.
    pub fn import(self, instance: &dyn Instance, target: &mut Target, options: &Options) -> Result<(), MigrateError> {
        let Self { name, mut contents, schema, mut report } = self;
        if let Some(cut) = contents.doubts.pop_if(|doubt| doubt.kind == DoubtKind::NoFinalLineBreak) {
            let message = format!("{cut}; export it again, or add the line break if it is whole");
            report.faults.push(import::Note { message, ..cut.into() });
        } else if contents.lacks_final_blank_line {
            let message = "a server ends its export with a blank line, and this has none, so it may be cut short";
            target.report.note(Kind::Check, message, &name);
        }
        let present = target.snapshot.schema();
        if present.custom() != schema.custom() {
            contents.records.par_iter_mut().for_each(|record| record.pack_again(&schema, present));
        }
        for record in contents.records.iter_mut().filter(|record| record.fault.is_none()) {
            if target.snapshot.config().backend_of(record.dn()).is_none() {
                record.refuse("the entry lies in no suffix of the old server's configuration");
                continue;
            }
            if target.has(record.dn()) {
                record.refuse("an earlier export has this entry too");
                continue;
            }
            target.remove_invalid_acis(&mut record.entry);
            instance.adapt(&mut record.entry, target);
        }

        let lenient = ImportOptions { skip_invalid: true, ..ImportOptions::default() };
        let checked = Import::check_contents(target.snapshot.clone(), contents, &lenient, &mut report);
        let is_doomed = target.report.count(Kind::Error) > 0 || !(target.skips_invalid || report.faults.is_empty());
        let data = checked.and_then(|checked| match options.on_hashed.filter(|_| !is_doomed) {
            Some(on_hashed) => checked.finish(&mut report, on_hashed),
            None => Ok(checked.finish_unhashed(&mut report)),
        });
        target.report_import(&name, report, target.kind_of_invalid());
        let data = data.map_err(|cause| MigrateError::Export { name, cause: cause.into() })?;
        target.snapshot = target.snapshot.with_data(data);
        Ok(())
    }
}

impl Target<'_> {
    fn report_import(&mut self, file: &str, mut report: import::Report, kind_of_faults: Kind) {
        report.sort();
        for (kind, notes) in [(kind_of_faults, report.faults), (Kind::Check, report.warnings)] {
            for import::Note { line, dn, message } in notes {
                match dn {
                    Some(dn) => self.report.note_part(kind, message, dn, format_args!("line {line} of {file}")),
                    None => self.report.note_part(kind, message, file, format_args!("line {line}")),
                }
            }
        }
        for (reason, count) in report.passed_over {
            self.report.note_part(Kind::NotNeeded, reason, file, format_args!("{count} in all"));
        }
    }
}
