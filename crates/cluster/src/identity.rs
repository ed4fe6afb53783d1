//! Who a node is. The id is random and lives and dies with the log, so a node that has lost its files comes back as
//! another, and can never vote against what it promised before.

use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::types::NodeId;
use crate::{StartError, files};

const FILE_NAME: &str = "identity";
const HEADING: &str = "alder cluster identity 1\n";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub cluster: u64,
    pub node: NodeId,
    pub stage: Stage,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    /// It has yet to hear that it was admitted.
    Joining,
    Member,
    /// At the next start it becomes the only member.
    Recovering,
}

impl Identity {
    pub fn read(directory: &Path) -> io::Result<Option<Self>> {
        let path = directory.join(FILE_NAME);
        let content = match fs::read(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            content => content.map_err(files::failed("read", &path))?,
        };
        let parts = files::after_heading(&content, HEADING, &path)?.split_first_chunk();
        let body = parts.filter(|(sum, body)| u64::from_le_bytes(**sum) == xxh3_64(body));
        let identity = body.and_then(|(_, body)| postcard::from_bytes(body).ok());
        identity.map(Some).ok_or_else(|| files::damaged(&path, "its checksum is wrong"))
    }

    pub fn write(&self, directory: &Path) -> io::Result<()> {
        let body = postcard::to_stdvec(self).map_err(io::Error::other)?;
        let content = [HEADING.as_bytes(), &xxh3_64(&body).to_le_bytes(), &body].concat();
        files::replace(&directory.join(FILE_NAME), &content).map(drop)
    }
}

/// Whether `directory` belongs to a node that has founded a cluster, or has begun to join one.
pub fn is_member(directory: &Path) -> bool {
    directory.join(FILE_NAME).exists()
}

/// Has a stopped node start next as the only member of a new cluster, with all that its log holds. The cluster's new
/// id shuts out the former members, should they return.
pub fn recover(directory: &Path) -> Result<(), StartError> {
    let identity = Identity::read(directory)?.filter(|identity| identity.stage != Stage::Joining);
    let identity = identity.ok_or_else(|| StartError::NotMember(directory.into()))?;
    let cluster = getrandom::u64().map_err(io::Error::from)?;
    Ok(Identity { cluster, stage: Stage::Recovering, ..identity }.write(directory)?)
}
