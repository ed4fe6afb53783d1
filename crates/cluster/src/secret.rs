use std::collections::BTreeSet;
use std::fmt;
use std::num::NonZeroU32;

use ring::pbkdf2;

const MIN_LENGTH: usize = 32;
const MIN_DISTINCT: usize = 8;
/// Whoever can connect sees the public key, and could test guesses against it.
const ROUNDS: NonZeroU32 = NonZeroU32::MIN.saturating_add(99_999);
const SALT: &[u8] = b"alder cluster key 1";

/// What the nodes of a cluster share, as the seed of the key with which they prove it.
#[derive(Clone)]
pub struct Secret([u8; 32]);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("the cluster's secret {0}: make one with `openssl rand -hex 32`")]
pub struct WeakSecret(&'static str);

impl Secret {
    /// White space around the text is no part of it.
    pub fn new(text: &str) -> Result<Self, WeakSecret> {
        let text = text.trim();
        let characters: Vec<char> = text.chars().collect();
        if characters.len() < MIN_LENGTH {
            return Err(WeakSecret("is shorter than 32 characters"));
        }
        let repeats = (1..=MIN_LENGTH / 2).any(|period| characters.starts_with(&characters[period..]));
        if repeats || characters.iter().collect::<BTreeSet<_>>().len() < MIN_DISTINCT {
            return Err(WeakSecret("repeats itself, and could be guessed"));
        }
        let mut seed = [0; 32];
        pbkdf2::derive(pbkdf2::PBKDF2_HMAC_SHA256, ROUNDS, SALT, text.as_bytes(), &mut seed);
        Ok(Self(seed))
    }

    pub(crate) fn seed(&self) -> &[u8; 32] {
        &self.0
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}
