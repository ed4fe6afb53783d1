use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{io, thread};

use alder_model::{LdapError, ResultCode};
use crossbeam_channel::{Sender, select};

const MAX_WAITING: usize = 4096;
/// Added to the threads' nice value, so that a flood of binds gets only the time that searches and writes leave.
const NICENESS: i32 = 5;

/// It is told whether it got a thread.
type Job = Box<dyn FnOnce(Result<(), LdapError>) + Send>;

/// The threads on which passwords are hashed. They end when the last clone is dropped.
///
/// Binds have a queue of their own, which takes turns with the other, so a new password never waits behind a flood.
#[derive(Debug, Clone)]
pub struct HashPool {
    binds: Sender<Job>,
    others: Sender<Job>,
}

impl HashPool {
    pub fn start() -> io::Result<Self> {
        let [(binds, waiting_binds), (others, waiting_others)] =
            [(); 2].map(|()| crossbeam_channel::bounded::<Job>(MAX_WAITING));
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            let (binds, others) = (waiting_binds.clone(), waiting_others.clone());
            thread::Builder::new().name("hash".into()).spawn(move || {
                // Only on Linux does a thread have a priority of its own.
                if cfg!(target_os = "linux") {
                    let _ = rustix::process::nice(NICENESS);
                }
                while let Ok(job) = select! { recv(binds) -> job => job, recv(others) -> job => job } {
                    drop(catch_unwind(AssertUnwindSafe(|| job(Ok(())))));
                }
            })?;
        }
        Ok(Self { binds, others })
    }

    pub fn run(&self, job: impl FnOnce() + Send + 'static) -> Result<(), LdapError> {
        self.others.try_send(Box::new(|_| job())).map_err(|_| busy())
    }

    /// If too many are waiting, `job` is called at once, with the refusal.
    pub fn run_for_bind(&self, job: impl FnOnce(Result<(), LdapError>) + Send + 'static) {
        if let Err(refused) = self.binds.try_send(Box::new(job)) {
            refused.into_inner()(Err(busy()));
        }
    }
}

pub fn busy() -> LdapError {
    LdapError::new(ResultCode::Busy, "too many passwords are waiting to be checked; try again")
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn other_work_overtakes_a_full_queue_of_binds() {
        let (pool, binds_started) = (HashPool::start().unwrap(), Arc::new(AtomicUsize::new(0)));
        let (let_one_end, permission) = crossbeam_channel::bounded::<()>(0);
        let bind = || {
            let (started, permission) = (Arc::clone(&binds_started), permission.clone());
            move |_| {
                started.fetch_add(1, Ordering::SeqCst);
                let _ = permission.recv();
            }
        };
        while !pool.binds.is_full() {
            pool.run_for_bind(bind());
        }

        let (done, is_done) = crossbeam_channel::bounded(1);
        pool.run(move || done.send(()).unwrap()).unwrap();
        while select! { recv(is_done) -> _ => false, send(let_one_end, ()) -> _ => true } {}
        assert!(binds_started.load(Ordering::SeqCst) < MAX_WAITING / 2);
    }
}
