use std::time::{Duration, Instant};

use alder_model::{LdapError, ResultCode};
use alder_storage::disk::{CommitError, DiskError, Store};
use crossbeam_channel::{Receiver, Sender, select};

use super::{Executed, Job, LogRequest, Shared};
use crate::monitor::ACTIVITY;

const MAINTENANCE_PERIOD: Duration = Duration::from_secs(1);
/// How many commits are read from the log while writes wait.
const LOG_PIECE: usize = 256;

pub(super) fn run(
    shared: &Shared,
    executed: &Receiver<Executed>,
    log_requests: &Receiver<LogRequest>,
    jobs: &Sender<Job>,
    mut store: Store,
) -> Result<(), DiskError> {
    let mut maintenance = Maintenance::new();
    loop {
        select! {
            recv(executed) -> first => {
                let Ok(first) = first else { return store.close() };
                let _ = jobs.send(commit(shared, shared.gather(first, executed, disk_has_failed), &mut store));
            }
            recv(log_requests) -> request => {
                request.into_iter().for_each(|request| request.answer(&store));
            }
            default(maintenance.due.saturating_duration_since(Instant::now())) => {}
        }
        maintenance.run_if_due(&mut store);
    }
}

fn commit(shared: &Shared, batch: Vec<Executed>, store: &mut Store) -> Job {
    let mut spent = vec![(Some(shared.published.load_full()), None)];
    let failure = make_durable(shared, &batch, store).err();
    if failure.is_some() {
        ACTIVITY.commit_failed();
        shared.begin_epoch();
    }
    for executed in batch {
        (executed.answer)(failure.as_ref());
        spent.push((executed.snapshot, executed.commit));
    }
    Job::Free(spent)
}

fn make_durable(shared: &Shared, batch: &[Executed], store: &mut Store) -> Result<(), LdapError> {
    let Some(newest) = batch.iter().rev().find_map(|executed| executed.snapshot.as_ref()) else { return Ok(()) };
    let commits = batch.iter().filter_map(|executed| executed.commit.as_ref());
    let records = shared.published.load().data.batch_to(&newest.data, commits);
    let records = records.map_err(|cause| LdapError::new(ResultCode::Other, cause))?;
    if !records.commits.is_empty() {
        store.set_log_retention(newest.settings().commit_log_bytes);
        store.commit(records).map_err(|cause| {
            tracing::error!("{cause}");
            disk_failure(&cause)
        })?;
    }
    shared
        .publish(newest, batch.iter().filter_map(|executed| executed.snapshot.as_ref().zip(executed.commit.as_ref())));
    Ok(())
}

fn disk_has_failed() -> LdapError {
    LdapError::new(ResultCode::Unavailable, "nothing was written: the disk has failed")
}

/// The log has the details; clients are not told the server's paths.
fn disk_failure(cause: &CommitError) -> LdapError {
    let (code, message) = match cause {
        CommitError::NotWritten(cause) if cause.is_out_of_space() => {
            (ResultCode::Unavailable, "nothing was written: the disk is full")
        }
        CommitError::NotWritten(_) => return disk_has_failed(),
        CommitError::OutcomeUnknown(_) => {
            (ResultCode::Other, "the disk has failed, and the change may or may not last")
        }
    };
    LdapError::new(code, message)
}

impl LogRequest {
    pub(super) fn answer(self, store: &Store) {
        let _ = self.reply.send(store.read_log(self.from, LOG_PIECE));
    }
}

pub(super) struct Maintenance {
    due: Instant,
    /// A fault that lasts is logged once.
    last_fault: Option<String>,
}

impl Maintenance {
    pub fn new() -> Self {
        Self { due: Instant::now() + MAINTENANCE_PERIOD, last_fault: None }
    }

    pub fn run_if_due(&mut self, store: &mut Store) {
        if Instant::now() < self.due {
            return;
        }
        let fault = store.maintain().err().map(|cause| cause.to_string());
        match &fault {
            _ if fault == self.last_fault => {}
            Some(fault) => tracing::error!("{fault}"),
            None => tracing::info!("the store works again"),
        }
        *self = Self { due: Instant::now() + MAINTENANCE_PERIOD, last_fault: fault };
    }
}
