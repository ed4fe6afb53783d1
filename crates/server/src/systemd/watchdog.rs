//! Tells the service manager that the server is alive, but only after it has answered a new client.
//!
//! The writer is not asked. A server whose disk is slow or full still serves logins, and a restart would end that.

use std::path::Path;
use std::time::{Duration, Instant};
use std::{io, thread};

use alder_protocol::client::{Client, ClientError};
use alder_protocol::oid;
use sd_notify::NotifyState;

use crate::listen::unix;

/// So that one missed answer does not end the server.
const PROBES_IN_A_LIMIT: u32 = 3;

pub fn start(data_dir: &Path) -> io::Result<()> {
    let Some(limit) = sd_notify::watchdog_enabled().filter(|limit| !limit.is_zero()) else { return Ok(()) };
    let socket = unix::local_socket(data_dir);
    let watch = move || {
        loop {
            let (start, period) = (Instant::now(), limit / PROBES_IN_A_LIMIT);
            match probe(&socket, limit) {
                Ok(()) => super::notify(&[NotifyState::Watchdog]),
                Err(cause) => tracing::error!("the watchdog got no answer on `{}`: {cause}", socket.display()),
            }
            thread::sleep(period.saturating_sub(start.elapsed()));
        }
    };
    thread::Builder::new().name("watchdog".into()).spawn(watch).map(drop)
}

fn probe(socket: &Path, limit: Duration) -> io::Result<()> {
    let stream = unix::connect(socket)?;
    stream.set_read_timeout(Some(limit))?;
    match Client::new(stream).extended(oid::STATUS, None) {
        // A refusal, as when anonymous access is off, is an answer too.
        Ok(_) | Err(ClientError::Ldap(_)) => Ok(()),
        Err(ClientError::Io(cause)) => Err(cause),
    }
}
