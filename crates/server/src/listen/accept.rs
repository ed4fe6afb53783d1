//! The loop that gives each new connection a session, or turns it away.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use alder_protocol::encode_notice_of_disconnection;
use axum::Router;

use super::{Listener, Protocol, Socket};
use crate::admission::{self, Kind, Refusal};
use crate::http;
use crate::server::Server;
use crate::session::{self, Peer};

const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(250);

impl Listener {
    pub async fn serve(self, server: Arc<Server>, routes: Router) {
        loop {
            if let Err(cause) = self.accept(&server, &routes).await {
                // Most often there are no file descriptors left, and trying again at once would only spin.
                tracing::warn!("cannot accept a connection on {}: {cause}", self.url);
                tokio::time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
            }
        }
    }

    async fn accept(&self, server: &Arc<Server>, routes: &Router) -> io::Result<()> {
        let admit = |peer, kind| admission::admit(peer, kind, &server.directory.glance().settings().clients);
        match &self.socket {
            &Socket::Tcp { ref listener, is_tls, protocol } => {
                let (stream, address) = listener.accept().await?;
                let _ = stream.set_nodelay(true);
                let (server, peer) = (Arc::clone(server), Peer::Tcp(address));
                let kind = if protocol == Protocol::Ldap { Kind::Ldap } else { Kind::Http };
                match admit(peer, kind) {
                    Ok(place) if kind == Kind::Http => {
                        tokio::spawn(http::serve(server, routes.clone(), Box::new(stream), address, place, is_tls));
                    }
                    Ok(place) => drop(tokio::spawn(session::serve(server, Box::new(stream), place, is_tls))),
                    // Saying why would take a handshake.
                    Err(_) if is_tls => {}
                    Err(refusal) => turn_away(stream.into_std()?, kind, refusal),
                }
            }
            Socket::Unix { listener, .. } => {
                let (stream, _) = listener.accept().await?;
                let peer = stream.peer_cred()?;
                match admit(Peer::Unix { user: peer.uid(), group: peer.gid() }, Kind::Ldap) {
                    Ok(place) => drop(tokio::spawn(session::serve(Arc::clone(server), Box::new(stream), place, false))),
                    Err(refusal) => turn_away(stream.into_std()?, Kind::Ldap, refusal),
                }
            }
        }
        Ok(())
    }
}

/// It waits for nothing: the message fits the empty buffer of a new socket.
fn turn_away(mut stream: impl Write, kind: Kind, refusal: Refusal) {
    let mut message = Vec::new();
    if kind == Kind::Http {
        let body = format!("{refusal}\n");
        let head = "HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\ncontent-type: text/plain";
        message.extend(format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).bytes());
    } else {
        encode_notice_of_disconnection(&mut message, &refusal.into());
    }
    let _ = stream.write_all(&message);
}
