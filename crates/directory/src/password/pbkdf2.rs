//! PBKDF2 (RFC 8018), as `iterations$salt$key` and in the packed form of `{PBKDF2_SHA256}`.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD as BASE64, STANDARD_NO_PAD};
use pbkdf2::{Algorithm, Params, pbkdf2_hmac, pbkdf2_hmac_with_params};
use sha1::Sha1;
use sha2::{Sha256, Sha512};

use super::{HashError, equal, random};

/// Some seconds of work, and several times what any guideline asks for.
pub const MAX_ITERATIONS: u32 = 10_000_000;

const SALT_BYTES: usize = 24;

const PACKED_SALT_BYTES: usize = 64;
const PACKED_KEY_BYTES: usize = 256;
/// The packed key is eight digests long, and each takes all the iterations.
const MAX_PACKED_ITERATIONS: u32 = MAX_ITERATIONS / 8;

/// The digest under the pseudorandom function.
#[derive(Clone, Copy)]
pub(super) enum Prf {
    Sha1,
    Sha256,
    Sha512,
}

impl Prf {
    fn key_bytes(self) -> usize {
        match self {
            Self::Sha1 => 20,
            Self::Sha256 => 32,
            Self::Sha512 => 64,
        }
    }

    fn derive(self, password: &[u8], salt: &[u8], iterations: u32, key_bytes: usize) -> Vec<u8> {
        let mut key = vec![0; key_bytes];
        match self {
            Self::Sha1 => pbkdf2_hmac::<Sha1>(password, salt, iterations, &mut key),
            Self::Sha256 => pbkdf2_hmac::<Sha256>(password, salt, iterations, &mut key),
            // The form that is not generic is optimised in a debug build too, but refuses very few iterations.
            Self::Sha512 => match Params::new(iterations) {
                Ok(params) => pbkdf2_hmac_with_params(password, salt, Algorithm::Pbkdf2Sha512, params, &mut key),
                Err(_) => pbkdf2_hmac::<Sha512>(password, salt, iterations, &mut key),
            },
        }
        key
    }
}

pub(super) fn hash(password: &[u8], prf: Prf, iterations: u32) -> Result<String, HashError> {
    let salt = random::<SALT_BYTES>()?;
    let key = prf.derive(password, &salt, within(iterations, MAX_ITERATIONS)?, prf.key_bytes());
    Ok(format!("{iterations}${}${}", BASE64.encode(salt), BASE64.encode(key)))
}

pub(super) fn hash_packed(password: &[u8], iterations: u32) -> Result<String, HashError> {
    let salt = random::<PACKED_SALT_BYTES>()?;
    let key = Prf::Sha256.derive(password, &salt, within(iterations, MAX_PACKED_ITERATIONS)?, PACKED_KEY_BYTES);
    Ok(BASE64.encode([&iterations.to_be_bytes()[..], &salt, &key].concat()))
}

/// A stored body that is whole and within the limit.
pub(super) struct Hash {
    prf: Prf,
    iterations: u32,
    salt: Vec<u8>,
    key: Vec<u8>,
}

impl Hash {
    pub fn parse(body: &[u8], prf: Prf) -> Option<Self> {
        let (iterations, rest) = str::from_utf8(body).ok()?.split_once('$')?;
        let (salt, key) = rest.split_once('$')?;
        let iterations = within(iterations.parse().ok()?, MAX_ITERATIONS).ok()?;
        Some(Self {
            prf,
            iterations,
            salt: decode(salt)?,
            key: decode(key).filter(|key| key.len() == prf.key_bytes())?,
        })
    }

    pub fn unpack(body: &[u8]) -> Option<Self> {
        let packed = BASE64.decode(body).ok()?;
        let (iterations, rest) = packed.split_first_chunk()?;
        let (salt, key) = rest.split_at_checked(PACKED_SALT_BYTES).filter(|(_, key)| key.len() == PACKED_KEY_BYTES)?;
        let iterations = within(u32::from_be_bytes(*iterations), MAX_PACKED_ITERATIONS).ok()?;
        Some(Self { prf: Prf::Sha256, iterations, salt: salt.into(), key: key.into() })
    }

    pub fn matches(&self, password: &[u8]) -> bool {
        equal(&self.prf.derive(password, &self.salt, self.iterations, self.key.len()), &self.key)
    }
}

fn within(asked: u32, limit: u32) -> Result<u32, HashError> {
    if (1..=limit).contains(&asked) { Ok(asked) } else { Err(HashError::Iterations { asked, limit }) }
}

/// OpenLDAP writes `.` for `+`, and no padding.
fn decode(text: &str) -> Option<Vec<u8>> {
    STANDARD_NO_PAD.decode(text.trim_end_matches('=').replace('.', "+")).ok()
}
