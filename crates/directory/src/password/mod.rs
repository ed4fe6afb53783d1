//! Stored passwords: the `{SCHEME}body` values of 389 DS and OpenLDAP.
//!
//! A stored value names its own cost, so each scheme has limits. A value past them matches nothing, at once.

mod argon2;
mod crypt;
mod digest;
mod pbkdf2;
mod scheme;

use subtle::ConstantTimeEq;

pub use self::pbkdf2::MAX_ITERATIONS;
use self::scheme::{Method, Stored};
pub use self::scheme::{Scheme, UnknownScheme};

pub const DEFAULT_ITERATIONS: u32 = 100_000;

/// Makes the value to store, with a fresh salt. Only the PBKDF2 schemes use `pbkdf2_iterations`.
pub fn hash(password: &[u8], scheme: Scheme, pbkdf2_iterations: u32) -> Result<Vec<u8>, HashError> {
    let body = match scheme.method() {
        // Without a prefix of its own, such a password would be taken for a hash.
        Method::Clear if is_hashed(password) => return Ok([b"{CLEAR}", password].concat()),
        Method::Clear => return Ok(password.to_vec()),
        Method::Digest(algorithm, salting) => digest::hash(password, algorithm, salting)?,
        Method::Pbkdf2(prf) => pbkdf2::hash(password, prf, pbkdf2_iterations)?,
        Method::PackedPbkdf2 => pbkdf2::hash_packed(password, pbkdf2_iterations)?,
        Method::Crypt(variant) => return Ok(format!("{{crypt}}{}", crypt::hash(password, variant)?).into_bytes()),
        Method::Argon2 => argon2::hash(password)?,
    };
    Ok(format!("{{{scheme}}}{body}").into_bytes())
}

/// Compares in constant time. A value with no known prefix is clear text, and a damaged one matches nothing.
pub fn verify(password: &[u8], stored: &[u8]) -> bool {
    let (method, body) = match Stored::of(stored) {
        Stored::Unprefixed => return equal(password, stored),
        Stored::Unsupported => return false,
        Stored::Prefixed(scheme, body) => (scheme.method(), body),
    };
    // Scripts leave a line break after a hash.
    let encoded = body.trim_ascii_end();
    let matches = match method {
        Method::Clear => Some(equal(password, body)),
        Method::Digest(algorithm, salting) => digest::verify(password, encoded, algorithm, salting),
        Method::Pbkdf2(prf) => pbkdf2::verify(password, encoded, prf),
        Method::PackedPbkdf2 => pbkdf2::verify_packed(password, encoded),
        Method::Crypt(_) => crypt::verify(password, encoded),
        Method::Argon2 => argon2::verify(password, encoded),
    };
    matches == Some(true)
}

/// Whether the value starts with a known `{SCHEME}`, whatever follows it.
pub fn is_hashed(value: &[u8]) -> bool {
    !matches!(Stored::of(value), Stored::Unprefixed)
}

/// Whether it is plain, without slow work, that no password matches the value.
pub fn is_unusable(stored: &[u8]) -> bool {
    match Stored::of(stored) {
        Stored::Unprefixed => false,
        Stored::Unsupported => true,
        Stored::Prefixed(scheme, body) => match scheme.method() {
            Method::Digest(algorithm, salting) => {
                digest::verify(b"", body.trim_ascii_end(), algorithm, salting).is_none()
            }
            _ => body.is_empty(),
        },
    }
}

/// Whether verifying is slow by design. If not, it takes one digest at most and allocates nothing.
pub fn is_slow(stored: &[u8]) -> bool {
    let Stored::Prefixed(scheme, _) = Stored::of(stored) else { return false };
    !matches!(scheme.method(), Method::Clear | Method::Digest(..))
}

/// A random password of 120 bits, in characters that mean nothing to a shell and are hard to mistake for each other.
pub fn generate() -> Result<String, HashError> {
    const ALPHABET: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
    Ok(random::<24>()?.iter().map(|&byte| char::from(ALPHABET[usize::from(byte) % ALPHABET.len()])).collect())
}

#[derive(Debug, thiserror::Error)]
pub enum HashError {
    #[error("the system gives no random numbers: {0}")]
    NoRandomness(getrandom::Error),
    #[error("this scheme takes 1 to {limit} iterations, not {asked}")]
    Iterations { asked: u32, limit: u32 },
    #[error("the crypt schemes take a password of at most {} bytes, with no zero byte", crypt::MAX_PASSWORD_BYTES)]
    UnfitForCrypt,
    #[error("cannot hash the password: {0}")]
    Failed(String),
}

impl HashError {
    fn failed(cause: impl ToString) -> Self {
        Self::Failed(cause.to_string())
    }
}

fn random<const N: usize>() -> Result<[u8; N], HashError> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(HashError::NoRandomness)?;
    Ok(bytes)
}

fn equal(left: &[u8], right: &[u8]) -> bool {
    left.ct_eq(right).into()
}
