//! `alder backup`, and the commands that read one: `restore` and `verify`.

mod destination;
mod draft;
mod restore;
mod verify;

use std::io::{self, Cursor, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alder_storage::Data;
use alder_storage::backup::{self, BackupError, Pieces, Summary};
use anyhow::Context;
use clap::Args;
use jiff::Timestamp;
use serde::Serialize;

use self::destination::Destination;
pub use self::restore::Restore;
pub use self::verify::Verify;
use super::connect::{ConnectArgs, Target};
use super::output::{self, progress_bar};
use super::{counted, export, input};
use crate::administration::ExportRequest;

const EXAMPLES: &str = "\
The backup shows one moment of the directory, whether the server runs or not, and writes go on meanwhile. It holds \
every entry with its password hashes, cn=config and the schema. FILE appears only once it is complete and synced; \
an earlier backup of that name is replaced, and any other file is not.

Examples:
  alder backup alder.backup
  alder backup --data-dir /var/lib/alder - | gzip > alder.backup.gz
  alder backup -H ldaps://ldap.example.com -D 'cn=Directory Manager' -W alder.backup";

/// Write all that a directory holds to one file, for `alder restore`
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Backup {
    /// Where to write it; - is standard output
    file: PathBuf,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    connection: ConnectArgs,
}

type Source = Box<dyn Iterator<Item = anyhow::Result<Vec<u8>>>>;

impl Backup {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        let report = Contents::of(self.write().context("no backup was made")?).report("Backed up", self.json)?;
        // The backup is made, and the exit status must say so even if nobody reads this.
        match destination::is_standard_output(&self.file) {
            true => output::tell(report),
            false => drop(output::print(report + "\n")),
        }
        Ok(ExitCode::SUCCESS)
    }

    fn write(&self) -> anyhow::Result<Summary> {
        let mut destination = Destination::open(&self.file)?;
        let pieces: Source = match self.connection.reach()? {
            Target::Running(connection) => Box::new(export::pieces_from(connection, ExportRequest::Backup)),
            // The lock ends here, so the server may start again while the file is written.
            Target::Stopped(folder) => Box::new(Pieces::of(Data::load(&folder.open()?)?).map(Ok)),
        };
        let progress = progress_bar("written {bytes}");
        let summary =
            backup::check(Tee { pieces, piece: Cursor::default(), copy: progress.wrap_write(&mut destination) })?;
        destination.finish()?;
        Ok(summary)
    }
}

/// Reads the pieces and writes each as it comes, so that what is written is what is checked.
struct Tee<W> {
    pieces: Source,
    piece: Cursor<Vec<u8>>,
    copy: W,
}

impl<W: Write> Read for Tee<W> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.position() == self.piece.get_ref().len() as u64
            && let Some(piece) = self.pieces.next()
        {
            self.piece = Cursor::new(piece.map_err(|cause| io::Error::other(format!("{cause:#}")))?);
            self.copy.write_all(self.piece.get_ref())?;
        }
        self.piece.read(buffer)
    }
}

/// What a backup or a data directory holds.
#[derive(Serialize)]
struct Contents {
    entries: u64,
    commit: u64,
    /// When a backup was taken.
    time: Option<String>,
}

impl Contents {
    fn of(Summary { head, entries, time }: Summary) -> Self {
        let time = time.try_into().ok().and_then(|seconds| Timestamp::from_second(seconds).ok());
        Self { entries, commit: head.commit, time: time.map(|time| time.to_string()) }
    }

    fn report(&self, opening: &str, as_json: bool) -> anyhow::Result<String> {
        if as_json {
            return Ok(serde_json::to_string_pretty(self)?);
        }
        let time = self.time.as_ref().map(|time| format!(", taken at {time}")).unwrap_or_default();
        Ok(format!(
            "{opening} {} as of commit {}{time}.",
            counted(self.entries as usize, "entry", "entries"),
            self.commit
        ))
    }
}

/// The outer error is that the file cannot be opened.
fn read(file: &Path) -> anyhow::Result<Result<(Data, Summary), BackupError>> {
    let progress = progress_bar("reading {wide_bar} {bytes}");
    Ok(Data::read_backup(input::open(file, &progress)?))
}
