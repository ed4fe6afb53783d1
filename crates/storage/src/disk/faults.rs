//! Lets a test make the disk fail at a chosen step. Only the calling thread is affected.

use std::cell::Cell;
use std::io;

thread_local! {
    /// How many more steps succeed, and how many fail after those.
    static PLAN: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    static HAS_FAILED: Cell<bool> = const { Cell::new(false) };
}

pub const FOREVER: usize = usize::MAX;

/// A step is a write, a sync or an open. What was written before a failure reaches the disk.
pub fn fail_after(steps: usize, failures: usize) {
    PLAN.set((steps, failures));
    HAS_FAILED.set(false);
}

/// Ends the plan, and tells whether it came as far as failing.
pub fn mend() -> bool {
    PLAN.set((0, 0));
    HAS_FAILED.get()
}

pub fn check(action: &str) -> io::Result<()> {
    match PLAN.get() {
        (_, 0) => {}
        _ if action == "read" => {}
        (0, failures) => {
            PLAN.set((0, failures - 1));
            HAS_FAILED.set(true);
            return Err(io::Error::other("the disk failed"));
        }
        (steps, failures) => PLAN.set((steps - 1, failures)),
    }
    Ok(())
}
