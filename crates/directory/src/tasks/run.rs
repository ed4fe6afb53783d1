//! One task, in commits so short that other writers hardly wait for them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alder_model::{AttrId, LdapError, ResultCode};
use alder_storage::commit::Origin;
use alder_storage::{EntryId, StoredEntry};

use super::progress::Progress;
use super::text_of;
use crate::pipeline::Pipeline;
use crate::{Write, own_origin};

/// How long one commit may keep the writer.
pub const SLICE: Duration = Duration::from_millis(5);

/// An error means that the writer has failed. The task is then still unfinished.
pub fn run(id: EntryId, pipeline: &Pipeline) -> Result<(), LdapError> {
    let snapshot = pipeline.snapshot();
    let Some(task) = snapshot.data.get(id).cloned() else { return Ok(()) };
    let mut progress = Progress::default();
    if text_of(&task, "nsTaskStatus", snapshot.schema()).is_some() {
        progress.note("The task was interrupted, and has started over.".to_owned());
    }
    let planned = snapshot.state().chain().plan_task(&task, snapshot.state().view());
    let entries: Arc<[EntryId]> = planned.inspect_err(|cause| progress.stop(cause)).unwrap_or_default().into();
    progress.total = entries.len();
    drop(snapshot);

    let requester = task.values(AttrId::CREATORS_NAME).find_map(|value| value.text()).unwrap_or_default();
    loop {
        let (entries, origin) =
            (Arc::clone(&entries), Origin { requester: requester.to_owned(), ..own_origin("task") });
        let written = pipeline.write(origin, move |write| {
            let Ok(task) = write.existing(id) else { return Ok(None) };
            if !progress.has_ended() {
                advance(&task, &entries, &mut progress, write).unwrap_or_else(|cause| progress.stop(&cause));
            }
            progress.store(&*write.existing(id)?, write).map(|()| Some(progress))
        });
        match written?.value {
            Some(next) if !next.has_ended() => progress = next,
            _ => return Ok(()),
        }
    }
}

fn advance(
    task: &StoredEntry,
    entries: &[EntryId],
    progress: &mut Progress,
    write: &mut Write,
) -> Result<(), LdapError> {
    if text_of(task, "nsTaskCancel", write.state().schema()).is_some_and(|value| value.eq_ignore_ascii_case("true")) {
        return Err(LdapError::new(ResultCode::UnwillingToPerform, "the task was cancelled"));
    }
    let (start, first) = (Instant::now(), progress.done);
    let slice = std::iter::from_fn(|| {
        let next = entries.get(progress.done).filter(|_| progress.done == first || start.elapsed() < SLICE)?;
        progress.done += 1;
        Some(*next)
    });
    let failures = write.state().chain().clone().run_task(task, slice, write)?;
    failures.into_iter().for_each(|failure| progress.fail(failure));
    write.take_warnings().into_iter().for_each(|warning| progress.warn(warning));
    if progress.done == entries.len() {
        progress.finish();
    }
    Ok(())
}
