//! Sockets that are already listening when the program starts, as `sd_listen_fds(3)` describes.

use std::env;
use std::net::TcpListener;
use std::os::unix::net::UnixListener;

use anyhow::{Context, bail};
use listenfd::ListenFd;

use crate::listen::Protocol;

pub enum PassedSocket {
    Tcp { listener: TcpListener, is_tls: bool, protocol: Protocol },
    Unix(UnixListener),
}

/// It changes the environment, so it must be called before any thread is started.
pub fn passed_sockets() -> anyhow::Result<Vec<PassedSocket>> {
    let (mut sockets, names) = (ListenFd::from_env(), env::var("LISTEN_FDNAMES").unwrap_or_default());
    let mut names = names.split(':');
    (0..sockets.len())
        .map(|position| {
            let name = names.next().unwrap_or_default();
            take(&mut sockets, position, name).with_context(|| format!("cannot use the passed socket {name:?}"))
        })
        .collect()
}

/// A TCP socket's name says what is spoken on it. A guess could serve in the clear what was meant for TLS.
fn take(sockets: &mut ListenFd, position: usize, name: &str) -> anyhow::Result<PassedSocket> {
    if let Ok(Some(listener)) = sockets.take_unix_listener(position) {
        return Ok(PassedSocket::Unix(listener));
    }
    let Ok(Some(listener)) = sockets.take_tcp_listener(position) else {
        bail!("it is not a stream socket; use `ListenStream=`");
    };
    let (protocol, is_tls) = match &*name.to_ascii_lowercase() {
        "ldap" => (Protocol::Ldap, false),
        "ldaps" => (Protocol::Ldap, true),
        "http" => (Protocol::Http, false),
        "https" => (Protocol::Http, true),
        "metrics" => (Protocol::Metrics, false),
        _ => bail!("set its `FileDescriptorName=` to ldap, ldaps, http, https or metrics"),
    };
    Ok(PassedSocket::Tcp { listener, is_tls, protocol })
}
