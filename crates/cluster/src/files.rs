//! Files that are private to their owner and survive a power cut.

use std::fmt::Display;
use std::fs::{DirBuilder, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

pub fn create_directory(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(failed("create", path))?;
    sync_parent(path)
}

/// After a crash the file has all of `content`, or is as it was.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<File> {
    let draft = path.with_extension("new");
    let write = || {
        let mut file =
            OpenOptions::new().read(true).write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        file.write_all(content)?;
        file.sync_all()?;
        std::fs::rename(&draft, path)?;
        Ok(file)
    };
    let file = write().map_err(failed("write", path))?;
    sync_parent(path)?;
    Ok(file)
}

/// After a failed sync Linux keeps the lost pages cached as if written. This reads what the disk really holds.
pub fn read_from_disk(mut file: &File) -> io::Result<Vec<u8>> {
    file.sync_data()?;
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed)?;
    let mut content = Vec::new();
    file.read_to_end(&mut content).map(|_| content)
}

pub fn sync_parent(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let parent = path.parent().unwrap_or(&path);
    File::open(parent).and_then(|parent| parent.sync_all()).map_err(failed("sync", parent))
}

/// Names the file, and keeps the kind of the error.
pub fn failed(action: &str, path: &Path) -> impl FnOnce(io::Error) -> io::Error {
    move |cause| io::Error::new(cause.kind(), format!("cannot {action} `{}`: {cause}", path.display()))
}

pub fn damaged(path: &Path, how: impl Display) -> io::Error {
    let cure = "empty this node's data directory, and have it join the cluster again";
    io::Error::new(io::ErrorKind::InvalidData, format!("`{}` is damaged ({how}): {cure}", path.display()))
}

/// Checks the line `NAME VERSION` with which each file begins, and returns what follows it.
pub fn after_heading<'a>(content: &'a [u8], heading: &str, path: &Path) -> io::Result<&'a [u8]> {
    let name = heading.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\n');
    content.strip_prefix(heading.as_bytes()).ok_or_else(|| match content.strip_prefix(name.as_bytes()) {
        Some([b'1'..=b'9', ..]) => io::Error::other(format!("`{}` was written by a newer Alder", path.display())),
        _ => damaged(path, "its first line is wrong"),
    })
}
