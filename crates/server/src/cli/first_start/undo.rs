//! Clears away what a first start has made, unless it gets as far as serving, or as a cluster's identity.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use alder_storage::disk::DataDir;

use crate::cli::welcome::PASSWORD_NOTE;
use crate::{cluster, cluster_options};

/// A folder that was there before may be shared, so only these are taken for the server's own.
const OWN_NAMES: [&str; 9] =
    ["lock", "current", "current.new", "ballast", "tls", "schema", "ldapi", PASSWORD_NOTE, cluster_options::FOLDER];
const GENERATION_PREFIX: &str = "generation-";

/// It must outlive the store and the listeners.
pub struct Undo {
    /// Locked to the end. `None` if there is nothing to undo.
    folder: Option<DataDir>,
    /// The data directory and those above it that did not exist, the deepest first.
    new_folders: Vec<PathBuf>,
    old_names: HashSet<OsString>,
}

impl Undo {
    /// Locks the data directory, and creates it if it is missing.
    pub fn lock(path: &Path) -> anyhow::Result<(DataDir, Self)> {
        let is_missing = |folder: &&Path| fs::symlink_metadata(folder).is_err();
        let new_folders = std::path::absolute(path)?.ancestors().take_while(is_missing).map(Path::to_owned).collect();
        let old_names = names_in(path).collect();
        let folder = DataDir::lock(path)?;
        let undo = Self { folder: (!folder.has_store()).then(|| folder.clone()), new_folders, old_names };
        Ok((folder, undo))
    }

    pub fn keep(mut self) {
        self.folder = None;
    }
}

impl Drop for Undo {
    fn drop(&mut self) {
        // The other nodes may count on a member, even on one that has no store yet.
        let Some(folder) = self.folder.as_ref().filter(|folder| !cluster::is_member(folder)) else { return };
        let is_own = |name: &str| OWN_NAMES.contains(&name) || name.starts_with(GENERATION_PREFIX);
        let made = names_in(folder.path()).filter(|name| !self.old_names.contains(name));
        let mut made: Vec<_> = made.filter(|name| name.to_str().is_some_and(is_own)).collect();
        made.sort_by_key(|name| name == "lock");
        for path in made.iter().map(|name| folder.path().join(name)) {
            if let Err(cause) = if path.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) } {
                tracing::warn!("cannot remove `{}`: {cause}", path.display());
            }
        }
        // One that somebody else has put something in stays.
        let _ = self.new_folders.iter().try_for_each(fs::remove_dir);
    }
}

fn names_in(folder: &Path) -> impl Iterator<Item = OsString> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name())
}
