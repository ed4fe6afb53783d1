//! From another server's configuration and exports to a whole new directory. Nothing is stored here.

mod acis;
mod config_file;
mod definitions;
mod ds389;
mod entries;
mod openldap;
mod report;
mod review;
mod target;

use std::io::BufRead;

use alder_model::{Entry, LdapError};
use alder_storage::Data;
pub use config_file::ConfigError;
pub use definitions::lenient_schema;
use definitions::{Catalogue, Words};
pub use ds389::Ds389;
pub use openldap::OpenLdap;
pub use report::{Kind, Note, Report, Suffix};
pub use target::Target;

use crate::Snapshot;
use crate::import::{ImportError, ImportOptions};

/// The server that is left behind.
pub trait Instance {
    fn catalogue(&self) -> &Catalogue;

    /// Adds the words of its configuration that may name attribute types or classes.
    fn collect_words(&self, words: &mut Words);

    /// Carries over what must be there before the entries: the suffixes, and the settings that an import obeys.
    fn prepare(&self, target: &mut Target);

    /// Looks at an entry on its way in, and may change it.
    fn adapt(&self, entry: &mut Entry, target: &mut Target);

    /// Carries over the rest, which may refer to entries.
    fn complete(&self, target: &mut Target);
}

/// The LDIF of one or more suffixes.
pub struct Export {
    pub name: String,
    pub input: Box<dyn BufRead + Send>,
}

pub struct Options<'a> {
    pub import: ImportOptions,
    /// Hears of each entry whose clear passwords are hashed, and of how many there are. Without it they stay clear,
    /// which will do for a dry run.
    pub on_hashed: Option<&'a (dyn Fn(usize) + Sync)>,
}

#[derive(Debug, thiserror::Error)]
pub enum MigrateError {
    #[error("the report has {0} {noun}", noun = if *.0 == 1 { "error" } else { "errors" })]
    Errors(usize),
    #[error("{name}: {cause}")]
    Export { name: String, cause: Box<ImportError> },
    #[error(transparent)]
    Refused(#[from] LdapError),
}

/// Builds on `base`, a directory without suffixes. `report` is filled in whatever the outcome.
pub fn migrate(
    instance: &dyn Instance,
    exports: Vec<Export>,
    base: Snapshot,
    options: &Options,
    report: &mut Report,
) -> Result<Data, MigrateError> {
    let mut target = Target { snapshot: base, report, skips_invalid: options.import.skip_invalid };
    // The entries are read first, because they tell which of the old server's stock definitions are needed.
    let exports = exports.into_iter().map(|export| entries::Pending::read(export, &mut target, options));
    let exports: Vec<_> = exports.collect::<Result<_, _>>()?;
    let mut words = Words::default();
    instance.collect_words(&mut words);
    exports.iter().for_each(|export| export.collect_words(&mut words));
    target.adopt_schema(instance.catalogue(), &words)?;

    instance.prepare(&mut target);
    for export in exports {
        export.import(instance, &mut target, options)?;
    }
    instance.complete(&mut target);
    review::review(&mut target);

    match target.report.count(Kind::Error) {
        0 => Ok(target.snapshot.data),
        errors => Err(MigrateError::Errors(errors)),
    }
}
