//! A server inside a command's own process, with one client and no listener.

use std::os::unix::net::UnixStream;
use std::sync::Arc;

use alder_directory::Directory;
use alder_storage::disk::DataDir;
use rustix::process::{getegid, geteuid};
use rustls::ServerConfig;
use rustls::server::ResolvesServerCertUsingSni;
use tokio::runtime::{Builder, Runtime};

use crate::admission::{self, Kind};
use crate::cluster;
use crate::server::Server;
use crate::session::{self, Peer};
use crate::status::Listening;
use crate::tls;

/// Dropping it ends the session and closes the store.
pub struct OwnServer {
    _runtime: Runtime,
    _directory: Arc<Directory>,
}

impl OwnServer {
    /// Returns the client's end too.
    pub fn start(folder: &DataDir) -> anyhow::Result<(Self, UnixStream)> {
        let directory = Arc::new(cluster::open_stopped(folder)?);
        // Its one client never asks for TLS, so it needs no certificate.
        let tls = ServerConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions()?;
        let tls = tls.with_no_client_auth().with_cert_resolver(Arc::new(ResolvesServerCertUsingSni::new()));
        let tls = tls::Tls::new(tls, None);
        let server =
            Arc::new(Server { directory: Arc::clone(&directory), node: None, tls, listening: Listening::on(&[]) });

        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().thread_name("session").build()?;
        let (ours, theirs) = UnixStream::pair()?;
        theirs.set_nonblocking(true)?;
        let theirs = runtime.block_on(async { tokio::net::UnixStream::from_std(theirs) })?;
        let peer = Peer::Unix { user: geteuid().as_raw(), group: getegid().as_raw() };
        let place = admission::admit(peer, Kind::Spare, &directory.snapshot().settings().clients)?;
        runtime.spawn(session::serve(server, Box::new(theirs), place, false));
        Ok((Self { _runtime: runtime, _directory: directory }, ours))
    }
}
