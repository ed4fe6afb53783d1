//! The names of storage schemes, and how each one works.

use std::fmt;
use std::str::FromStr;

use super::crypt::Variant;
use super::digest::{Algorithm, Salting};
use super::pbkdf2::Prf;

/// Prefixes that other servers give a meaning, such as "ask SASL". Were they unknown, the rest of the value, which
/// is often just a user's name, would make a password in clear text.
#[rustfmt::skip]
const UNSUPPORTED: [&str; 10] = [
    "APR1", "BCRYPT", "BSDMD5", "GOST_YESCRYPT", "K5KEY", "KERBEROS", "NS-MTA-MD5", "RADIUS", "SASL", "UNIX",
];

/// A value of `passwordStorageScheme`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Scheme {
    Argon2,
    Clear,
    /// Writes SHA-512 crypt. The DES that the name once meant reads only 8 characters of a password.
    Crypt,
    CryptMd5,
    CryptSha256,
    CryptSha512,
    Md5,
    /// Another name for `PBKDF2-SHA1`.
    Pbkdf2,
    Pbkdf2Sha1,
    Pbkdf2Sha256,
    #[default]
    Pbkdf2Sha512,
    /// `PBKDF2_SHA256`, with an underscore: the older, binary format of 389 DS.
    PackedPbkdf2Sha256,
    Sha,
    Sha256,
    Sha384,
    Sha512,
    Smd5,
    Ssha,
    Ssha256,
    Ssha384,
    Ssha512,
}

impl Scheme {
    #[rustfmt::skip]
    pub const ALL: [Self; 21] = [
        Self::Argon2, Self::Clear, Self::Crypt, Self::CryptMd5, Self::CryptSha256, Self::CryptSha512, Self::Md5,
        Self::Pbkdf2, Self::Pbkdf2Sha1, Self::Pbkdf2Sha256, Self::Pbkdf2Sha512, Self::PackedPbkdf2Sha256, Self::Sha,
        Self::Sha256, Self::Sha384, Self::Sha512, Self::Smd5, Self::Ssha, Self::Ssha256, Self::Ssha384, Self::Ssha512,
    ];

    fn describe(self) -> (&'static str, Method) {
        match self {
            Self::Argon2 => ("ARGON2", Method::Argon2),
            Self::Clear => ("CLEAR", Method::Clear),
            Self::Crypt => ("CRYPT", Method::Crypt(Variant::Sha512)),
            Self::CryptMd5 => ("CRYPT-MD5", Method::Crypt(Variant::Md5)),
            Self::CryptSha256 => ("CRYPT-SHA256", Method::Crypt(Variant::Sha256)),
            Self::CryptSha512 => ("CRYPT-SHA512", Method::Crypt(Variant::Sha512)),
            Self::Md5 => ("MD5", Method::Digest(Algorithm::Md5, Salting::Unsalted)),
            Self::Pbkdf2 => ("PBKDF2", Method::Pbkdf2(Prf::Sha1)),
            Self::Pbkdf2Sha1 => ("PBKDF2-SHA1", Method::Pbkdf2(Prf::Sha1)),
            Self::Pbkdf2Sha256 => ("PBKDF2-SHA256", Method::Pbkdf2(Prf::Sha256)),
            Self::Pbkdf2Sha512 => ("PBKDF2-SHA512", Method::Pbkdf2(Prf::Sha512)),
            Self::PackedPbkdf2Sha256 => ("PBKDF2_SHA256", Method::PackedPbkdf2),
            Self::Sha => ("SHA", Method::Digest(Algorithm::Sha1, Salting::Unsalted)),
            Self::Sha256 => ("SHA256", Method::Digest(Algorithm::Sha256, Salting::Unsalted)),
            Self::Sha384 => ("SHA384", Method::Digest(Algorithm::Sha384, Salting::Unsalted)),
            Self::Sha512 => ("SHA512", Method::Digest(Algorithm::Sha512, Salting::Unsalted)),
            Self::Smd5 => ("SMD5", Method::Digest(Algorithm::Md5, Salting::Salted)),
            Self::Ssha => ("SSHA", Method::Digest(Algorithm::Sha1, Salting::Salted)),
            Self::Ssha256 => ("SSHA256", Method::Digest(Algorithm::Sha256, Salting::Salted)),
            Self::Ssha384 => ("SSHA384", Method::Digest(Algorithm::Sha384, Salting::Salted)),
            Self::Ssha512 => ("SSHA512", Method::Digest(Algorithm::Sha512, Salting::Salted)),
        }
    }

    pub fn is_slow(self) -> bool {
        !matches!(self.method(), Method::Clear | Method::Digest(..))
    }

    /// Completes the sentence "a scheme must be ...".
    pub(crate) fn expected() -> String {
        format!("one of {}", Self::ALL.map(Self::name).join(", "))
    }

    fn name(self) -> &'static str {
        self.describe().0
    }

    pub(super) fn method(self) -> Method {
        self.describe().1
    }

    fn named(name: &[u8]) -> Option<Self> {
        Self::ALL.into_iter().find(|scheme| scheme.name().as_bytes().eq_ignore_ascii_case(name))
    }
}

impl FromStr for Scheme {
    type Err = UnknownScheme;

    fn from_str(name: &str) -> Result<Self, UnknownScheme> {
        Self::named(name.as_bytes()).ok_or(UnknownScheme)
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("expected one of the password storage schemes {}", Scheme::ALL.map(Scheme::name).join(", "))]
pub struct UnknownScheme;

#[derive(Clone, Copy)]
pub(super) enum Method {
    Clear,
    Digest(Algorithm, Salting),
    Pbkdf2(Prf),
    PackedPbkdf2,
    /// The variant is the one to write. A stored value names its own.
    Crypt(Variant),
    Argon2,
}

/// A stored value, split at its prefix.
pub(super) enum Stored<'a> {
    Unprefixed,
    Unsupported,
    Prefixed(Scheme, &'a [u8]),
}

impl<'a> Stored<'a> {
    pub fn of(value: &'a [u8]) -> Self {
        let Some(braced) = value.strip_prefix(b"{") else { return Self::Unprefixed };
        let mut parts = braced.splitn(2, |&byte| byte == b'}');
        let (Some(name), Some(body)) = (parts.next(), parts.next()) else { return Self::Unprefixed };
        match Scheme::named(name) {
            Some(scheme) => Self::Prefixed(scheme, body),
            None if UNSUPPORTED.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(name)) => Self::Unsupported,
            None => Self::Unprefixed,
        }
    }
}
