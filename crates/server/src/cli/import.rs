use std::io::{self, BufWriter, Write as _};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alder_directory::import::{self, ImportError, ImportOptions, MemberOfReport, Report, SuffixReport};
use alder_directory::schema_folder::Listing;
use alder_directory::{Snapshot, own_origin};
use alder_storage::Data;
use alder_storage::disk::DataDir;
use anyhow::{Context, anyhow, ensure};
use clap::Args;

use super::output::{self, progress_bar};
use super::{counted, data_dir, input, root_password};
use crate::cluster;
use crate::logging::{self, LogLevel};
use crate::options::{DataArgs, given_root_password};
use crate::session;

const EXAMPLES: &str = "\
The server must be stopped. Each fault is reported with its line, and unless --skip-invalid is given, any fault \
leaves the data directory as it was. A directory without a root password takes it from ALDER_ROOT_PASSWORD or \
ALDER_ROOT_PASSWORD_FILE, if one is set.

Examples:
  alder import export.ldif
  alder import --dry-run --data-dir /var/lib/alder userRoot.ldif.gz
  slapcat | alder import --replace --suffix dc=example,dc=com -";

/// Load LDIF into a data directory, and create it if there is none
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Import {
    /// The LDIF, which may be compressed with gzip; - is standard input
    file: PathBuf,

    #[command(flatten)]
    data: DataArgs,

    /// A suffix that the entries must lie in; may be repeated [default: the file's top entries]
    #[arg(long, value_name = "DN")]
    suffix: Vec<String>,

    /// Leave out the entries that are at fault, with their descendants, and import the rest
    #[arg(long)]
    skip_invalid: bool,

    /// First empty each suffix that the file has entries in
    #[arg(long)]
    replace: bool,

    /// Check everything, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl Import {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        logging::start(LogLevel::Warn);
        let report = self.import().map_err(data_dir::reassuring("nothing was imported"))?;
        // The import is done, and its exit status must say so even if nobody reads this.
        let _ = self.print_summary(&report);
        Ok(ExitCode::SUCCESS)
    }

    fn import(&self) -> anyhow::Result<Report> {
        let (places, password) = (self.data.resolve()?, given_root_password()?);
        let reading = progress_bar("reading {wide_bar} {bytes}");
        let input = input::open(&self.file, &reading)?;
        // A missing data directory is made only once there is something to put in it.
        let folder = places.data_dir.exists().then(|| lock(&places.data_dir)).transpose()?;
        let base = with_schema_folder(load(folder.as_ref())?, &places.schema_dir)?;
        let base = match password.filter(|_| base.settings().root_passwords.is_empty()) {
            Some(password) => base.write(own_origin("import"), root_password::setter(&base, password)?)?.0,
            None => base,
        };

        let mut report = Report::default();
        let checked = import::Import::check(base, input, &self.options(), &mut report);
        reading.finish_and_clear();
        let _ = self.print_notes(&report);
        let checked = checked.map_err(|cause| match cause {
            ImportError::Faults(_) => anyhow!("{cause}; `--skip-invalid` leaves out the records at fault"),
            cause => cause.into(),
        })?;
        if !self.dry_run {
            store(checked, folder, &places.data_dir, &mut report)?;
        }
        Ok(report)
    }

    fn options(&self) -> ImportOptions {
        let Self { skip_invalid, replace, .. } = *self;
        ImportOptions { suffixes: self.suffix.clone(), skip_invalid, replace, url_reader: Some(input::read_url) }
    }

    fn print_notes(&self, report: &Report) -> io::Result<()> {
        let mut out = BufWriter::new(io::stderr().lock());
        let label = if self.skip_invalid { "skipped" } else { "error" };
        report.warnings.iter().try_for_each(|note| writeln!(out, "warning: {note}"))?;
        report.faults.iter().try_for_each(|note| writeln!(out, "{label}: {note}"))?;
        out.flush()
    }

    fn print_summary(&self, report: &Report) -> io::Result<()> {
        let mut out = io::stdout().lock();
        let (imported, skipped) = if self.dry_run { ("Would import", "Would skip") } else { ("Imported", "Skipped") };
        if report.definitions > 0 {
            writeln!(out, "{imported} {}.", counted(report.definitions, "schema definition", "schema definitions"))?;
        }
        for SuffixReport { suffix, added, removed } in &report.suffixes {
            let replacing = if *removed > 0 { format!(", in place of {removed}") } else { String::new() };
            writeln!(out, "{imported} {} into {suffix}{replacing}.", counted(*added, "entry", "entries"))?;
        }
        for (reason, count) in &report.passed_over {
            writeln!(out, "Passed over {}: {reason}.", counted(*count, "record", "records"))?;
        }
        if !report.faults.is_empty() {
            writeln!(out, "{skipped} {}.", counted(report.faults.len(), "invalid record", "invalid records"))?;
        }
        if !report.warnings.is_empty() {
            writeln!(out, "See the {} above.", counted(report.warnings.len(), "warning", "warnings"))?;
        }
        print_member_of(report.member_of, &mut out)
    }
}

