//! From LDIF to the next state of a directory, without plugins. Nothing is stored here: the caller writes the result
//! as a new generation, or drops it.

mod entry;
mod member_of;
mod passwords;
mod place;
mod read;
mod report;
mod schema_record;
mod suffixes;

use std::io::BufRead;
use std::sync::Arc;

use alder_model::ldif::UrlReader;
use alder_model::{Dn, LdapError};
use alder_storage::Data;
use jiff::Timestamp;
pub use member_of::MemberOfReport;
use rayon::prelude::*;
pub(crate) use read::{Contents, read};
pub use report::{Note, Report, SuffixReport};
pub use schema_record::schema_record;

use crate::{Snapshot, config};

#[derive(Debug, Default)]
pub struct ImportOptions {
    /// Where the entries must lie. Without any, the file's top entries become suffixes as needed.
    pub suffixes: Vec<String>,
    /// Leave out what is at fault, instead of failing.
    pub skip_invalid: bool,
    /// First empty each suffix that the file has entries in.
    pub replace: bool,
    /// Allows values of the form `name:< URL`.
    pub url_reader: Option<UrlReader>,
}

/// An import that has passed every check. Only the slow part is left, which a dry run can skip.
#[derive(Debug)]
pub struct Import {
    /// With the new schema and suffixes, and the old entries.
    base: Snapshot,
    placed: place::Placed,
}

#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    #[error("the input has {0} {noun}", noun = if *.0 == 1 { "fault" } else { "faults" })]
    Faults(usize),
    #[error("the input cannot be read to its end")]
    Unreadable,
    #[error("the input holds no entry")]
    Empty,
    #[error("every record of the input is at fault")]
    NothingValid,
    #[error("{0} would be emptied, and nothing put in its place")]
    WouldOnlyEmpty(Dn),
    #[error("cannot use the suffix {suffix:?}: {cause}")]
    Suffix { suffix: String, cause: String },
    #[error("cannot hash a password of {dn}: {cause}")]
    Password { dn: Dn, cause: LdapError },
    #[error("all entry numbers are used up; export the directory and import it into a new data directory")]
    OutOfIds,
    #[error(transparent)]
    Refused(#[from] LdapError),
}

impl Import {
    /// Reads and checks the whole input. `report` is filled in whatever the outcome.
    pub fn check(
        base: Snapshot,
        input: impl BufRead + Send,
        options: &ImportOptions,
        report: &mut Report,
    ) -> Result<Self, ImportError> {
        let outcome = Self::check_unsorted(base, input, options, report);
        report.sort();
        outcome
    }

    /// Hashes the clear passwords on all cores, and returns the whole directory. `on_hashed` hears of each entry that
    /// is done, and of how many have such passwords.
    pub fn finish(mut self, report: &mut Report, on_hashed: impl Fn(usize) + Sync) -> Result<Data, ImportError> {
        passwords::hash_all(&mut self.placed.added, &self.base, on_hashed)?;
        Ok(self.finish_unhashed(report))
    }

    /// For a directory that is only looked at, and never stored.
    pub(crate) fn finish_unhashed(self, report: &mut Report) -> Data {
        let mut entries = self.placed.kept;
        entries.par_extend(self.placed.added.into_par_iter().map(Arc::new));
        let data = Data::from_entries(Arc::clone(self.base.data().schema()), entries, self.placed.head);
        member_of::compute(&self.base, data, &mut report.member_of)
    }

    fn check_unsorted(
        mut base: Snapshot,
        input: impl BufRead + Send,
        options: &ImportOptions,
        report: &mut Report,
    ) -> Result<Self, ImportError> {
        // A mistyped suffix is told before a long file is read.
        given_suffixes(options, &base)?;
        let contents = read(input, &mut base, options, report)?;
        Self::check_contents(base, contents, options, report)
    }

    pub(crate) fn check_contents(
        base: Snapshot,
        Contents { records, has_schema, doubts, .. }: Contents,
        options: &ImportOptions,
        report: &mut Report,
    ) -> Result<Self, ImportError> {
        report.warnings.extend(doubts.into_iter().map(Note::from));
        let checker = entry::Checker::new(&base, Timestamp::now());
        let mut records: Vec<_> = records.into_par_iter().map(|record| checker.check(record)).collect();
        let is_empty = records.is_empty();
        let (base, filled) = suffixes::settle(&base, &mut records, &given_suffixes(options, &base)?)?;
        let emptied = if options.replace { filled.as_slice() } else { &[] };
        let placed = place::place(&base, records, emptied, report)?;
        report.member_of = member_of::survey(&base, &placed.added);

        if !report.faults.is_empty() && !options.skip_invalid {
            return Err(ImportError::Faults(report.faults.len()));
        }
        if placed.added.is_empty() && !(is_empty && has_schema) {
            return Err(if report.faults.is_empty() { ImportError::Empty } else { ImportError::NothingValid });
        }
        let is_refilled = |suffix: &&Dn| report.suffixes.iter().any(|done| done.suffix == **suffix && done.added > 0);
        match emptied.iter().find(|suffix| !is_refilled(suffix) && base.data().find(suffix).is_some()) {
            Some(suffix) => Err(ImportError::WouldOnlyEmpty(suffix.clone())),
            None => Ok(Self { base, placed }),
        }
    }
}

fn given_suffixes(options: &ImportOptions, base: &Snapshot) -> Result<Vec<Dn>, ImportError> {
    let parse = |text: &String| {
        let refuse = |cause: String| ImportError::Suffix { suffix: text.clone(), cause };
        let suffix = base.state().parse_dn(text).map_err(|cause| refuse(cause.message))?;
        if config::is_servers_own(&suffix) { Err(refuse("it belongs to the server".into())) } else { Ok(suffix) }
    };
    options.suffixes.iter().map(parse).collect()
}
