use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alder_storage::backup::Summary;
use alder_storage::disk::DataDir;
use anyhow::{Context, ensure};
use clap::Args;

use super::Contents;
use crate::cli::{data_dir, input, output};
use crate::cluster;
use crate::options::DataArgs;

const EXAMPLES: &str = "\
The server must be stopped. The whole backup is checked before anything is written, and the data directory then \
changes in one step or not at all. Everything comes back as it was, the root password too.

Examples:
  alder restore --data-dir /var/lib/alder alder.backup
  alder restore --replace alder.backup.gz";

/// Make a data directory hold what a backup holds
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Restore {
    /// A file from `alder backup`, which may be compressed with gzip; - is standard input
    file: PathBuf,

    /// Discard what the data directory holds now
    #[arg(long)]
    replace: bool,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    data: DataArgs,
}

impl Restore {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let summary = self.restore().map_err(data_dir::reassuring("nothing was restored"))?;
        // The restore is done, and the exit status must say so even if nobody reads this.
        let _ = output::print(Contents::of(summary).report("Restored", self.json)? + "\n");
        Ok(ExitCode::SUCCESS)
    }

    fn restore(&self) -> anyhow::Result<Summary> {
        let path = self.data.resolve()?.data_dir;
        // A refusal comes before a long read, but a place without data is touched only after it.
        let folder = DataDir::pointer_path(&path).exists().then(|| self.claim(&path)).transpose()?;
        let (data, summary) =
            super::read(&self.file)?.with_context(|| format!("cannot use {}", input::name(&self.file)))?;
        let folder = folder.map_or_else(|| self.claim(&path), Ok)?;
        let writing = output::progress_bar("writing");
        writing.tick();
        data.write_generation(&folder)?;
        // Freeing a large directory piece by piece would only delay the exit.
        std::mem::forget(data);
        Ok(summary)
    }

    fn claim(&self, path: &Path) -> anyhow::Result<DataDir> {
        let folder = data_dir::lock(path).map_err(data_dir::advising("stop the server first"))?;
        cluster::require_alone(&folder)?;
        ensure!(
            self.replace || !folder.has_store(),
            "`{}` holds data already; `--replace` discards it",
            path.display()
        );
        Ok(folder)
    }
}
