//! A line of an OpenSSH `.pub` file.

use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD, Engine};
use sha2::{Digest, Sha256};

pub struct PublicKey<'a> {
    pub algorithm: &'a str,
    pub comment: &'a str,
    /// As `ssh-keygen -l` prints it.
    pub fingerprint: String,
}

impl<'a> PublicKey<'a> {
    /// The error never quotes the text, which may be a private key.
    pub fn parse(text: &'a str) -> Result<Self, &'static str> {
        const NO_KEY: &str = "this is not a public key; paste the one line of a file such as `~/.ssh/id_ed25519.pub`";
        let text = tidy(text);
        if is_private(text) {
            return Err("this is a private key, which must stay with you; paste the file that ends in `.pub`");
        }
        // Whatever serves the keys to sshd would take each line for a key.
        if text.contains(|letter: char| letter.is_control() && letter != '\t') {
            return Err("a key is one line; add one key at a time");
        }
        let (algorithm, rest) = text.split_once([' ', '\t']).ok_or(NO_KEY)?;
        let (encoded, comment) = rest.trim_start().split_once([' ', '\t']).unwrap_or((rest.trim_start(), ""));
        let blob = BASE64_STANDARD.decode(encoded).map_err(|_| NO_KEY)?;
        let mut rest = blob.as_slice();
        if next_string(&mut rest) != Some(algorithm.as_bytes()) || rest.is_empty() {
            return Err(NO_KEY);
        }
        // A certificate holds numbers too. A plain key is strings alone, so one that was cut short shows.
        while !rest.is_empty() && !algorithm.contains("-cert-") {
            next_string(&mut rest).ok_or("the key is cut short")?;
        }
        let fingerprint = format!("SHA256:{}", BASE64_STANDARD_NO_PAD.encode(Sha256::digest(&blob)));
        Ok(Self { algorithm, comment: comment.trim(), fingerprint })
    }
}

/// Without what an editor puts around the line.
pub fn tidy(text: &str) -> &str {
    text.trim_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}')
}

pub fn is_private(text: &str) -> bool {
    text.contains("PRIVATE KEY") || text.contains("PuTTY-User-Key-File")
}

/// RFC 4251 5.
fn next_string<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_be_bytes(bytes.split_off(..4)?.try_into().ok()?);
    bytes.split_off(..usize::try_from(length).ok()?)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    use super::*;

    const BLOB: &[u8] = b"\0\0\0\x0bssh-ed25519\0\0\0\x20thirty-two bytes of a public key";

    fn line(blob: &[u8]) -> String {
        format!("ssh-ed25519 {} ada's laptop", BASE64_STANDARD.encode(blob))
    }

    #[test]
    fn a_key_that_is_cut_short_anywhere_is_refused() {
        assert_eq!(PublicKey::parse(&line(BLOB)).unwrap().comment, "ada's laptop");
        assert!((0..BLOB.len()).all(|cut| PublicKey::parse(&line(&BLOB[..cut])).is_err()));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_damaged_key_that_is_accepted_is_still_one_line(place: Index, damage in "[\n\r\t\0 =/A\u{85}é]{0,3}") {
            let mut text = line(BLOB);
            let place = place.index(text.len());
            text.replace_range(place..=place, &damage);
            if let Ok(key) = PublicKey::parse(&text) {
                prop_assert!(key.algorithm == "ssh-ed25519" && !tidy(&text).contains(['\n', '\r', '\0']));
            }
        }
    }
}
