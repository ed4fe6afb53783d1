mod show;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alder_directory::import::ImportOptions;
use alder_directory::migrate::{self, Ds389, Export, Instance, Kind, OpenLdap, Options, Report};
use alder_directory::{Snapshot, own_origin};
use alder_storage::Data;
use alder_storage::disk::DataDir;
use anyhow::{Context, ensure};
use clap::{ArgGroup, Args};
use indicatif::ProgressBar;
use serde::Serialize;

use super::import::with_schema_folder;
use super::output::progress_bar;
use super::{data_dir, input, report, root_password};
use crate::logging::{self, LogLevel};
use crate::options::{DataArgs, Places, given_root_password};
use crate::{cluster, session};

/// A real configuration has well under a megabyte, so a larger file is an export in the wrong place.
const MAX_CONFIG_BYTES: u64 = 64 << 20;

const EXAMPLES: &str = "\
It makes a whole data directory or nothing, and changes nothing of the old server's. The report lists all that was not \
carried over. The exit status is 0 if the directory was made, or with --dry-run would be, and 1 if not.

Examples:
  alder migrate --dry-run --from-389 /etc/dirsrv/slapd-example userRoot.ldif
  alder migrate --data-dir /var/lib/alder --from-389 /etc/dirsrv/slapd-example userRoot.ldif
  slapcat -n0 > config.ldif; slapcat | alder migrate --from-openldap config.ldif -";

/// Make a data directory from the configuration and the exports of 389 DS or OpenLDAP
#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("source").required(true))]
pub struct Migrate {
    /// The LDIF of each backend or database, which may be compressed with gzip; - is standard input
    #[arg(required = true, value_name = "EXPORT")]
    exports: Vec<PathBuf>,

    /// The folder of a 389 DS instance, with dse.ldif and schema
    #[arg(long, value_name = "CONFIG_DIR", group = "source")]
    from_389: Option<PathBuf>,

    /// The configuration of an OpenLDAP server, as `slapcat -n0` prints it
    #[arg(long, value_name = "CONFIG_LDIF", group = "source")]
    from_openldap: Option<PathBuf>,

    /// The schema that comes with 389 DS; the definitions that are in use are taken from it
    #[arg(long, value_name = "DIR", default_value = "/usr/share/dirsrv/schema", conflicts_with = "from_openldap")]
    stock_schema: PathBuf,

    #[command(flatten)]
    data: DataArgs,

    /// Leave out invalid entries, with their descendants, and invalid ACIs that deny nothing
    #[arg(long)]
    skip_invalid: bool,

    /// Discard all that the data directory holds, its configuration too
    #[arg(long)]
    replace: bool,

    /// Check and report everything, and change nothing
    #[arg(long)]
    dry_run: bool,

    /// Shorten no list, and show what was not needed too
    #[arg(long, short)]
    verbose: bool,

    /// Print the whole report as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Outcome {
    /// Whether the directory was made, or in a dry run would be.
    success: bool,
    dry_run: bool,
    #[serde(flatten)]
    report: Report,
}

