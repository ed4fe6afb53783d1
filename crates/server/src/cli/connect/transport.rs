//! TCP and TLS for a client. A certificate is always verified.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use alder_protocol::client::Client;
use alder_protocol::oid;
use anyhow::{Context, anyhow, ensure};
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{CertificateError, ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use crate::options::Places;
use crate::tls::{self, CertificateFiles, Pem};

/// For the connection, and again for the handshake. An operation may take as long as it needs.
const PATIENCE: Duration = Duration::from_secs(30);

pub trait Duplex: Read + Write {}

impl<T: Read + Write> Duplex for T {}

pub type Stream = Box<dyn Duplex>;

/// Where the trusted certificates come from.
#[derive(Clone, Copy)]
pub struct Trust<'a> {
    pub ca_file: Option<&'a Path>,
    pub places: &'a Places,
}

/// Tries each address of the host in turn.
pub fn tcp(host: &str, port: u16) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::new(io::ErrorKind::NotFound, "the host has no address"));
    for address in (host, port).to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, PATIENCE));
    }
    outcome.and_then(|stream| stream.set_nodelay(true).map(|()| stream))
}

pub fn ask_for_tls(stream: TcpStream) -> anyhow::Result<TcpStream> {
    stream.set_read_timeout(Some(PATIENCE))?;
    let mut client = Client::new(stream);
    client.extended(oid::START_TLS, None).context("StartTLS failed")?;
    Ok(client.into_inner())
}

/// Completes the handshake, so that a bad certificate is told before anyone is asked for a password.
pub fn secure(mut stream: TcpStream, host: &str, trust: Trust) -> anyhow::Result<Stream> {
    let config = ClientConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions()?;
    let config = config.with_root_certificates(trust.roots()?).with_no_client_auth();
    let mut connection = ClientConnection::new(Arc::new(config), ServerName::try_from(host.to_owned())?)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    while connection.is_handshaking() {
        connection.complete_io(&mut stream).map_err(explain)?;
    }
    stream.set_read_timeout(None)?;
    Ok(Box::new(StreamOwned::new(connection, stream)))
}

fn explain(cause: io::Error) -> anyhow::Error {
    match cause.get_ref().and_then(|inner| inner.downcast_ref()) {
        // One self-signed certificate is taken for the issuer of another with the same name, whose signature then fails.
        Some(rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer | CertificateError::BadSignature)) => {
            anyhow!("the server's certificate is not trusted; name its issuer's with `--ca-file`")
        }
        _ => anyhow!(cause).context("the TLS handshake failed"),
    }
}

impl Trust<'_> {
    fn roots(self) -> anyhow::Result<RootCertStore> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(match self.ca_file {
            Some(path) => read_certificates(path).with_context(|| format!("cannot use `{}`", path.display()))?,
            None => rustls_native_certs::load_native_certs().certs,
        });
        // Most often there is no data directory here, or it is somebody else's.
        let own = read_certificates(&CertificateFiles::in_data_dir(&self.places.data_dir).chain);
        roots.add_parsable_certificates(own.unwrap_or_default());
        Ok(roots)
    }
}

fn read_certificates(path: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let certificates = Pem::read(path)?.all::<CertificateDer>()?;
    ensure!(!certificates.is_empty(), "it holds no certificate in PEM form");
    Ok(certificates)
}
