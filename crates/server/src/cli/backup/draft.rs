//! A private file in the making, which does not stay behind if the process is killed.
//!
//! Where the file system allows, it has no name until it is whole. While it has a temporary one it is locked, so the
//! next draft in that folder can tell that it was abandoned, and removes it.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD};
use tempfile::{Builder, TempPath};

const PREFIX: &str = ".alder-";
const SUFFIX: &str = ".part";

pub struct Draft {
    file: File,
    name: Option<TempPath>,
    folder: PathBuf,
}

impl Draft {
    pub fn create_in(folder: &Path) -> io::Result<Self> {
        remove_abandoned(folder);
        let (file, name) = match nameless_in(folder) {
            Some(file) => (file, None),
            None => names().tempfile_in(folder).map(|file| file.into_parts()).map(|(file, name)| (file, Some(name)))?,
        };
        // Where nothing can be locked, nothing is taken for abandoned either.
        let _ = file.lock();
        Ok(Self { file, name, folder: folder.to_owned() })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Puts it, durably and in one step, in the place of `path`, which is in the same folder.
    pub fn publish(self, path: &Path) -> io::Result<()> {
        self.file.sync_all()?;
        let link = |name: &Path| Ok(rustix::fs::linkat(CWD, handle(&self.file), CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        let name = match self.name {
            Some(name) => name,
            None => names().make_in(&self.folder, link)?.into_temp_path(),
        };
        // Its count of names has changed.
        self.file.sync_all()?;
        name.persist(path)?;
        File::open(&self.folder)?.sync_all()
    }
}

fn names() -> Builder<'static, 'static> {
    let mut names = Builder::new();
    names.prefix(PREFIX).suffix(SUFFIX);
    names
}

#[cfg(target_os = "linux")]
fn nameless_in(folder: &Path) -> Option<File> {
    use rustix::fs::{Mode, OFlags};
    let file = rustix::fs::open(folder, OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, Mode::RUSR | Mode::WUSR);
    file.ok().map(File::from).filter(|file| handle(file).exists())
}

#[cfg(not(target_os = "linux"))]
fn nameless_in(_: &Path) -> Option<File> {
    None
}

/// The only path to a file without a name.
fn handle(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

/// An empty one may be about to be locked. A failure only wastes space.
fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
            && entry.metadata().is_ok_and(|facts| facts.is_file() && facts.len() > 0)
            && OpenOptions::new().write(true).open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}
