use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alder_storage::backup::BackupError;
use alder_storage::commit::Commit;
use alder_storage::disk::{DataDir, DiskError, Store};
use alder_storage::{Data, LoadError};
use anyhow::Context;
use clap::Args;
use serde::Serialize;

use super::Contents;
use crate::cli::{data_dir, input, output, report};
use crate::options::DataArgs;

const LOG_PIECE: usize = 1024;

const EXAMPLES: &str = "\
It reads all that a start or a restore would, and the commit log. A data directory's server must be stopped. For \
whether the entries obey the plugins' rules, see `alder doctor`.
The exit status is 0 if all is sound, 1 if something is damaged, and 2 if it could not be checked.

Examples:
  alder verify --data-dir /var/lib/alder
  alder verify alder.backup";

/// Check a data directory or a backup for damage
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Verify {
    /// A backup, - for one on standard input, or a data directory [default: the data directory]
    path: Option<PathBuf>,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    data: DataArgs,
}

#[derive(Serialize)]
struct Report {
    sound: bool,
    damage: Option<String>,
    #[serde(flatten)]
    contents: Option<Contents>,
}

/// The error is the damage that was found.
type Verdict = Result<Contents, String>;

impl Verify {
    pub fn run(self) -> ExitCode {
        report::exit_code(self.verify())
    }

    fn verify(self) -> anyhow::Result<bool> {
        let verdict = match self.path {
            Some(file) if !file.is_dir() => verify_backup(&file)?,
            Some(folder) => verify_data_dir(&folder)?,
            None => verify_data_dir(&self.data.resolve()?.data_dir)?,
        };
        let sound = verdict.is_ok();
        let text = match verdict {
            _ if self.json => {
                let damage = verdict.as_ref().err().cloned();
                serde_json::to_string_pretty(&Report { sound, damage, contents: verdict.ok() })?
            }
            Ok(contents) => contents.report("Sound:", false)?,
            Err(damage) => format!("Not sound: {damage}."),
        };
        output::print(text + "\n").map(|_| sound)
    }
}

fn verify_backup(file: &Path) -> anyhow::Result<Verdict> {
    // These are how gzip tells of damage.
    let is_damage = |kind| matches!(kind, ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData);
    let cannot_check = || format!("cannot check {}", input::name(file));
    match super::read(file)? {
        Ok((_, summary)) => Ok(Ok(Contents::of(summary))),
        Err(BackupError::Io(cause)) if !is_damage(cause.kind()) => Err(cause).with_context(cannot_check),
        Err(cause @ BackupError::NewerFormat(_)) => Err(cause).with_context(cannot_check),
        Err(damage) => Ok(Err(format!("{}: {damage}", input::name(file)))),
    }
}

fn verify_data_dir(path: &Path) -> anyhow::Result<Verdict> {
    let advice = "stop the server first, or take a backup and verify that";
    let folder = data_dir::lock_existing(path).map_err(data_dir::advising(advice))?;
    match read_all(&folder) {
        Err(LoadError::Disk(cause)) if !matches!(cause, DiskError::Damaged { .. }) => Err(cause.into()),
        outcome => Ok(outcome.unwrap_or_else(|damage| Err(damage.to_string()))),
    }
}

fn read_all(folder: &DataDir) -> Result<Verdict, LoadError> {
    let store = folder.open()?;
    store.verify()?;
    let contents =
        Contents { entries: Data::load(&store)?.entry_count() as u64, commit: store.head().commit, time: None };
    Ok(fault_in_log(&store)?.map_or(Ok(contents), Err))
}

/// The log may start anywhere, but must then lead to the head without a gap.
fn fault_in_log(store: &Store) -> Result<Option<String>, DiskError> {
    let mut next = None;
    loop {
        let piece = store.read_log(next.unwrap_or(0), LOG_PIECE)?;
        if piece.is_empty() {
            return Ok(next
                .filter(|next| *next <= store.head().commit)
                .map(|next| format!("the log lacks commit {next}")));
        }
        for (number, record) in piece {
            let expected = next.replace(number + 1).unwrap_or(number);
            match Commit::decode(&record) {
                Ok(commit) if commit.number == expected => {}
                Ok(_) => return Ok(Some(format!("the log lacks commit {expected}"))),
                Err(cause) => return Ok(Some(format!("commit {number} in the log cannot be read: {cause}"))),
            }
        }
    }
}
