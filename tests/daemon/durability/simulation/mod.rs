//! Crashes at every step of the real program, from one run of it.
//!
//! `strace` notes the run's system calls, `replay` turns them into a `tape` of what changed on disk, what was synced
//! and what clients were told, and `crash` works out an `image` of the files that a crash after any step may leave.
//! The real store then opens that image. A recording counts only if the whole tape leads to the run's very files.

mod crash;
mod image;
mod replay;
mod strace;
mod tape;

use std::collections::HashMap;
use std::thread;

pub use crash::Crash;
pub use image::{Image, Stored};
pub use strace::{Call, Tracer};
pub use tape::{Node, Step, Tape};

use super::{count, sample};

/// The crashes after each step of a tape's latest run, and how to judge them.
pub struct Trial<'a, T> {
    pub name: &'a str,
    pub seed: u64,
    /// How many crashes a quick run tries.
    pub few: usize,
    /// Says what an image holds. It may be slow: it is asked once for all images that differ only within a store of
    /// the same content.
    pub observe: &'a dyn Fn(&Image, Option<Stored>) -> T,
    /// Whether that may be so after these steps of the run.
    pub judge: &'a dyn Fn(&T, &[Step]) -> Verdict,
}

type Verdict = Result<(), String>;

impl<T> Trial<'_, T> {
    #[track_caller]
    pub fn pass(&self, tape: &Tape) {
        let (crashes, images) = self.run(tape).unwrap_or_else(|fault| panic!("{fault}"));
        count(&format!("simulated crashes: {}", self.name), crashes);
        count("different sets of files that those crashes left", images);
    }

    /// Returns how many crashes were tried, and how many different images they left.
    pub fn run(&self, tape: &Tape) -> Result<(usize, usize), String> {
        let kinds = [Crash::Kill, Crash::PowerCut, Crash::Torn(self.seed)];
        let all = (1..=tape.run().len()).flat_map(|steps| kinds.map(|crash| (steps, crash)));
        let mut crashes = sample(all.collect(), self.few, self.seed);
        // This one finds any missing sync that nothing makes up for later, so no run leaves it out.
        let last = (tape.run().len(), Crash::PowerCut);
        crashes.retain(|crash| *crash != last);
        crashes.insert(0, last);

        let (mut opened, mut observed) = (HashMap::new(), HashMap::new());
        for &(steps, crash) in &crashes {
            let (past, name, seed) = (tape.up_to(steps), self.name, self.seed);
            let case = Case(format!("{name}, ALDER_TEST_SEED={seed}, {crash:?} after {}", past.last_steps()));
            let image = crash.image_of(&past);
            let stored = opened.entry(image.digest()).or_insert_with(|| image.open()).clone();
            let verdict = stored.and_then(|stored| {
                let observation = observed.entry((stored, image.digest_beside_store()));
                (self.judge)(observation.or_insert_with(|| (self.observe)(&image, stored)), past.run())
            });
            verdict.map_err(|fault| format!("{fault}\n{}\nThat left:\n{image}", case.0))?;
        }
        Ok((crashes.len(), opened.len()))
    }
}

/// Says which case it was, if a test panics while this lives.
pub struct Case(pub String);

impl Drop for Case {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("The case: {}", self.0);
        }
    }
}
