//! Stored passwords, checked against values that other programs made.
#![cfg(test)]

use alder_directory::password::{
    HashError, MAX_ITERATIONS, Scheme, generate, hash, is_hashed, is_slow, is_unusable, verify,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const PASSWORD: &[u8] = "correct hörse".as_bytes();

fn foreign_values() -> Vec<&'static str> {
    include_str!("stored-passwords.txt").lines().filter(|line| line.starts_with('{')).collect()
}

fn foreign_value(start: &str) -> &'static str {
    foreign_values().into_iter().find(|value| value.starts_with(start)).unwrap()
}

#[test]
fn a_value_from_another_server_matches_only_its_password() {
    assert_eq!(foreign_values().len(), 39);
    for stored in foreign_values() {
        assert!(is_hashed(stored.as_bytes()) && !is_unusable(stored.as_bytes()), "{stored}");
        assert!(verify(PASSWORD, stored.as_bytes()), "{stored}");
        assert!(!verify("Correct hörse".as_bytes(), stored.as_bytes()), "{stored}");
    }
}

#[test]
fn every_scheme_verifies_what_it_writes() {
    for scheme in Scheme::ALL {
        assert_eq!(scheme.to_string().to_lowercase().parse(), Ok(scheme));
        let stored = hash(PASSWORD, scheme, 10).unwrap();
        assert!(verify(PASSWORD, &stored) && !verify(b"correct", &stored), "{scheme}");
        assert_eq!(is_hashed(&stored), scheme != Scheme::Clear, "{scheme}");

        let name = scheme.to_string();
        assert_eq!(is_slow(&stored), ["PBKDF2", "CRYPT", "ARGON2"].iter().any(|slow| name.starts_with(slow)), "{name}");
        let is_unsalted = ["CLEAR", "MD5", "SHA"].iter().any(|unsalted| name.starts_with(unsalted));
        assert_eq!(stored == hash(PASSWORD, scheme, 10).unwrap(), is_unsalted, "{name}");
    }
    assert!(hash(PASSWORD, Scheme::default(), 12).unwrap().starts_with(b"{PBKDF2-SHA512}12$"));
    assert!(hash(PASSWORD, Scheme::Crypt, 12).unwrap().starts_with(b"{crypt}$6$"));
    assert!("ROT13".parse::<Scheme>().unwrap_err().to_string().contains("SSHA512"));
}

#[test]
fn a_value_with_no_known_prefix_is_clear_text() {
    for stored in [&b"plain"[..], b"{ROT13}cynva", b"{SSHA", b"{}", b"\xff\0 "] {
        assert!(verify(stored, stored) && !is_hashed(stored) && !is_slow(stored));
        assert!(!verify(&stored[1..], stored));
    }
    assert!(verify(b"plain ", b"{clear}plain ") && !verify(b"plain", b"{clear}plain "));
}

#[test]
fn a_clear_password_that_looks_like_a_hash_stays_a_password() {
    let password = foreign_value("{SHA}").as_bytes();
    let stored = hash(password, Scheme::Clear, 1).unwrap();
    assert!(verify(password, &stored) && !verify(PASSWORD, &stored));
}

#[test]
fn a_marker_of_another_server_matches_nothing() {
    for marker in ["{SASL}", "{kerberos}", "{UNIX}", "{K5KEY}", "{GOST_YESCRYPT}", "{NS-MTA-MD5}", "{CRYPT}"] {
        for body in ["ada@EXAMPLE.COM", "*", "!", ""] {
            let stored = format!("{marker}{body}");
            assert!(is_hashed(stored.as_bytes()));
            assert!(!verify(stored.as_bytes(), stored.as_bytes()) && !verify(body.as_bytes(), stored.as_bytes()));
        }
    }
}

#[test]
fn a_line_break_after_a_hash_does_not_count() {
    assert!(verify(PASSWORD, format!("{}\r\n", foreign_value("{SSHA}")).as_bytes()));
}

