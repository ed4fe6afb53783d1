use std::io::{self, IsTerminal};
use std::iter;
use std::process::ExitCode;

use alder_directory::export;
use alder_protocol::oid;
use alder_storage::Data;
use anyhow::Context;
use clap::Args;
use indicatif::ProgressBar;

use super::connect::{ConnectArgs, Connection, Target};
use super::output::{self, progress_bar};
use crate::administration::{ExportRequest, encode};

const EXAMPLES: &str = "\
The export shows one moment of the directory, whether the server runs or not. It holds every stored attribute, \
password hashes included, and the additions to the schema. It does not hold cn=config: see `alder backup`.

Examples:
  alder export > export.ldif
  alder export --data-dir /var/lib/alder --suffix dc=example,dc=com | gzip > example.ldif.gz
  alder export -H ldaps://ldap.example.com -D 'cn=Directory Manager' -W > export.ldif";

/// Write a directory's entries to standard output, as LDIF
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Export {
    /// A suffix to write, with those below it; may be repeated [default: all]
    #[arg(long, value_name = "DN")]
    suffix: Vec<String>,

    #[command(flatten)]
    connection: ConnectArgs,
}

impl Export {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self.connection.reach()? {
            Target::Running(connection) => {
                print(pieces_from(connection, ExportRequest::Begin { suffixes: self.suffix }))?
            }
            // Read directly, it needs no index and changes no entry.
            Target::Stopped(folder) => {
                let data = Data::load(&folder.open()?)?;
                // The server may start again while a slow reader takes the text.
                drop(folder);
                print(export::Export::new(data, &self.suffix)?.map(|piece| Ok(piece?)))?;
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

pub fn pieces_from(mut connection: Connection, begin: ExportRequest) -> impl Iterator<Item = anyhow::Result<Vec<u8>>> {
    let mut first = Some(begin);
    let mut next_piece = move || match first.take() {
        Some(begin) => Ok(connection.extended(oid::EXPORT, Some(&encode(&begin)?))?),
        None => {
            let piece = connection.extended(oid::EXPORT, Some(&encode(&ExportRequest::Continue)?));
            piece.context("the export is incomplete")
        }
    };
    iter::from_fn(move || next_piece().transpose())
}

fn print(pieces: impl Iterator<Item = anyhow::Result<Vec<u8>>>) -> anyhow::Result<()> {
    let progress = if io::stdout().is_terminal() { ProgressBar::hidden() } else { progress_bar("exported {bytes}") };
    for piece in pieces {
        let piece = piece?;
        if !output::print(&piece).context("the export is incomplete")? {
            return Ok(());
        }
        progress.inc(piece.len() as u64);
    }
    output::sync().context("the export may be incomplete: cannot sync the file")
}
