use std::io;
use std::path::PathBuf;

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("cannot listen for the cluster on {address}: {cause}")]
    Listen { address: String, cause: io::Error },
    #[error("other nodes cannot reach {0}: give this node's address with `cluster-advertise`")]
    NoAddress(String),
    #[error("a read replica cannot be the first node of a cluster: give another node's address with `join`")]
    ReplicaAlone,
    #[error(
        "the entries in this data directory are not those that `{}` describes: empty the data directory and join \
         again, or remove that folder to go on alone",
        .0.display()
    )]
    StoreReplaced(PathBuf),
    #[error("`{}` does not belong to a member of a cluster", .0.display())]
    NotMember(PathBuf),
    #[error("cannot join the cluster: {0}")]
    Join(String),
    #[error("cannot take part in the cluster: {0}")]
    Raft(String),
}
