//! The server's certificate, and the authorities that vouch for clients.

mod certificate;
mod live;
mod pem;
mod reload;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
pub use certificate::Certificate;
pub use live::Tls;
pub use pem::Pem;
pub use reload::Reloader;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::ClientCertVerifier;
use rustls::{RootCertStore, ServerConfig, ServerConnection};

const FOLDER: &str = "tls";

/// PEM files.
#[derive(Debug, Clone)]
pub struct CertificateFiles {
    pub chain: PathBuf,
    pub key: PathBuf,
}

impl CertificateFiles {
    /// The pair in the data directory, which is made on first use.
    pub fn self_signed(data_dir: &Path) -> anyhow::Result<Self> {
        let (folder, files) = (data_dir.join(FOLDER), Self::in_data_dir(data_dir));
        if !files.chain.exists() {
            files.generate(&folder).with_context(|| format!("cannot make a certificate in `{}`", folder.display()))?;
            tracing::info!("made the self-signed certificate {}", files.chain.display());
        }
        Ok(files)
    }

    /// Where that pair is, if it has been made.
    pub fn in_data_dir(data_dir: &Path) -> Self {
        Self { chain: data_dir.join(FOLDER).join("cert.pem"), key: data_dir.join(FOLDER).join("key.pem") }
    }

    /// With `client_ca`, clients are asked for a certificate, and need not show one.
    fn load(&self, client_ca: Option<&Path>) -> anyhow::Result<(ServerConfig, Certificate)> {
        let (chain_name, key_name) = (self.chain.display(), self.key.display());
        let chain = Pem::read(&self.chain).and_then(|pem| pem.all::<CertificateDer>());
        let chain = chain.with_context(|| format!("cannot read the certificate `{chain_name}`"))?;
        let own = chain.first().with_context(|| format!("`{chain_name}` holds no certificate in PEM form"))?;
        let own = Certificate::parse(own).with_context(|| format!("cannot read the certificate `{chain_name}`"))?;
        let key = Pem::read(&self.key).and_then(|pem| pem.first::<PrivateKeyDer>());
        let key = key.with_context(|| format!("cannot read an unencrypted private key from `{key_name}`"))?;
        let clients = match client_ca {
            Some(path) => {
                client_verifier(path).with_context(|| format!("cannot use `{}` as `tls-client-ca`", path.display()))?
            }
            None => WebPkiClientVerifier::no_client_auth(),
        };
        let config = ServerConfig::builder_with_provider(provider());
        let config = config
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(clients)
            .with_single_cert(chain, key)
            .map_err(|cause| match cause {
                rustls::Error::InconsistentKeys(_) => {
                    anyhow!("the key does not belong to the file's first certificate")
                }
                cause => cause.into(),
            });
        let config =
            config.with_context(|| format!("cannot use the certificate `{chain_name}` with the key `{key_name}`"))?;
        Ok((config, own))
    }

    fn generate(&self, folder: &Path) -> anyhow::Result<()> {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let names = ["localhost", "127.0.0.1", "::1"].map(String::from).into_iter();
        let mut subject =
            rcgen::CertificateParams::new(names.chain(Some(host).filter(|host| host.is_ascii())).collect::<Vec<_>>())?;
        subject.distinguished_name.push(rcgen::DnType::CommonName, "Alder self-signed certificate");
        let key = rcgen::KeyPair::generate()?;
        fs::create_dir_all(folder)?;
        // The certificate comes last, since its presence says that the pair is whole.
        write_whole(&self.key, &key.serialize_pem())?;
        write_whole(&self.chain, &subject.self_signed(&key)?.pem())
    }
}

/// The file may hold revocation lists beside the certificates.
fn client_verifier(path: &Path) -> anyhow::Result<Arc<dyn ClientCertVerifier>> {
    let (pem, mut authorities) = (Pem::read(path)?, RootCertStore::empty());
    for certificate in pem.all::<CertificateDer>()? {
        authorities.add(certificate)?;
    }
    ensure!(!authorities.is_empty(), "it holds no certificate in PEM form");
    let revoked = pem.all::<CertificateRevocationListDer>()?;
    let verifier = WebPkiClientVerifier::builder_with_provider(authorities.into(), provider());
    Ok(verifier.with_crls(revoked).allow_unknown_revocation_status().allow_unauthenticated().build()?)
}

#[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds quickly and with a C compiler alone")]
pub fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// The key size of the connection's cipher, which is what 389 DS calls its strength.
pub fn strength(connection: &ServerConnection) -> u32 {
    let name = connection.negotiated_cipher_suite().and_then(|suite| suite.suite().as_str());
    if name.is_none_or(|name| name.contains("AES_128")) { 128 } else { 256 }
}

/// Durably, and never in part.
pub fn write_whole(path: &Path, text: &str) -> anyhow::Result<()> {
    let draft = path.with_extension("new");
    let mut file = File::create(&draft)?;
    file.write_all(text.as_bytes())?;
    file.sync_all()?;
    fs::rename(draft, path)?;
    Ok(File::open(path.with_file_name("."))?.sync_all()?)
}
