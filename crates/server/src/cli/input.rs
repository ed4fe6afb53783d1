//! The LDIF that a command is given: a file or standard input, compressed or not.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use alder_directory::import::Note;
use alder_model::ldif::{self, LdifError, MAX_LINE_BYTES};
use anyhow::{Context, bail};
use flate2::read::MultiGzDecoder;
use indicatif::ProgressBar;
use percent_encoding::percent_decode_str;

use super::output;

const BUFFER_BYTES: usize = 64 << 10;
const GZIP: &[u8] = b"\x1f\x8b";
/// By how they start. Read as LDIF, each would only give a heap of faults.
const OTHER_FORMATS: [(&[u8], &str); 4] =
    [(b"PK\x03\x04", "zip"), (b"BZh", "bzip2"), (b"\xfd7zXZ", "xz"), (b"\x28\xb5\x2f\xfd", "zstd")];

type Records = Vec<Result<ldif::Record, LdifError>>;

/// `-` is standard input. `progress` follows the bytes as they are stored.
pub fn open(path: &Path, progress: &ProgressBar) -> anyhow::Result<Box<dyn BufRead + Send>> {
    decompressed(path, progress).with_context(|| format!("cannot read {}", name(path)))
}

/// The records of a small file. What is doubtful in it is told on standard error.
pub fn records(path: &Path) -> anyhow::Result<Records> {
    let (records, doubts) = records_and_doubts(path)?;
    doubts.iter().for_each(|doubt| output::tell(format_args!("warning: {doubt}")));
    Ok(records)
}

pub fn records_and_doubts(path: &Path) -> anyhow::Result<(Records, Vec<Note>)> {
    let mut reader = ldif::Reader::new(open(path, &ProgressBar::hidden())?).with_url_reader(read_url);
    Ok((reader.by_ref().collect(), reader.doubts().iter().copied().map(Note::from).collect()))
}

/// For the middle of a sentence.
pub fn name(path: &Path) -> String {
    if is_standard_input(path) { "standard input".into() } else { format!("`{}`", path.display()) }
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

fn decompressed(path: &Path, progress: &ProgressBar) -> anyhow::Result<Box<dyn BufRead + Send>> {
    let source: Box<dyn Read + Send> = if is_standard_input(path) {
        Box::new(io::stdin())
    } else {
        let file = File::open(path)?;
        if let Some(facts) = file.metadata().ok().filter(|facts| facts.is_file()) {
            progress.set_length(facts.len());
        }
        Box::new(file)
    };
    let (mut source, mut start) = (progress.wrap_read(source), Vec::new());
    source.by_ref().take(8).read_to_end(&mut start)?;
    if let Some((_, format)) = OTHER_FORMATS.iter().find(|(magic, _)| start.starts_with(magic)) {
        bail!("it is compressed with {format}, and only gzip is read; unpack it first");
    }
    let (is_gzip, source) = (start.starts_with(GZIP), Cursor::new(start).chain(source));
    Ok(match is_gzip {
        true => Box::new(BufReader::with_capacity(BUFFER_BYTES, MultiGzDecoder::new(source))),
        false => Box::new(BufReader::with_capacity(BUFFER_BYTES, source)),
    })
}

/// The value of `name:< file:///path`. As with the OpenLDAP tools, `file:path` is relative to the working directory.
pub fn read_url(url: &str) -> io::Result<Vec<u8>> {
    let refuse = |message: &str| io::Error::new(io::ErrorKind::InvalidInput, message);
    let rest = url.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"));
    let (_, rest) = rest.ok_or_else(|| refuse("only file:// URLs are followed"))?;
    let path = match rest.strip_prefix("//").map(|rest| rest.strip_prefix("localhost").unwrap_or(rest)) {
        Some(path) if !path.starts_with('/') => return Err(refuse("write file:///PATH, with three slashes")),
        path => Vec::from_iter(percent_decode_str(path.unwrap_or(rest))),
    };
    let path = Path::new(OsStr::from_bytes(&path));
    // Opening a pipe would wait for ever, and reading a device might never end.
    let facts = path.metadata()?;
    if !facts.is_file() || facts.len() > MAX_LINE_BYTES as u64 {
        return Err(refuse(&format!("it must name a regular file of at most {} MiB", MAX_LINE_BYTES >> 20)));
    }
    std::fs::read(path)
}
