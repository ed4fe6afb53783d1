//! The leader's committer. It has one batch under way at a time, and what queues up meanwhile makes the next.

use std::sync::Arc;
use std::thread;

use alder_model::{LdapError, ResultCode};
use alder_storage::disk::DiskError;
use crossbeam_channel::Receiver;

use super::batch::Batch;
use super::{ClusterError, Member, Proposal, leader_has_changed};
use crate::pipeline::{Executed, LogRequest, Shared, lock};

pub(super) fn run(
    shared: &Shared,
    executed: &Receiver<Executed>,
    log_requests: &Receiver<LogRequest>,
) -> Result<(), DiskError> {
    let Some(member) = &shared.member else { return Ok(()) };
    thread::scope(|scope| {
        let (_until_the_end, end) = crossbeam_channel::bounded(0);
        let saver = thread::Builder::new().name("saver".into());
        match saver.spawn_scoped(scope, move || member.saver.run(shared, log_requests, &end)) {
            Ok(_) => {
                executed
                    .iter()
                    .for_each(|first| commit(shared, member, shared.gather(first, executed, leader_has_changed)));
            }
            Err(cause) => tracing::error!("cannot start a thread: {cause}"),
        }
        member.cluster.get().into_iter().for_each(|cluster| cluster.stop());
    });
    member.saver.close()
}

fn commit(shared: &Shared, member: &Member, mut batch: Vec<Executed>) {
    let writes: Vec<bool> = batch.iter().map(|executed| executed.commit.is_some()).collect();
    let failure = replicate(shared, member, &mut batch).err();
    if failure.is_some() {
        shared.begin_epoch();
    }
    // Of work that made no commit it is known that it wrote nothing.
    let of_the_rest = failure.as_ref().map(|cause| match cause.code {
        ResultCode::Unavailable => cause.clone(),
        _ => leader_has_changed(),
    });
    // Freeing the snapshots in between waits until everyone has heard.
    let answer = |(executed, writes): (Executed, bool)| {
        (executed.answer)(if writes { failure.as_ref() } else { of_the_rest.as_ref() });
        executed.snapshot
    };
    drop(batch.into_iter().zip(writes).map(answer).collect::<Vec<_>>());
}

fn replicate(shared: &Shared, member: &Member, batch: &mut [Executed]) -> Result<(), LdapError> {
    let Some(&Executed { term, base, .. }) = batch.first() else { return Ok(()) };
    let newest = batch.iter().rev().find_map(|executed| executed.snapshot.as_ref().map(Arc::clone));
    let steps: Vec<_> = batch.iter_mut().filter_map(|done| done.snapshot.clone().zip(done.commit.take())).collect();
    let cluster = member.cluster()?;

    let Some(newest) = newest.clone().filter(|_| !steps.is_empty()) else {
        // A refusal tells of a state too, which must not be one that another leader has left behind.
        cluster.confirm(term)?;
        let _publishing = lock(&member.proposal);
        if shared.published.load().data.head().commit != base {
            return Err(leader_has_changed());
        }
        newest.iter().for_each(|indexed| shared.publish(indexed, std::iter::empty()));
        return Ok(());
    };
    let encoded = Batch::encode(term, base, steps.iter().map(|(_, commit)| commit));
    let encoded = encoded.map_err(|cause| ClusterError::NotWritten(cause.to_string()))?;
    *lock(&member.proposal) = Some(Proposal { batch: encoded.clone(), steps, newest });
    let outcome = cluster.propose(term, encoded);
    // Only applying it takes the proposal. One that is given up here and commits later is replayed like any other.
    match lock(&member.proposal).take() {
        None => Ok(()),
        Some(_) => Err(outcome.err().map_or_else(leader_has_changed, Into::into)),
    }
}
