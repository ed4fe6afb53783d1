//! What commands show: results on standard output, and all else on standard error.

use std::io::{self, Write};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rustix::io::Errno;

/// False if the reader has gone, as `head` does. That is no error, but there is no use in going on.
pub fn print(text: impl AsRef<[u8]>) -> anyhow::Result<bool> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        outcome => outcome.map(|()| true).context("cannot write to standard output"),
    }
}

/// A network file system may tell of a failed write only now. Pipes and terminals cannot be synced.
pub fn sync() -> io::Result<()> {
    io::stdout().flush()?;
    match rustix::fs::fsync(io::stdout()) {
        Ok(()) | Err(Errno::INVAL | Errno::ROFS | Errno::NOTSUP) => Ok(()),
        Err(cause) => Err(cause.into()),
    }
}

/// A line on standard error. Unlike `eprintln!`, it does not panic if nobody is there.
pub fn tell(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// It draws on standard error, and only if that is a terminal.
pub fn progress_bar(template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear)
}
