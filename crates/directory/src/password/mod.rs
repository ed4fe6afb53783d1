//! Stored passwords: the `{SCHEME}body` values of 389 DS and OpenLDAP.
//!
//! A stored value names its own cost, so each scheme has limits. A value past them matches nothing, at once.

mod argon2;
mod crypt;
mod digest;
mod pbkdf2;
mod scheme;

use alder_model::{LdapError, ResultCode};
use subtle::ConstantTimeEq;

pub use self::pbkdf2::MAX_ITERATIONS;
use self::scheme::{Method, Stored};
pub use self::scheme::{Scheme, UnknownScheme};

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
        Method::Pbkdf2(prf) => pbkdf2::Hash::parse(encoded, prf).map(|hash| hash.matches(password)),
        Method::PackedPbkdf2 => pbkdf2::Hash::unpack(encoded).map(|hash| hash.matches(password)),
        Method::Crypt(_) => crypt::Hash::parse(encoded).map(|hash| hash.matches(password)),
        Method::Argon2 => argon2::parse(encoded).map(|hash| argon2::matches(password, &hash)),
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
        Stored::Prefixed(scheme, body) => match (scheme.method(), body.trim_ascii_end()) {
            (Method::Clear, _) => body.is_empty(),
            (Method::Digest(algorithm, salting), encoded) => digest::verify(b"", encoded, algorithm, salting).is_none(),
            (Method::Pbkdf2(prf), encoded) => pbkdf2::Hash::parse(encoded, prf).is_none(),
            (Method::PackedPbkdf2, encoded) => pbkdf2::Hash::unpack(encoded).is_none(),
            (Method::Crypt(_), encoded) => crypt::Hash::parse(encoded).is_none(),
            (Method::Argon2, encoded) => argon2::parse(encoded).is_none(),
        },
    }
}

/// Whether verifying is slow by design. If not, it takes one digest at most and allocates nothing.
pub fn is_slow(stored: &[u8]) -> bool {
    matches!(Stored::of(stored), Stored::Prefixed(scheme, _) if scheme.is_slow())
}

/// A key that slow values share if they take the same work to verify. `None` for a quick one.
pub fn cost_of(stored: &[u8]) -> Option<Vec<u8>> {
    let Stored::Prefixed(scheme, body) = Stored::of(stored) else { return None };
    let (body, is_separator) = (body.trim_ascii_end(), |byte: &u8| *byte == b'$');
    let parameters = match scheme.method() {
        Method::Clear | Method::Digest(..) => return None,
        // Five digits of base64 hold the iterations but for their last two bits.
        Method::PackedPbkdf2 => body.get(..5),
        // bcrypt has no separator between its salt and its hash.
        Method::Crypt(_) if body.starts_with(b"$2") => body.rsplitn(2, is_separator).nth(1),
        _ => body.rsplitn(3, is_separator).nth(2),
    };
    // The length sets apart a value that was cut short, which takes no work at all.
    let length = body.rsplit(is_separator).next().map_or(0, <[u8]>::len);
    Some([format!("{scheme} {length} ").as_bytes(), parameters.unwrap_or_default()].concat())
}

/// Whether a bind replaces the value. Clear text and crypt strings are kept, since other programs may read them.
pub fn is_outdated(stored: &[u8], wanted: Scheme) -> bool {
    let Stored::Prefixed(scheme, _) = Stored::of(stored) else { return false };
    scheme != wanted && !matches!(scheme.method(), Method::Clear | Method::Crypt(_))
}

/// A random character of a short alphabet.
pub(crate) fn pick(alphabet: &str) -> Result<char, HashError> {
    let position = usize::from_ne_bytes(random()?).checked_rem(alphabet.chars().count());
    Ok(position.and_then(|position| alphabet.chars().nth(position)).unwrap_or_default())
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

impl From<HashError> for LdapError {
    fn from(cause: HashError) -> Self {
        Self::new(ResultCode::ConstraintViolation, cause)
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
