//! The thread that works through the entries below `cn=tasks,cn=config`, oldest first, and clears away finished ones.

mod progress;
mod run;

use std::time::Duration;
use std::{io, thread};

use alder_model::dn::key_is_within;
use alder_model::matching::time;
use alder_model::{AttrId, Dn, Entry, LdapError, Schema};
use alder_storage::StoredEntry;
use crossbeam_channel::{Receiver, RecvTimeoutError};
use jiff::Timestamp;

pub(crate) use self::run::SLICE;
use crate::config::TASKS;
use crate::own_origin;
use crate::pipeline::Pipeline;

/// How long a finished task stays if it has no `ttl`.
const DEFAULT_LIFE: Duration = Duration::from_secs(3600);
/// The pause after a write has failed, as on a full disk.
const RETRY: Duration = Duration::from_secs(10);

/// Whether an entry of this name lies below a task container.
pub fn is_task(dn: &Dn) -> bool {
    key_is_within(dn.parent_key(), TASKS) && dn.parent_key() != TASKS
}

/// The thread ends when `bell` is dropped at its other end.
pub fn start(pipeline: Pipeline, bell: Receiver<()>) -> io::Result<()> {
    let serve = move || while bell.recv_timeout(next_round(&pipeline)) != Err(RecvTimeoutError::Disconnected) {};
    thread::Builder::new().name("tasks".into()).spawn(serve).map(drop)
}

/// Does what is due, and returns how long it may be until the next round.
fn next_round(pipeline: &Pipeline) -> Duration {
    // A node that comes to lead is woken, and starts over what its predecessor left unfinished.
    if !pipeline.leads() {
        return DEFAULT_LIFE;
    }
    let (mut unfinished, mut expired, mut pause) = (Vec::new(), Vec::new(), DEFAULT_LIFE);
    let snapshot = pipeline.snapshot();
    let below = snapshot.data.find_key(TASKS).map(|top| snapshot.data.descendants(top.dn())).unwrap_or_default();
    for task in snapshot.data.entries_of(below).filter(|entry| is_task(entry.dn())) {
        match time_left(task, snapshot.schema()) {
            None => unfinished.push(task.id),
            Some(Duration::ZERO) => expired.push(task.id),
            Some(left) => pause = pause.min(left),
        }
    }
    // A task may run for long, and must not keep an old snapshot alive.
    drop(snapshot);

    let cleared = expired.into_iter().try_for_each(|id| {
        let delete = pipeline.write(own_origin("task"), move |write| match write.existing(id) {
            Ok(task) => write.without_plugins(|write| write.delete(&task)).map(drop),
            Err(_) => Ok(()),
        });
        delete.map(drop)
    });
    let done: Result<(), LdapError> = unfinished.into_iter().try_for_each(|id| run::run(id, pipeline));
    match done.and(cleared) {
        Ok(()) => pause,
        Err(cause) => {
            tracing::warn!("tasks are put off: {cause}");
            RETRY
        }
    }
}

/// How much longer a task stays. `None` until it has finished.
fn time_left(task: &StoredEntry, schema: &Schema) -> Option<Duration> {
    text_of(task, "nsTaskExitCode", schema)?;
    let life = text_of(task, "ttl", schema)
        .and_then(|text| text.trim().parse().ok())
        .map_or(DEFAULT_LIFE, Duration::from_secs);
    let finished = task.values(AttrId::MODIFY_TIMESTAMP).find_map(|value| time::parse(value.raw)).unwrap_or_default();
    // The stamp has whole seconds, and a client must get to see the outcome for all of the time that it asked for.
    let age = Duration::try_from(Timestamp::now().duration_since(finished)).unwrap_or_default();
    Some(life.saturating_add(Duration::from_secs(1)).saturating_sub(age))
}

fn text_of<'a>(task: &'a Entry, name: &str, schema: &Schema) -> Option<&'a str> {
    task.values_named(name, schema).find_map(|value| value.text())
}
