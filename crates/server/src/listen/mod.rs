//! Listening sockets.

mod accept;
mod passed;
pub mod unix;
mod url;

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::Context;
use tokio::net::{TcpListener, TcpSocket, UnixListener};
pub use url::{ListenUrl, Protocol};

use crate::systemd::PassedSocket;

const BACKLOG: u32 = 4096;

pub struct Listener {
    /// With the address and port that were really bound.
    pub url: ListenUrl,
    socket: Socket,
}

enum Socket {
    Tcp {
        listener: TcpListener,
        is_tls: bool,
        protocol: Protocol,
    },
    /// The file of a passed socket belongs to whoever passed it.
    Unix {
        listener: UnixListener,
        own_file: Option<PathBuf>,
    },
}

/// Takes the passed sockets, and binds each URL that they leave, and then the socket in the data directory.
pub fn bind_all(passed: Vec<PassedSocket>, urls: &[ListenUrl], data_dir: &Path) -> anyhow::Result<Vec<Listener>> {
    let local = std::path::absolute(unix::local_socket(data_dir))?;
    let is_local = |path: &Option<PathBuf>| {
        path.as_ref().is_none_or(|path| std::path::absolute(path).is_ok_and(|path| path == local))
    };
    let listeners: io::Result<Vec<_>> = passed.into_iter().map(Listener::passed).collect();
    let mut listeners = listeners.context("cannot use a passed socket")?;
    let passed: Vec<_> = listeners.iter().map(|listener| listener.url.clone()).collect();
    for url in urls.iter().filter(|url| !passed.iter().any(|passed| passed::replaces(passed, url))) {
        let bound = match url {
            ListenUrl::Unix(path) if is_local(path) => continue,
            ListenUrl::Unix(path) => path.iter().map(|path| Listener::unix(path)).collect(),
            ListenUrl::Tcp { host, port, is_tls, protocol } => Listener::on_host(host, *port, *is_tls, *protocol),
        };
        listeners.extend(bound.with_context(|| format!("cannot listen on {url}"))?);
    }
    if !passed.contains(&ListenUrl::Unix(Some(local.clone()))) {
        listeners.push(Listener::unix(&local).with_context(|| format!("cannot listen on `{}`", local.display()))?);
    }
    Ok(listeners)
}

impl Listener {
    fn on_host(host: &str, port: u16, is_tls: bool, protocol: Protocol) -> io::Result<Vec<Self>> {
        if host.is_empty() {
            // An IPv6 socket takes IPv4 connections too.
            let any = Self::tcp((Ipv6Addr::UNSPECIFIED, port).into(), is_tls, protocol);
            return Ok(vec![any.or_else(|_| Self::tcp((Ipv4Addr::UNSPECIFIED, port).into(), is_tls, protocol))?]);
        }
        let mut addresses: Vec<_> = (host, port).to_socket_addrs()?.collect();
        addresses.sort();
        addresses.dedup();
        // `localhost` often has an IPv6 address on machines that have no IPv6.
        let bound =
            addresses.iter().enumerate().map(|(position, address)| (position, Self::tcp(*address, is_tls, protocol)));
        let is_absent = |cause: &io::Error| cause.kind() == io::ErrorKind::AddrNotAvailable;
        bound
            .filter(|(position, bound)| *position == 0 || !bound.as_ref().is_err_and(is_absent))
            .map(|(_, bound)| bound)
            .collect()
    }

    fn tcp(address: SocketAddr, is_tls: bool, protocol: Protocol) -> io::Result<Self> {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        Self::from_tcp(socket.listen(BACKLOG)?, is_tls, protocol)
    }

    fn from_tcp(listener: TcpListener, is_tls: bool, protocol: Protocol) -> io::Result<Self> {
        let address = listener.local_addr()?;
        let url = ListenUrl::Tcp { host: address.ip().to_string(), port: address.port(), is_tls, protocol };
        Ok(Self { url, socket: Socket::Tcp { listener, is_tls, protocol } })
    }

    fn unix(path: &Path) -> io::Result<Self> {
        let listener = unix::bind(path)?;
        listener.set_nonblocking(true)?;
        let socket = Socket::Unix { listener: UnixListener::from_std(listener)?, own_file: Some(path.to_owned()) };
        Ok(Self { url: ListenUrl::Unix(Some(path.to_owned())), socket })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if let Socket::Unix { own_file: Some(path), .. } = &self.socket {
            let _ = fs::remove_file(path);
        }
    }
}
