//! Renewing the certificate of a running server.

use std::fs;
use std::net::TcpStream;
use std::os::unix::fs::symlink;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use alder_protocol::client::Client;
use alder_protocol::oid;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, date_time_ymd};
use rustls::pki_types::PrivateKeyDer;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use super::PATIENTLY;
use crate::support::tools::serve_everywhere;
use crate::support::{Daemon, PATIENCE, eventually};

type Connection = Client<StreamOwned<ClientConnection, TcpStream>>;

/// A self-signed certificate and its key.
struct Pair(rcgen::Certificate, KeyPair);

impl Pair {
    fn new() -> Self {
        Self::with(|_| {})
    }

    fn with(amend: impl FnOnce(&mut CertificateParams)) -> Self {
        let (mut params, key) = (CertificateParams::new(["localhost".into()]).unwrap(), KeyPair::generate().unwrap());
        amend(&mut params);
        Self(params.self_signed(&key).unwrap(), key)
    }

    fn write(&self, daemon: &Daemon, folder: &str) {
        daemon.write(&format!("{folder}/cert.pem"), self.0.pem());
        daemon.write(&format!("{folder}/key.pem"), self.1.serialize_pem());
    }

    /// A connection that has been answered by a server with this certificate.
    fn connect(&self, daemon: &Daemon, scheme: &str, own: Option<&Self>) -> Option<Connection> {
        let mut roots = RootCertStore::empty();
        roots.add(self.0.der().clone()).unwrap();
        #[allow(deprecated, reason = "the server uses ring too")]
        let config = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let config = config.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots);
        let config = match own {
            Some(Self(own, key)) => {
                let key = PrivateKeyDer::try_from(key.serialize_der()).unwrap();
                config.with_client_auth_cert(vec![own.der().clone()], key).unwrap()
            }
            None => config.with_no_client_auth(),
        };
        let stream = TcpStream::connect(daemon.url_for(scheme).split_once("://").unwrap().1).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        if scheme == "ldap" {
            Client::new(&stream).extended(oid::START_TLS, None).unwrap();
        }
        let tls = ClientConnection::new(Arc::new(config), "localhost".try_into().unwrap()).unwrap();
        let mut client = Client::new(StreamOwned::new(tls, stream));
        client.extended(oid::WHO_AM_I, None).ok().map(|_| client)
    }

    fn is_served(&self, daemon: &Daemon) -> bool {
        ["ldaps", "ldap"].iter().all(|scheme| self.connect(daemon, scheme, None).is_some())
    }

    #[track_caller]
    fn await_served(&self, daemon: &Daemon) {
        eventually(|| self.is_served(daemon).then_some(())).expect("the new certificate");
    }
}

fn serve(daemon: &mut Daemon, arguments: &[&str]) {
    serve_everywhere(daemon, &[&["--tls-cert", "live/cert.pem", "--tls-key", "live/key.pem"], arguments].concat());
}

fn serving(pair: &Pair) -> Daemon {
    let mut daemon = Daemon::stopped();
    pair.write(&daemon, "live");
    serve(&mut daemon, &[]);
    daemon
}

fn expired() -> Pair {
    Pair::with(|params| params.not_after = date_time_ymd(2001, 2, 3))
}

#[test]
fn rewritten_files_are_served_and_no_connection_is_dropped() {
    let (old, new) = (Pair::new(), Pair::new());
    let daemon = serving(&old);
    let mut open = old.connect(&daemon, "ldaps", None).unwrap();

    new.write(&daemon, "live");

    new.await_served(&daemon);
    assert!(!old.is_served(&daemon));
    open.extended(oid::WHO_AM_I, None).unwrap();
}

#[test]
fn a_swapped_link_is_followed() {
    let (mut daemon, old, new) = (Daemon::stopped(), Pair::new(), Pair::new());
    old.write(&daemon, "first");
    new.write(&daemon, "second");
    symlink("first", daemon.folder().join("live")).unwrap();
    serve(&mut daemon, &[]);

    symlink("second", daemon.folder().join("next")).unwrap();
    fs::rename(daemon.folder().join("next"), daemon.folder().join("live")).unwrap();

    new.await_served(&daemon);
}

#[test]
fn a_bad_pair_keeps_the_old_one_and_says_why_until_it_is_mended() {
    let (old, new) = (Pair::new(), Pair::new());
    let daemon = serving(&old);
    let faults: [(&dyn Fn(), &str); 5] = [
        (&|| drop(daemon.write("live/cert.pem", new.0.pem())), "the key does not belong"),
        (&|| drop(daemon.write("live/cert.pem", "")), "holds no certificate"),
        (&|| drop(daemon.write("live/cert.pem", &new.0.pem()[..200])), "cannot read the certificate"),
        (&|| expired().write(&daemon, "live"), "expired at 2001-02-03T00:00:00Z"),
        (&|| fs::remove_file(daemon.folder().join("live/key.pem")).unwrap(), "live/key.pem`: No such file"),
    ];
    for (spoil, cause) in faults {
        spoil();

        assert!(daemon.logged(cause).contains("the old certificate stays in use"));
        assert!(old.is_served(&daemon));
        assert!(daemon.run("status", &PATIENTLY).assert_success().contains(cause));
    }

    new.write(&daemon, "live");
    new.await_served(&daemon);
    assert!(!daemon.run("status", &PATIENTLY).assert_success().contains("warning"));
}

#[test]
fn a_certificate_from_a_clock_that_is_ahead_is_served_when_its_time_comes() {
    let daemon = serving(&Pair::new());
    let soon = SystemTime::now() + Duration::from_secs(3);
    let early = Pair::with(|params| params.not_before = soon.into());

    early.write(&daemon, "live");

    early.await_served(&daemon);
}

#[test]
fn an_expired_certificate_does_not_stop_the_start() {
    let daemon = serving(&expired());
    assert!(daemon.logged("clients will refuse the certificate").contains("expired at 2001-02-03"));
    assert!(daemon.run("status", &PATIENTLY).assert_success().contains("the certificate expired at 2001-02-03"));
}

#[test]
fn the_authorities_for_clients_are_reloaded_too() {
    let [(first, first_client), (second, second_client)] = ["first", "second"].map(|name| {
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, name);
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        (authority.pem(), Pair(CertificateParams::default().signed_by(&key, &authority).unwrap(), key))
    });
    let (mut daemon, server) = (Daemon::stopped(), Pair::new());
    server.write(&daemon, "live");
    daemon.write("ca.pem", first);
    serve(&mut daemon, &["--tls-client-ca", "ca.pem"]);
    assert!(server.connect(&daemon, "ldaps", Some(&first_client)).is_some());

    daemon.write("ca.pem", second);

    eventually(|| server.connect(&daemon, "ldaps", Some(&second_client))).expect("the new authority");
    assert!(server.connect(&daemon, "ldaps", Some(&first_client)).is_none());
}