#[test]
fn a_value_that_is_cut_short_matches_nothing() {
    for stored in foreign_values() {
        let body = stored.find('}').unwrap() + 1;
        // Padding is optional in some schemes, so the cut takes more than that.
        let end = stored.trim_end_matches('=').len();
        let after_last_dollar = stored.rfind('$').map_or(body, |dollar| dollar + 1);
        for cut in [body, body + 1, after_last_dollar, after_last_dollar + 4, end - 3, end - 1] {
            assert!(!verify(PASSWORD, &stored.as_bytes()[..cut]), "{}", &stored[..cut]);
        }
        // An import warns of these. Only a salt and an Argon2 hash have no fixed length.
        for cut in [body, body + 1, after_last_dollar, after_last_dollar + 4] {
            assert!(is_unusable(&stored.as_bytes()[..cut]), "{}", &stored[..cut]);
        }
    }
}

/// Each of these would otherwise run for hours or exhaust the memory.
#[test]
fn a_value_past_a_limit_is_not_computed() {
    for (start, cost, excessive) in [
        ("{PBKDF2-SHA512}", "10000$", "4000000000$"),
        ("{PBKDF2_SHA256}", "}AAAg", "}////"),
        ("{CRYPT}$6$rounds", "=1200", "=999999999"),
        ("{CRYPT}$2b$", "$05$", "$31$"),
        ("{CRYPT}$y$", "$j9T$", "$jUT$"),
        ("{CRYPT}$y$", "$j9T$", "$j9T/zzzzzz$"),
        ("{ARGON2}$argon2d", "m=1024", "m=4000000000"),
        ("{ARGON2}$argon2d", "t=2", "t=4000000000"),
        ("{ARGON2}$argon2d", "p=4", "p=4000000000"),
    ] {
        assert!(foreign_value(start).contains(cost));
        let stored = foreign_value(start).replace(cost, excessive);
        assert!(!verify(PASSWORD, stored.as_bytes()) && is_unusable(stored.as_bytes()), "{stored}");
    }
    assert!(!verify(&vec![b'x'; 10 << 20], foreign_value("{CRYPT}$6$").as_bytes()));
}

#[test]
fn nothing_is_stored_that_could_not_be_verified() {
    for (scheme, iterations) in
        [(Scheme::default(), 0), (Scheme::default(), MAX_ITERATIONS + 1), (Scheme::PackedPbkdf2Sha256, MAX_ITERATIONS)]
    {
        assert!(matches!(hash(PASSWORD, scheme, iterations), Err(HashError::Iterations { .. })));
    }
    assert!(verify(&[b'x'; 512], &hash(&[b'x'; 512], Scheme::CryptSha512, 1).unwrap()));
    for password in [&[b'x'; 513][..], b"a\0b"] {
        assert!(matches!(hash(password, Scheme::CryptSha512, 1), Err(HashError::UnfitForCrypt)));
    }
}

#[test]
fn a_generated_password_is_fresh_and_safe_in_a_shell() {
    let password = generate().unwrap();
    assert!(password.len() == 24 && password.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    assert_ne!(password, generate().unwrap());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2307), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_damage_lets_a_wrong_password_in(stored in select(foreign_values()), place: Index, damage in "[$=,.!_~{é ]{0,2}") {
        let mut stored = stored.to_owned();
        let place = place.index(stored.len());
        stored.replace_range(place..=place, &damage);
        prop_assert!(!verify(b"", stored.as_bytes()));
    }
}

#[test]
fn two_slow_values_have_one_cost_exactly_if_their_scheme_and_parameters_agree() {
    use alder_directory::password::{Scheme, cost_of, hash};
    let cost = |scheme, iterations| cost_of(&hash(b"secret", scheme, iterations).unwrap());
    for scheme in Scheme::ALL {
        assert_eq!(cost(scheme, 16), cost(scheme, 16), "{scheme}");
        assert_eq!(cost(scheme, 16).is_some(), scheme.is_slow(), "{scheme}");
    }
    for scheme in [Scheme::Pbkdf2Sha256, Scheme::PackedPbkdf2Sha256] {
        assert_ne!(cost(scheme, 16), cost(scheme, 32), "{scheme}");
    }
    assert_ne!(cost(Scheme::CryptMd5, 0), cost(Scheme::CryptSha512, 0));
}
