//! Where a log's lines end up. A file that has been moved or deleted is opened anew, so rotating it needs no signal.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub struct Output {
    /// `None` for standard error.
    file: Option<(PathBuf, File)>,
    /// A write has failed in the middle of a line, which the next line must not continue.
    is_torn: bool,
}

impl Output {
    pub fn open(path: Option<&Path>) -> io::Result<Self> {
        let file = path.map(|path| append_to(path).map(|file| (path.to_owned(), file))).transpose()?;
        Ok(Self { file, is_torn: false })
    }

    /// Returns how many lines are lost, and what is wrong. If no new file can be opened, they go on into the old one.
    pub fn write(&mut self, lines: &[u8]) -> (u64, Option<io::Error>) {
        let (mut rest, reopened) = (lines, self.follow_rotation());
        let written = match &mut self.file {
            Some((_, file)) => write_lines(file, &mut rest, &mut self.is_torn),
            // The lock keeps the logs that share the stream out of each other's lines.
            None => write_lines(&mut io::stderr().lock(), &mut rest, &mut self.is_torn),
        };
        (rest.iter().filter(|byte| **byte == b'\n').count() as u64, written.and(reopened).err())
    }

    fn follow_rotation(&mut self) -> io::Result<()> {
        let Some((path, file)) = &mut self.file else { return Ok(()) };
        let identity = |metadata: Metadata| (metadata.dev(), metadata.ino());
        if fs::metadata(&path).map(identity).ok() != Some(identity(file.metadata()?)) {
            (*file, self.is_torn) = (append_to(path)?, false);
        }
        Ok(())
    }
}

fn append_to(path: &Path) -> io::Result<File> {
    File::options().create(true).append(true).open(path)
}

/// Leaves in `rest` what is not written.
fn write_lines(out: &mut impl Write, rest: &mut &[u8], is_torn: &mut bool) -> io::Result<()> {
    if *is_torn {
        out.write_all(b"\n")?;
        *is_torn = false;
    }
    while !rest.is_empty() {
        let (written, left) = match out.write(rest) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            count => rest.split_at(count?),
        };
        (*rest, *is_torn) = (left, !written.ends_with(b"\n"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_a_full_disk_has_torn_is_not_continued() {
        let (mut small, mut large, mut is_torn) = ([0; 6], Vec::new(), false);
        let mut rest = &b"one\ntwo\n"[..];
        write_lines(&mut &mut small[..], &mut rest, &mut is_torn).unwrap_err();
        write_lines(&mut large, &mut &b"three\n"[..], &mut is_torn).unwrap();
        assert_eq!((rest, [&small[..], &large].concat()), (&b"o\n"[..], b"one\ntw\nthree\n".to_vec()));
    }
}
