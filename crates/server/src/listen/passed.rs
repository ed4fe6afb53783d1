//! Listeners on sockets that a service manager has opened.

use std::io;
use std::path::Path;

use tokio::net::{TcpListener, UnixListener};

use super::{ListenUrl, Listener, Socket};
use crate::systemd::PassedSocket;

impl Listener {
    pub(super) fn passed(socket: PassedSocket) -> io::Result<Self> {
        match socket {
            PassedSocket::Tcp { listener, is_tls, protocol } => {
                listener.set_nonblocking(true)?;
                Self::from_tcp(TcpListener::from_std(listener)?, is_tls, protocol)
            }
            PassedSocket::Unix(listener) => {
                listener.set_nonblocking(true)?;
                let url = ListenUrl::Unix(listener.local_addr()?.as_pathname().map(Path::to_owned));
                Ok(Self { url, socket: Socket::Unix { listener: UnixListener::from_std(listener)?, own_file: None } })
            }
        }
    }
}

/// Whether a passed socket takes the place of a configured URL. Its address may be narrower, and that must hold.
pub fn replaces(passed: &ListenUrl, configured: &ListenUrl) -> bool {
    match (passed, configured) {
        (ListenUrl::Tcp { port, is_tls, protocol, .. }, ListenUrl::Tcp { host, .. }) => {
            *configured == ListenUrl::Tcp { host: host.clone(), port: *port, is_tls: *is_tls, protocol: *protocol }
        }
        _ => passed == configured,
    }
}
