//! The data of a member that is not running. Only the cluster's log may change it.

use alder_directory::{Directory, OpenError};
use alder_storage::disk::DataDir;
use anyhow::ensure;

use crate::cluster_options::FOLDER;
use crate::session;

pub fn is_member(folder: &DataDir) -> bool {
    alder_cluster::is_member(&folder.path().join(FOLDER))
}

/// For a command that is about to change a stopped server's data.
pub fn require_alone(folder: &DataDir) -> anyhow::Result<()> {
    ensure!(
        !is_member(folder),
        "`{}` belongs to a member of a cluster, whose data changes only through the running cluster; {}",
        folder.path().display(),
        how_to_leave(folder)
    );
    Ok(())
}

/// For a server that is started without the options of a cluster.
pub fn require_no_member(folder: &DataDir) -> anyhow::Result<()> {
    let (place, cure) = (folder.path().display(), how_to_leave(folder));
    ensure!(!is_member(folder), "`{place}` belongs to a member of a cluster, so it needs `--cluster-listen`; {cure}");
    Ok(())
}

/// A member's data refuses every write.
pub fn open_stopped(folder: &DataDir) -> Result<Directory, OpenError> {
    match is_member(folder) {
        true => Ok(Directory::open_member(folder, session::capabilities())?.0),
        false => Directory::open(folder, session::capabilities()),
    }
}

fn how_to_leave(folder: &DataDir) -> String {
    format!("to make it a single server for good, remove `{}`", folder.path().join(FOLDER).display())
}
