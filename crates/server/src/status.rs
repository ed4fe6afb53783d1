//! What a running server says of itself to `alder status`.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::listen::Listener;
use crate::server::Server;
use crate::tls::Certificate;

/// Since when a server listens, and where.
pub struct Listening {
    since: Instant,
    urls: Vec<String>,
}

impl Listening {
    pub fn on(listeners: &[Listener]) -> Self {
        Self { since: Instant::now(), urls: listeners.iter().map(|listener| listener.url.to_string()).collect() }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Status {
    pub version: String,
    pub pid: u32,
    pub uptime_seconds: u64,
    pub listeners: Vec<String>,
    pub suffixes: Vec<Suffix>,
    pub commit: u64,
    pub certificate: Option<Certificate>,
    pub certificate_reload_fault: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Suffix {
    pub dn: String,
    /// With its own, and those of any suffix below it.
    pub entries: u64,
}

impl Status {
    pub fn of(server: &Server) -> Self {
        let snapshot = server.directory.snapshot();
        let data = snapshot.data();
        let suffixes = snapshot.config().served_suffixes().map(|dn| Suffix {
            dn: dn.to_string(),
            entries: data.descendants(dn).len() + u64::from(data.find(dn).is_some()),
        });
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            pid: std::process::id(),
            uptime_seconds: server.listening.since.elapsed().as_secs(),
            listeners: server.listening.urls.clone(),
            suffixes: suffixes.collect(),
            commit: data.head().commit,
            certificate: server.tls.certificate(),
            certificate_reload_fault: server.tls.reload_fault(),
        }
    }
}
