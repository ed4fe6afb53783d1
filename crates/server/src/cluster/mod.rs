//! Joins the directory to `alder_cluster`. Neither knows the other.

mod consensus;
mod machine;
mod offline;

use std::sync::Arc;

use alder_cluster::{Node, Settings};
use alder_directory::{Directory, Replica};
use alder_storage::disk::DataDir;
use anyhow::ensure;
use consensus::Consensus;
use machine::DirectoryMachine;
pub use offline::{is_member, open_stopped, require_alone, require_no_member};
use tokio::runtime::Handle;

use crate::server::Stop;
use crate::session;

/// A member whose directory is open, and that has not yet spoken to the others.
pub struct Member {
    pub directory: Arc<Directory>,
    replica: Replica,
    settings: Settings,
}

impl Member {
    /// `prepare` opens or creates the directory on which a new cluster is founded.
    pub fn open(
        settings: Settings,
        folder: &DataDir,
        prepare: impl FnOnce() -> anyhow::Result<Directory>,
    ) -> anyhow::Result<Self> {
        match (is_member(folder), settings.join.is_empty()) {
            (true, _) => {}
            (false, true) => prepare()?.close()?,
            (false, false) => ensure!(
                !folder.has_store(),
                "`{}` holds a directory, which joining would replace; join with an empty data directory",
                folder.path().display()
            ),
        }
        let (directory, replica) = Directory::open_member(folder, session::capabilities())?;
        Ok(Self { directory: Arc::new(directory), replica, settings })
    }

    /// Waits until there is a directory to serve, or `None` if it is told to stop first. The node stops when the
    /// directory is closed.
    pub async fn start(self, stop: &mut Stop) -> anyhow::Result<Option<Node>> {
        let Self { directory, replica, settings } = self;
        let node = Node::start(settings, Arc::new(DirectoryMachine { directory, replica: replica.clone() }))?;
        replica.attach(Consensus { node: node.clone(), runtime: Handle::current() });
        tokio::spawn(follow_leadership(node.clone(), replica));
        tokio::select! {
            joined = node.joined() => joined?,
            () = stop.wait() => return Ok(None),
        }
        Ok(Some(node))
    }
}

/// A member creates no suffix at its start, when it may have no leader and an outdated copy.
pub fn warn_of_missing_suffix(suffix: Option<&str>, directory: &Directory) {
    let snapshot = directory.snapshot();
    let is_there = |text| snapshot.state().parse_dn(text).is_ok_and(|dn| snapshot.config().suffixes().contains(&dn));
    if let Some(suffix) = suffix.filter(|text| !is_there(text)) {
        tracing::warn!("the cluster has no suffix {suffix:?}, and a member creates none; add it with `alder config`");
    }
}

async fn follow_leadership(node: Node, replica: Replica) {
    let mut leadership = node.leadership();
    loop {
        if leadership.borrow_and_update().is_some() {
            replica.take_the_lead();
        }
        if leadership.changed().await.is_err() {
            return;
        }
    }
}
