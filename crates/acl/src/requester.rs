use std::net::IpAddr;
use std::sync::Arc;

use alder_model::Dn;

/// Who asks, and over what. It says nothing of what they may do: that is worked out anew for each operation.
#[derive(Debug, Clone, Default)]
pub struct Requester {
    /// Whose rights count.
    pub identity: Identity,
    /// With proxied authorization, the one who is bound. They need the `proxy` right on each entry.
    pub proxy: Option<Arc<Requester>>,
    pub method: AuthMethod,
    /// `None` on a Unix socket, and for the server's own work.
    pub address: Option<IpAddr>,
    /// The name of `address`, if it was looked up and leads back to that address.
    pub host_name: Option<Arc<str>>,
    /// The security strength factor: the key size of the connection's cipher, or 0.
    pub ssf: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Identity {
    #[default]
    Anonymous,
    Root(Dn),
    User(Dn),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum AuthMethod {
    #[default]
    None,
    Simple,
    /// SASL EXTERNAL with the credentials of a Unix socket's peer.
    PeerCredentials,
    /// SASL EXTERNAL with a TLS client certificate.
    Certificate,
    /// SASL PLAIN.
    Plain,
}

impl Requester {
    pub fn is_root(&self) -> bool {
        matches!(self.identity, Identity::Root(_))
    }

    /// Somebody else on the same connection.
    #[must_use]
    pub fn with_identity(&self, identity: Identity) -> Self {
        Self { identity, proxy: None, ..self.clone() }
    }
}

impl Identity {
    pub fn dn(&self) -> Option<&Dn> {
        match self {
            Self::Anonymous => None,
            Self::Root(dn) | Self::User(dn) => Some(dn),
        }
    }
}
