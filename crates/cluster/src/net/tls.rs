//! Every node derives the same Ed25519 key from the secret, and talks only to whoever holds that key too (RFC 7250).
//! Session keys are ephemeral, so recorded traffic stays private even if the secret leaks later.

use std::io;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{AlwaysResolvesClientRawPublicKeys, Resumption};
use rustls::crypto::{WebPkiSupportedAlgorithms, ring, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime};
use rustls::server::AlwaysResolvesServerRawPublicKeys;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::{CertifiedKey, SigningKey};
use rustls::version::TLS13;
use rustls::{
    AlertDescription, CertificateError, ClientConfig, DigitallySignedStruct, DistinguishedName, Error, ServerConfig,
    SignatureScheme,
};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::Secret;

/// A PKCS #8 document of an Ed25519 key, up to the seed (RFC 8410).
const BEFORE_SEED: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";

pub fn endpoints(secret: &Secret) -> io::Result<(TlsConnector, TlsAcceptor)> {
    let endpoints = own_key(secret).and_then(|(public, key)| configure(public.clone(), public, key));
    endpoints.map_err(io::Error::other)
}

/// The public key, and the private one.
fn own_key(secret: &Secret) -> Result<(Vec<u8>, Arc<dyn SigningKey>), Error> {
    let key = ring::sign::any_eddsa_type(&PrivatePkcs8KeyDer::from([BEFORE_SEED, secret.seed()].concat()))?;
    let public = key.public_key().ok_or_else(|| Error::General("the key has no public part".into()))?.to_vec();
    Ok((public, key))
}

/// Expects `public` of the other side, shows it `shown`, and signs with `key`.
fn configure(public: Vec<u8>, shown: Vec<u8>, key: Arc<dyn SigningKey>) -> Result<(TlsConnector, TlsAcceptor), Error> {
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds with a C compiler alone")]
    let provider = Arc::new(ring::default_provider());
    let own = Arc::new(CertifiedKey::new(vec![shown.into()], key));
    let verifier = Arc::new(SameKey { public, algorithms: provider.signature_verification_algorithms });

    let mut client = ClientConfig::builder_with_provider(Arc::clone(&provider))
        .with_protocol_versions(&[&TLS13])?
        .dangerous()
        .with_custom_certificate_verifier(verifier.clone())
        .with_client_cert_resolver(Arc::new(AlwaysResolvesClientRawPublicKeys::new(Arc::clone(&own))));
    (client.resumption, client.enable_sni) = (Resumption::disabled(), false);
    let mut server = ServerConfig::builder_with_provider(provider)
        .with_protocol_versions(&[&TLS13])?
        .with_client_cert_verifier(verifier)
        .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(own)));
    server.send_tls13_tickets = 0;
    Ok((Arc::new(client).into(), Arc::new(server).into()))
}

/// Whether a handshake failed because either side found the other's key wrong.
pub fn is_wrong_secret(error: &io::Error) -> bool {
    matches!(
        error.get_ref().and_then(|cause| cause.downcast_ref()),
        Some(
            Error::InvalidCertificate(CertificateError::ApplicationVerificationFailure)
                | Error::AlertReceived(AlertDescription::AccessDenied)
        )
    )
}

#[derive(Debug)]
struct SameKey {
    public: Vec<u8>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl SameKey {
    fn check_key(&self, key: &[u8]) -> Result<(), Error> {
        if key == self.public { Ok(()) } else { Err(CertificateError::ApplicationVerificationFailure.into()) }
    }

    fn check_proof(&self, message: &[u8], proof: &DigitallySignedStruct) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature_with_raw_key(message, &self.public.as_slice().into(), proof, &self.algorithms)
    }
}

/// The methods that the verifiers of both sides have in common.
macro_rules! proof_of_key {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(Error::General("a cluster uses TLS 1.3".into()))
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            _: &CertificateDer<'_>,
            proof: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            self.check_proof(message, proof)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for SameKey {
    proof_of_key!();

    fn verify_server_cert(
        &self,
        key: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.check_key(key).map(|()| ServerCertVerified::assertion())
    }
}

impl ClientCertVerifier for SameKey {
    proof_of_key!();

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        key: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.check_key(key).map(|()| ClientCertVerified::assertion())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the caller and the called each trust the other.
    async fn shake_hands(connector: &TlsConnector, acceptor: &TlsAcceptor) -> (bool, bool) {
        let (near, far) = tokio::io::duplex(1 << 16);
        let (caller, called) = tokio::join!(connector.connect("a".try_into().unwrap(), near), acceptor.accept(far));
        (caller.is_ok(), called.is_ok())
    }

    #[tokio::test]
    async fn each_side_checks_the_other_even_if_that_one_is_content() {
        let secrets = ["5f0c7d1e9a3b48c6a2e4f7081b9d3c5e", "0b7e51c2d94f4a68b3c1e07d5a9f2846"];
        let [secret, other] = secrets.map(|text| Secret::new(text).unwrap());
        let (connector, acceptor) = endpoints(&secret).unwrap();
        assert_eq!(shake_hands(&connector, &acceptor).await, (true, true));

        let ((public, _), (other_public, other_key)) = (own_key(&secret).unwrap(), own_key(&other).unwrap());
        for shown in [other_public, public.clone()] {
            let stranger = configure(public.clone(), shown, Arc::clone(&other_key)).unwrap();
            assert!(!shake_hands(&stranger.0, &acceptor).await.1);
            assert!(!shake_hands(&connector, &stranger.1).await.0);
        }
    }
}
