//! Unix sockets, whatever the length of their paths.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

/// The socket on which a running server can always be reached by its owner.
pub fn local_socket(data_dir: &Path) -> PathBuf {
    data_dir.join("ldapi")
}

pub fn connect(path: &Path) -> io::Result<UnixStream> {
    by_short_name(path, |path| UnixStream::connect(path))
}

/// Takes over a socket that a server left behind when it was killed. The folder's mode decides who can connect.
pub fn bind(path: &Path) -> io::Result<UnixListener> {
    let is_socket = fs::symlink_metadata(path).is_ok_and(|found| found.file_type().is_socket());
    if is_socket && connect(path).is_err_and(|cause| cause.kind() == ErrorKind::ConnectionRefused) {
        fs::remove_file(path)?;
    }
    let listener = by_short_name(path, |path| UnixListener::bind(path))?;
    fs::set_permissions(path, Permissions::from_mode(0o666))?;
    Ok(listener)
}

/// A socket's address holds about a hundred bytes, so a longer path is given through its open folder.
fn by_short_name<T>(path: &Path, open: impl Fn(&Path) -> io::Result<T>) -> io::Result<T> {
    match (open(path), path.parent(), path.file_name()) {
        (Err(cause), Some(folder), Some(name)) if cause.kind() == ErrorKind::InvalidInput => {
            let folder = File::open(folder)?;
            open(&Path::new("/proc/self/fd").join(folder.as_raw_fd().to_string()).join(name))
        }
        (outcome, ..) => outcome,
    }
}
