//! Damaged messages get an answer, never a panic.

use alder_protocol::control::{PagedResults, proxied_authorization};
use alder_protocol::{DecodeError, decode, frame_length, oid};
use proptest::prelude::RngExt;
use proptest::test_runner::TestRunner;

use crate::frames::*;

fn sound_frames() -> Vec<Vec<u8>> {
    let values = || nest(0x31, &[string("a"), string("b")]);
    let filter = nest(
        0xa0,
        &[
            nest(0xa2, &[nest(0xa3, &[string("cn"), string("a")])]),
            nest(0xa1, &[present(), substrings(&[element(0x80, "a"), element(0x81, "b"), element(0x82, "c")])]),
            nest(0xa9, &[element(0x81, "2.5.13.5"), element(0x82, "cn"), element(0x83, "a"), element(0x84, [1])]),
        ],
    );
    let page = nest(0x30, &[element(0x02, [5]), string("c")]);
    vec![
        bind(b"o=x", element(0x80, "secret")),
        bind(b"", nest(0xa3, &[string("PLAIN"), string("secret")])),
        search(filter),
        add(b"o=x", values()),
        modify(b"o=x", &[2], values()),
        rename(b"o=x", b"o=y", element(0x80, "o=z")),
        compare(b"o=x", &[string("cn"), string("a")]),
        extended(oid::WHO_AM_I, element(0x81, "a")),
        delete_with(&[nest(0xa0, &[critical_control(oid::PAGED_RESULTS, &page)])]),
        message(element(0x50, [5])),
    ]
}

#[test]
fn no_mutation_of_a_request_causes_a_panic() {
    let frames = sound_frames();
    let mut runner = TestRunner::new(crate::seeded(1));
    let random = runner.rng();
    let (mut accepted, mut refused, mut fatal) = (0, 0, 0);
    for mut frame in frames.iter().cycle().take(200_000).cloned() {
        for _ in 0..random.random_range(1..=3) {
            let place = random.random_range(0..frame.len());
            match random.random_range(0..8) {
                0 => frame.insert(place, random.random()),
                1 => drop(frame.remove(place)),
                2..5 => frame[place] ^= 1 << random.random_range(0..8),
                _ => frame[place] = random.random(),
            }
        }
        match decode(&frame) {
            Ok(message) => {
                assert_eq!(frame_length(&frame, usize::MAX), Ok(Some(frame.len())));
                for control in &message.controls {
                    let _ = (PagedResults::parse(control), proxied_authorization(control));
                }
                accepted += 1;
            }
            Err(DecodeError::Refused { error, .. }) => {
                assert!(!error.message.contains("secret"), "{error}");
                refused += 1;
            }
            Err(DecodeError::Fatal(_)) => fatal += 1,
        }
    }
    // Otherwise the mutations do not reach past the envelope.
    assert!(accepted > 2000 && refused > 2000 && fatal > 2000, "{accepted} {refused} {fatal}");
}
