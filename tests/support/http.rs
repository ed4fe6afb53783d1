//! Just enough of an HTTP client: one request on each connection.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use super::{Daemon, PATIENCE};

pub struct Http {
    address: String,
    /// The certificate to trust, for https.
    certificate: Option<PathBuf>,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    head: String,
    pub body: String,
}

impl Http {
    pub fn new(daemon: &Daemon, scheme: &str) -> Self {
        let address = daemon.url_for(scheme).split_once("://").unwrap().1.to_owned();
        Self { address, certificate: (scheme == "https").then(|| daemon.data_dir().join("tls/cert.pem")) }
    }

    /// Each header is a whole line, without its end.
    pub fn post(&self, path: &str, headers: &[&str], body: &str) -> Answer {
        let length = format!("Content-Length: {}", body.len());
        self.send(path, &[headers, &[&length]].concat(), body)
    }

    /// As [`Self::post`], but the length is for the caller to state.
    pub fn send(&self, path: &str, headers: &[&str], body: &str) -> Answer {
        self.request("POST", path, headers, body)
    }

    pub fn get(&self, path: &str, headers: &[&str]) -> Answer {
        self.request("GET", path, headers, "")
    }

    fn request(&self, method: &str, path: &str, headers: &[&str], body: &str) -> Answer {
        let (host, headers) = (&self.address, headers.join("\r\n"));
        let request =
            format!("{method} {path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n{headers}\r\n\r\n{body}");
        let stream = TcpStream::connect(host).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let Some(certificate) = &self.certificate else { return exchange(stream, &request) };
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_file(certificate).unwrap()).unwrap();
        #[allow(deprecated, reason = "ring is the provider that the server is built with")]
        let config = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let config =
            config.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots).with_no_client_auth();
        let connection = ClientConnection::new(Arc::new(config), "127.0.0.1".try_into().unwrap()).unwrap();
        exchange(StreamOwned::new(connection, stream), &request)
    }
}

impl Answer {
    pub fn header(&self, name: &str) -> &str {
        let mut fields = self.head.lines().filter_map(|line| line.split_once(": "));
        fields.find(|(own, _)| own.eq_ignore_ascii_case(name)).map_or("", |(_, value)| value)
    }
}

/// The header for Basic authentication.
pub fn basic(name: &str, password: &str) -> String {
    format!("Authorization: Basic {}", BASE64_STANDARD.encode(format!("{name}:{password}")))
}

fn exchange(mut stream: impl Read + Write, request: &str) -> Answer {
    stream.write_all(request.as_bytes()).unwrap();
    let mut response = Vec::new();
    // A server that refuses without reading the body may reset the connection after its answer.
    let outcome = stream.read_to_end(&mut response);
    let response = String::from_utf8(response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap_or_else(|| panic!("no answer: {outcome:?}"));
    Answer { status: head.split(' ').nth(1).unwrap().parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
}
