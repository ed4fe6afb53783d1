//! The first frame in each direction. Its layout is the same in every version of the protocol.

use std::io;

use serde::{Deserialize, Serialize};
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use super::{frame, tls};
use crate::types::NodeId;

pub const PROTOCOL_VERSION: u16 = 1;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Hello {
    pub version: u16,
    /// `None` from a command, and from a node that is still looking for its cluster.
    pub cluster: Option<u64>,
    /// Whom the caller expects. An address does not say: the node there may have been wiped.
    pub node: Option<NodeId>,
    pub caller_address: Option<String>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Welcome {
    pub cluster: u64,
    /// Random, and new at each start. It tells apart two processes that run on copies of one data directory.
    pub process: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Rejection {
    #[error("it speaks version {0} of the cluster's protocol, and this program speaks version {PROTOCOL_VERSION}")]
    Version(u16),
    #[error("it belongs to another cluster, or to one that was recovered since")]
    OtherCluster,
    #[error("another node has that address now")]
    OtherNode,
    #[error("it has not joined a cluster yet")]
    NoCluster,
}

impl Hello {
    pub fn judge(&self, cluster: Option<u64>, node: NodeId, process: u64) -> Result<Welcome, Rejection> {
        match cluster {
            _ if self.version != PROTOCOL_VERSION => Err(Rejection::Version(PROTOCOL_VERSION)),
            None => Err(Rejection::NoCluster),
            Some(_) if self.cluster.is_some() && self.cluster != cluster => Err(Rejection::OtherCluster),
            Some(_) if self.node.is_some_and(|expected| expected != node) => Err(Rejection::OtherNode),
            Some(cluster) => Ok(Welcome { cluster, process }),
        }
    }
}

/// Hears out a caller. One with another secret gives an error of the kind `PermissionDenied`.
pub async fn accept(acceptor: &TlsAcceptor, socket: TcpStream) -> io::Result<(TlsStream<TcpStream>, Hello)> {
    socket.set_nodelay(true)?;
    let named = |cause| if tls::is_wrong_secret(&cause) { io::ErrorKind::PermissionDenied.into() } else { cause };
    let mut stream = acceptor.accept(socket).await.map_err(named)?;
    let hello = frame::decode(&frame::read(&mut stream).await?)?;
    Ok((stream, hello))
}
