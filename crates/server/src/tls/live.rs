//! The TLS settings in use. A handshake takes the current ones, and its connection keeps them to its end.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustls::ServerConfig;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::{Accept, TlsAcceptor};

use super::Certificate;

#[derive(Clone)]
pub struct Tls(Arc<Mutex<Current>>);

struct Current {
    config: Arc<ServerConfig>,
    certificate: Option<Certificate>,
    reload_fault: Option<String>,
}

impl Tls {
    pub fn new(config: ServerConfig, certificate: Option<Certificate>) -> Self {
        Self(Arc::new(Mutex::new(Current { config: Arc::new(config), certificate, reload_fault: None })))
    }

    pub fn accept<S: AsyncRead + AsyncWrite + Unpin>(&self, stream: S) -> Accept<S> {
        let config = Arc::clone(&self.current().config);
        TlsAcceptor::from(config).accept(stream)
    }

    /// `None` in a command's own server.
    pub fn certificate(&self) -> Option<Certificate> {
        self.current().certificate.clone()
    }

    /// Why the files on disk are not the ones in use.
    pub fn reload_fault(&self) -> Option<String> {
        self.current().reload_fault.clone()
    }

    /// The old session cache goes too, so a client that is now revoked cannot resume.
    pub(super) fn replace(&self, config: ServerConfig, certificate: Certificate) {
        *self.current() = Current { config: Arc::new(config), certificate: Some(certificate), reload_fault: None };
    }

    pub(super) fn keep(&self, reason: String) {
        self.current().reload_fault = Some(reason);
    }

    fn current(&self) -> MutexGuard<'_, Current> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
