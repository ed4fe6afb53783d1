//! Where a backup goes. A file has its name only once it is whole and on disk.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use alder_storage::backup::MAGIC;
use anyhow::{Context, ensure};

use super::draft::Draft;
use crate::cli::output;

pub enum Destination {
    StandardOutput,
    File { draft: Draft, path: PathBuf },
}

pub fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

impl Destination {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        if is_standard_output(path) {
            ensure!(!io::stdout().is_terminal(), "a backup is not text; name a file, or redirect standard output");
            return Ok(Self::StandardOutput);
        }
        Self::beside(path).with_context(|| format!("cannot write `{}`", path.display()))
    }

    fn beside(path: &Path) -> anyhow::Result<Self> {
        let path = match fs::metadata(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => std::path::absolute(path)?,
            facts => {
                ensure!(facts?.is_file(), "it is not a regular file; `-` writes to standard output");
                let mut start = Vec::new();
                File::open(path)?.take(MAGIC.len() as u64).read_to_end(&mut start)?;
                ensure!(MAGIC.starts_with(&start), "it exists, and is not a backup");
                // A link stays a link.
                fs::canonicalize(path)?
            }
        };
        Ok(Self::File { draft: Draft::create_in(path.parent().unwrap_or(&path))?, path })
    }

    pub fn finish(self) -> anyhow::Result<()> {
        let Self::File { draft, path } = self else { return output::sync().context("cannot sync standard output") };
        draft.publish(&path).with_context(|| format!("cannot write `{}`", path.display()))
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (outcome, place) = match self {
            Self::StandardOutput => (io::stdout().write(bytes), "to standard output".to_owned()),
            Self::File { draft, path } => (draft.file().write(bytes), format!("`{}`", path.display())),
        };
        outcome.map_err(|cause| io::Error::new(cause.kind(), format!("cannot write {place}: {cause}")))
    }

    /// [`Self::finish`] does it.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
