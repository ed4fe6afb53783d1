//! Taking over the data directory of a stopped server.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use alder_storage::disk::{DataDir, DiskError};
use anyhow::{anyhow, bail, ensure};

use super::output;

/// Creates the directory if it is missing.
pub fn lock(path: &Path) -> anyhow::Result<DataDir> {
    // Even reading makes the store write files, and the server could not open those that belong to root.
    let place = path.display();
    if let Some(owner) = other_owner(&DataDir::pointer_path(path)) {
        bail!("the data in `{place}` belongs to user {owner}; run this as that user, as with `sudo -u '#{owner}'`");
    }
    if let Some(owner) = other_owner(path).filter(|_| !DataDir::pointer_path(path).exists()) {
        output::tell(format_args!("warning: `{place}` belongs to user {owner}, who will not be able to read the data"));
    }
    Ok(DataDir::lock(path)?)
}

/// Leaves no trace in a place that holds no data.
pub fn lock_existing(path: &Path) -> anyhow::Result<DataDir> {
    ensure!(path.exists(), "there is no data directory `{}`; name one with `--data-dir`", path.display());
    ensure!(DataDir::is_used(path), DiskError::NoStore { path: path.to_owned() });
    lock(path)
}

/// For `map_err`: says what to do about a data directory that is in use.
pub fn advising(advice: &str) -> impl FnOnce(anyhow::Error) -> anyhow::Error {
    move |cause| match cause.downcast_ref() {
        Some(DiskError::InUse { .. }) => anyhow!("{cause}; {advice}"),
        _ => cause,
    }
}

/// For `map_err`: opens the error with `unchanged`, unless the data directory has changed all the same.
pub fn reassuring(unchanged: &'static str) -> impl FnOnce(anyhow::Error) -> anyhow::Error {
    move |cause| match cause.downcast_ref() {
        Some(DiskError::UnsyncedSwitch(_)) => cause,
        _ => cause.context(unchanged),
    }
}

fn other_owner(path: &Path) -> Option<u32> {
    fs::metadata(path).ok().map(|facts| facts.uid()).filter(|owner| *owner != rustix::process::geteuid().as_raw())
}
