//! A directory as the cluster's log sees it: a state that batches are applied to, and that can be copied whole.

use std::io;
use std::sync::Arc;

use alder_model::LdapError;
use alder_storage::backup::BackupError;
use alder_storage::commit::{Commit, CommitFormatError};
use alder_storage::disk::{CommitError, DiskError};

use super::batch::Batch;
use super::{Cluster, Image, Member};
use crate::pipeline::{Pipeline, lock};
use crate::{config, own_origin};

#[derive(Debug, Clone)]
pub struct Replica(Pipeline);

#[derive(Debug, thiserror::Error)]
pub enum ReplicaError {
    #[error("cannot read the cluster's log: {0}")]
    Format(#[from] CommitFormatError),
    #[error("this node's data differs from the cluster's ({0}); empty its data directory and let it join again")]
    Diverged(#[from] LdapError),
    #[error(transparent)]
    Commit(#[from] CommitError),
    #[error("cannot use the copy of the directory that the leader has sent: {0}")]
    Image(#[from] BackupError),
    #[error(transparent)]
    Disk(#[from] DiskError),
    #[error("the directory is no member of a cluster")]
    NoMember,
}

impl Replica {
    pub(crate) fn of(pipeline: Pipeline) -> Self {
        Self(pipeline)
    }

    /// From now on the directory takes writes. Only the first call counts.
    pub fn attach(&self, cluster: impl Cluster + 'static) {
        if let Ok(member) = self.member() {
            let _ = member.cluster.set(Box::new(cluster));
        }
    }

    /// To be called whenever this node comes to lead, for what only a leader does.
    pub fn take_the_lead(&self) {
        self.0.submit(own_origin("upgrade"), config::add_stock_entries, |outcome| {
            outcome.err().into_iter().for_each(|cause| tracing::warn!("cannot complete the configuration: {cause}"));
        });
        self.0.shared.wake_tasks();
    }

    /// Applies batches, each with the term of its place in the log, and stores `marker` atomically with them.
    /// Returns for each whether it counted. After an error nothing has changed.
    pub fn apply<'a>(
        &self,
        batches: impl Iterator<Item = (u64, &'a [u8])>,
        marker: &[u8],
    ) -> Result<Vec<bool>, ReplicaError> {
        let (shared, member) = (&self.0.shared, self.member()?);
        member.saver.make_room(marker)?;
        let mut proposal = lock(&member.proposal);
        let (mut newest, mut steps, mut verdicts) = (self.0.durable(), Vec::new(), Vec::new());
        let (mut own_position, mut has_replayed) = (None, false);
        for (term, bytes) in batches {
            let batch = Batch::decode(bytes)?;
            let counts = batch.term == term && batch.base == newest.data.head().commit;
            verdicts.push(counts);
            match proposal.as_ref().filter(|own| own.batch == bytes) {
                _ if !counts => {}
                Some(own) => (newest, own_position) = (Arc::clone(&own.newest), Some(steps.len())),
                None => {
                    for commit in batch.commits {
                        let commit = Commit::decode(commit)?;
                        newest = Arc::new(newest.replay(&commit)?);
                        steps.push((Arc::clone(&newest), commit));
                    }
                    has_replayed = true;
                }
            }
        }
        if let Some(position) = own_position {
            steps.splice(position..position, proposal.take().into_iter().flat_map(|own| own.steps));
        }
        let (snapshots, commits): (Vec<_>, Vec<_>) = steps.into_iter().unzip();
        let commits: Arc<[Commit]> = commits.into();
        // First, so that whoever sees a commit can also read it from the store's log.
        member.saver.note(&newest.data, Arc::clone(&commits), marker);
        if !commits.is_empty() {
            shared.publish(&newest, snapshots.iter().zip(commits.iter()));
        }
        if has_replayed {
            shared.begin_epoch();
        }
        Ok(verdicts)
    }

    /// The marker of the state that a crash would leave.
    pub fn durable_marker(&self) -> Option<Vec<u8>> {
        self.member().ok()?.saver.durable_marker()
    }

    pub fn image(&self) -> Image {
        Image { snapshot: self.0.durable(), history_id: self.0.history_id() }
    }

    /// Replaces everything with what [`Image::write_to`] wrote. Change feeds end, since they have missed commits.
    pub fn install(&self, image: &mut dyn io::Read, marker: &[u8]) -> Result<(), ReplicaError> {
        let (shared, member) = (&self.0.shared, self.member()?);
        let (data, history_id) = Image::read(image)?;
        member.saver.replace(&data, history_id, marker)?;
        let snapshot = Arc::new(self.0.durable().with_data(data));
        let _publishing = lock(&member.proposal);
        *lock(&shared.history_id) = history_id;
        shared.publish(&snapshot, std::iter::empty());
        shared.subscribers.cut_all_off();
        shared.begin_epoch();
        Ok(())
    }

    fn member(&self) -> Result<&Member, ReplicaError> {
        self.0.shared.member.as_ref().ok_or(ReplicaError::NoMember)
    }
}