impl Migrate {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        // All that would be a warning is in the report.
        logging::start(LogLevel::Error);
        let mut report = Report::default();
        let ending = self.migrate(&mut report);
        // Without an error of its own, the report of a failure would be a part that looks like the whole.
        if ending.is_ok() || report.count(Kind::Error) > 0 {
            let outcome = Outcome { success: ending.is_ok(), dry_run: self.dry_run, report };
            // The exit status must tell what was done even if nobody reads this.
            let _ = report::print(&outcome, self.json, |outcome, page| show::show(outcome, self.verbose, page));
        }
        ending.map_err(data_dir::reassuring("nothing was migrated")).map(|()| ExitCode::SUCCESS)
    }

    fn migrate(&self, report: &mut Report) -> anyhow::Result<()> {
        let (places, password) = (self.data.resolve()?, given_root_password()?);
        self.require_consent(&places.data_dir)?;
        // A missing data directory is made only once there is something to put in it.
        let folder = (!self.dry_run && places.data_dir.exists()).then(|| lock(&places.data_dir)).transpose()?;
        let data = self.build(&places, password, report)?;
        if !self.dry_run {
            let folder = folder.map_or_else(|| lock(&places.data_dir), Ok)?;
            self.require_consent(&places.data_dir)?;
            data.write_generation(&folder)?;
        }
        // Freeing a large directory piece by piece would only delay the exit.
        std::mem::forget(data);
        Ok(())
    }

    fn require_consent(&self, data_dir: &Path) -> anyhow::Result<()> {
        let is_empty = matches!(DataDir::pointer_path(data_dir).try_exists(), Ok(false));
        let place = data_dir.display();
        ensure!(is_empty || self.replace, "`{place}` holds a directory already; `--replace` discards all of it");
        Ok(())
    }

    fn build(&self, places: &Places, password: Option<Vec<u8>>, report: &mut Report) -> anyhow::Result<Data> {
        let base = with_schema_folder(Snapshot::initial(session::capabilities())?, &places.schema_dir)?;
        // The old server's root password takes its place, if it can be carried over.
        let base = match password.filter(|_| !self.dry_run) {
            Some(password) => base.write(own_origin("migrate"), root_password::setter(&base, password)?)?.0,
            None => base,
        };
        let instance = self.read_instance(&base, report)?;

        let reading = progress_bar("reading {bytes}");
        let open = |path: &PathBuf| Ok(Export { name: input::name(path), input: input::open(path, &reading)? });
        let exports = self.exports.iter().map(open).collect::<anyhow::Result<_>>()?;
        let hashing = progress_bar("hashing passwords {wide_bar} {pos}/{len}, {eta} left");
        let on_hashed = |count: usize| {
            hashing.set_length(count as u64);
            hashing.inc(1);
        };
        let import =
            ImportOptions { skip_invalid: self.skip_invalid, url_reader: Some(input::read_url), ..Default::default() };
        let options = Options { import, on_hashed: (!self.dry_run).then_some(&on_hashed) };
        Ok(migrate::migrate(&*instance, exports, base, &options, report)?)
    }

    fn read_instance(&self, base: &Snapshot, report: &mut Report) -> anyhow::Result<Box<dyn Instance>> {
        let cannot_use = |path: &Path| format!("cannot use {}", input::name(path));
        if let Some(folder) = &self.from_389 {
            ensure!(!folder.is_file(), "`--from-389` takes the folder that holds dse.ldif, and the export follows it");
            let path = folder.join("dse.ldif");
            let mut instance =
                Ds389::read(&read_config(&path)?[..], base.schema()).with_context(|| cannot_use(&path))?;
            instance.read_schema(&folder.join("schema"), &self.stock_schema, base.schema(), report);
            return Ok(Box::new(instance));
        }
        let path = self.from_openldap.as_deref().context("name the old server's configuration")?;
        ensure!(!path.is_dir(), "`--from-openldap` takes a file; make it with `slapcat -n0 -F {}`", path.display());
        Ok(Box::new(OpenLdap::read(&read_config(path)?, base.schema()).with_context(|| cannot_use(path))?))
    }
}

fn read_config(path: &Path) -> anyhow::Result<Vec<u8>> {
    let (name, mut text) = (input::name(path), Vec::new());
    let mut file = input::open(path, &ProgressBar::hidden())?.take(MAX_CONFIG_BYTES + 1);
    file.read_to_end(&mut text).with_context(|| format!("cannot read {name}"))?;
    ensure!(file.limit() > 0, "{name} has more than the {} MiB that a configuration may have", MAX_CONFIG_BYTES >> 20);
    Ok(text)
}

fn lock(path: &Path) -> anyhow::Result<DataDir> {
    let folder = data_dir::lock(path).map_err(data_dir::advising("stop the server first"))?;
    cluster::require_alone(&folder).map(|()| folder)
}
