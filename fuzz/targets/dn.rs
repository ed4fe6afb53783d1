#![no_main]

use alder_fuzz::dn::TARGET;

libfuzzer_sys::fuzz_target!(init: TARGET.prepare(), |input: &[u8]| {
    TARGET.run(input);
});
