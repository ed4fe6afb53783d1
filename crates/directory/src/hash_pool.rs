use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{io, thread};

use alder_model::{LdapError, ResultCode};
use crossbeam_channel::Sender;

const MAX_WAITING: usize = 4096;
/// Added to the threads' nice value, so that a flood of binds gets only the time that searches and writes leave.
const NICENESS: i32 = 5;

type Job = Box<dyn FnOnce() + Send>;

/// The threads on which passwords are hashed. They end when it is dropped.
#[derive(Debug)]
pub struct HashPool(Sender<Job>);

impl HashPool {
    pub fn start() -> io::Result<Self> {
        let (sender, jobs) = crossbeam_channel::bounded::<Job>(MAX_WAITING);
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            let jobs = jobs.clone();
            thread::Builder::new().name("hash".into()).spawn(move || {
                // Only on Linux does a thread have a priority of its own.
                if cfg!(target_os = "linux") {
                    let _ = rustix::process::nice(NICENESS);
                }
                jobs.into_iter().for_each(|job| drop(catch_unwind(AssertUnwindSafe(job))));
            })?;
        }
        Ok(Self(sender))
    }

    pub fn run(&self, job: impl FnOnce() + Send + 'static) -> Result<(), LdapError> {
        let busy = |_| LdapError::new(ResultCode::Busy, "too many passwords are waiting to be checked; try again");
        self.0.try_send(Box::new(job)).map_err(busy)
    }
}
