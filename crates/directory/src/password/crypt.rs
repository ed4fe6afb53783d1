//! The strings of crypt(3): DES, MD5 (`$1$`), bcrypt (`$2b$`), SHA-2 (`$5$`, `$6$`) and yescrypt (`$y$`).

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use sha_crypt::{PasswordHasher, PasswordVerifier, ShaCrypt};
use yescrypt::Yescrypt;

use super::{HashError, equal, random};

/// The work of SHA-2 crypt grows with the square of the password's length. libxcrypt stops at the same size.
pub(super) const MAX_PASSWORD_BYTES: usize = 512;

// Each limit allows some seconds of work.
const MAX_SHA_ROUNDS: u32 = 2_000_000;
const MAX_BCRYPT_COST: u32 = 16;
const MAX_YESCRYPT_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy)]
pub(super) enum Variant {
    Md5,
    Sha256,
    Sha512,
}

pub(super) fn hash(password: &[u8], variant: Variant) -> Result<String, HashError> {
    if !fits(password) {
        return Err(HashError::UnfitForCrypt);
    }
    let sha = match variant {
        Variant::Md5 => {
            let salt = BASE64.encode(random::<6>()?).replace('+', ".");
            return pwhash::unix::crypt(password, &format!("$1${salt}$")).map_err(HashError::failed);
        }
        Variant::Sha256 => ShaCrypt::SHA256,
        Variant::Sha512 => ShaCrypt::SHA512,
    };
    Ok(sha.hash_password_with_salt(password, &random::<12>()?).map_err(HashError::failed)?.to_string())
}

/// A stored body that is whole and within the limits.
pub(super) enum Hash<'a> {
    /// DES, MD5 or bcrypt.
    Classic(&'a str),
    Sha(&'a str),
    Yescrypt(&'a str),
}

impl<'a> Hash<'a> {
    pub fn parse(body: &'a [u8]) -> Option<Self> {
        let body = str::from_utf8(body).ok().filter(|body| body.bytes().all(|byte| byte.is_ascii_graphic()))?;
        let parts: Vec<_> = body.splitn(6, '$').collect();
        let is_affordable_sha = match parts[..] {
            [_, _, salt, _hash] => !salt.starts_with("rounds="),
            [_, _, rounds, _salt, _hash] => {
                rounds.strip_prefix("rounds=").is_some_and(|n| is_at_most(n, MAX_SHA_ROUNDS))
            }
            _ => false,
        };
        // With the number of characters after the last `$`.
        let (hash, length) = match parts[..] {
            // `_` starts BSD's extended DES, which has a round count of its own.
            [des] if !des.starts_with('_') => (Self::Classic(body), 13),
            ["", "1", _salt, _hash] => (Self::Classic(body), 22),
            ["", "2a" | "2b" | "2y", cost, _] if is_at_most(cost, MAX_BCRYPT_COST) => (Self::Classic(body), 53),
            ["", "5", ..] if is_affordable_sha => (Self::Sha(body), 43),
            ["", "6", ..] if is_affordable_sha => (Self::Sha(body), 86),
            ["", "y", cost, _salt, _hash] if is_affordable_yescrypt(cost) => (Self::Yescrypt(body), 43),
            _ => return None,
        };
        (parts.last()?.len() == length).then_some(hash)
    }

    pub fn matches(&self, password: &[u8]) -> bool {
        match *self {
            _ if !fits(password) => false,
            Self::Classic(body) => {
                pwhash::unix::crypt(password, body).is_ok_and(|again| equal(again.as_bytes(), body.as_bytes()))
            }
            Self::Sha(body) => ShaCrypt::default().verify_password(password, body).is_ok(),
            Self::Yescrypt(body) => Yescrypt::default().verify_password(password, body).is_ok(),
        }
    }
}

/// crypt(3) would end the password at a zero byte.
fn fits(password: &[u8]) -> bool {
    password.len() <= MAX_PASSWORD_BYTES && !password.contains(&0)
}

fn is_at_most(number: &str, limit: u32) -> bool {
    number.parse::<u32>().is_ok_and(|number| number <= limit)
}

/// Takes the form that libxcrypt writes, such as `j9T`, in which the memory also bounds the time.
fn is_affordable_yescrypt(cost: &str) -> bool {
    let bytes = |params: yescrypt::Params| params.n().checked_mul(128 * u64::from(params.r()));
    cost.len() == 3
        && cost.starts_with('j')
        && cost.parse().ok().and_then(bytes).is_some_and(|n| n <= MAX_YESCRYPT_BYTES)
}
