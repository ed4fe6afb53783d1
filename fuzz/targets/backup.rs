#![no_main]

use alder_fuzz::backup::TARGET;

libfuzzer_sys::fuzz_target!(init: TARGET.prepare(), |input: &[u8]| {
    TARGET.run(input);
});
