//! Plays every seed and every past finding through the checks that the fuzzer uses.

use std::{fs, panic};

use alder_fuzz::TARGETS;

/// One test for all, because the checks measure the heap of the whole process.
#[test]
fn seeds_are_accepted_and_findings_stay_fixed() {
    let mut failures = Vec::new();
    for target in &TARGETS {
        let run = |input: &[u8]| panic::catch_unwind(|| target.run(input)).ok();
        let refused = (target.seeds)().into_iter().filter(|seed| run(seed) != Some(true));
        failures.extend(refused.map(|seed| format!("{}: the seed {}", target.name, seed.escape_ascii())));
        let broken = target.findings().into_iter().filter(|path| run(&fs::read(path).unwrap()).is_none());
        failures.extend(broken.map(|path| path.display().to_string()));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