fn print_member_of(report: MemberOfReport, out: &mut impl io::Write) -> io::Result<()> {
    match report {
        MemberOfReport::Unused => Ok(()),
        MemberOfReport::Unmaintained => writeln!(
            out,
            "The input holds memberOf values, but the plugin that keeps them right is off. Set \
             `nsslapd-pluginEnabled: on` in `cn=MemberOf Plugin,cn=plugins,cn=config`, then run `alder doctor --repair`."
        ),
        MemberOfReport::Computed { corrected, forbidden } => {
            if corrected > 0 {
                writeln!(out, "Corrected memberOf in {}.", counted(corrected, "entry", "entries"))?;
            }
            if forbidden > 0 {
                let entries = counted(forbidden, "entry", "entries");
                let cure = "Set `memberOfAutoAddOC` to a class that allows it, then run `alder doctor --repair`.";
                writeln!(out, "The schema keeps memberOf from {entries}. {cure}")?;
            }
            Ok(())
        }
    }
}

fn lock(path: &Path) -> anyhow::Result<DataDir> {
    let folder = data_dir::lock(path)
        .map_err(data_dir::advising("stop the server first, or send it the entries with ldapadd"))?;
    cluster::require_alone(&folder).map(|()| folder)
}

fn load(folder: Option<&DataDir>) -> anyhow::Result<Snapshot> {
    Ok(match folder.filter(|folder| folder.has_store()) {
        Some(folder) => Snapshot::of(Data::load(&folder.open()?)?, session::capabilities()),
        None => Snapshot::initial(session::capabilities())?,
    })
}

/// A bad file does not stop the server either. The entries that need it are then at fault.
pub fn with_schema_folder(base: Snapshot, folder: &Path) -> anyhow::Result<Snapshot> {
    let listing = Listing::of(folder).with_context(|| format!("cannot read `{}`", folder.display()))?;
    let (sources, unreadable) = listing.read();
    let (base, _, refused) = base.write(own_origin("schema folder"), |write| write.add_definitions(&sources))?;
    for fault in unreadable.iter().chain(&refused) {
        output::tell(format_args!("warning: not loaded into the schema: {fault}"));
    }
    Ok(base)
}

fn store(checked: import::Import, folder: Option<DataDir>, data_dir: &Path, report: &mut Report) -> anyhow::Result<()> {
    let hashing = progress_bar("hashing passwords {wide_bar} {pos}/{len}, {eta} left");
    let data = checked.finish(report, |count| {
        hashing.set_length(count as u64);
        hashing.inc(1);
    })?;
    hashing.finish_and_clear();

    let writing = progress_bar("writing");
    writing.tick();
    let (is_new, folder) = (folder.is_none(), folder.map_or_else(|| lock(data_dir), Ok)?);
    ensure!(!(is_new && folder.has_store()), "another process has created `{}` meanwhile", data_dir.display());
    data.write_generation(&folder)?;
    // Freeing a large directory piece by piece would only delay the exit.
    std::mem::forget(data);
    Ok(())
}
