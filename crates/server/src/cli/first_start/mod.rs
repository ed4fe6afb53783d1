//! What `alder serve` does only when there is no directory yet.

mod init_folder;
mod undo;

use std::path::PathBuf;

use alder_directory::{Snapshot, Write, own_origin};
use alder_model::LdapError;
use anyhow::Context;
use init_folder::InitFolder;
pub use undo::Undo;

use super::import::with_schema_folder;
use crate::populate::Populate;
use crate::session;

pub const DEFAULT_SUFFIX: &str = "dc=example,dc=com";

/// What a new directory is to hold.
pub struct Contents {
    pub suffix: Option<String>,
    pub populate: Option<Populate>,
    pub init_dir: Option<PathBuf>,
    pub schema_dir: PathBuf,
}

impl Contents {
    /// Builds all of it in memory, so that it can be stored in one step.
    pub fn build(&self) -> anyhow::Result<Snapshot> {
        let suffix = self.suffix.as_deref().unwrap_or(DEFAULT_SUFFIX);
        let files = self.init_dir.as_deref().map(InitFolder::read).transpose()?.filter(|files| !files.is_empty());
        let mut base = Snapshot::initial(session::capabilities())?;
        if files.is_some() {
            base = with_schema_folder(base, &self.schema_dir)?;
        }
        // Files that bring the whole tree bring its access rules too, and no others may be added unasked.
        let brings_tree = files.as_ref().is_some_and(|files| files.adds(suffix, &base));
        let populate = self.populate.unwrap_or(if brings_tree { Populate::None } else { Populate::default() });
        let populated = base.write(own_origin("setup"), |write| add_suffix(suffix, populate, write));
        let (populated, ..) = populated.with_context(|| format!("cannot create the suffix {suffix:?}"))?;
        match files {
            Some(files) => files.apply(&populated),
            None => Ok(populated),
        }
    }
}

/// Does nothing if the suffix is there.
pub fn add_suffix(text: &str, populate: Populate, write: &mut Write) -> Result<(), LdapError> {
    let suffix = write.state().parse_dn(text)?;
    if write.add_suffix(&suffix)? && write.state().find(&suffix).is_none() {
        populate.apply(&suffix, write)?;
    }
    Ok(())
}
