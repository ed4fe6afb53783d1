//! The writer of a cluster's member. The cluster's log makes commits durable and orders them: the leader proposes
//! them (`proposer`), every node applies them (`replica`), and the store is written behind (`saver`).

mod batch;
mod image;
mod proposer;
mod replica;
mod saver;

use std::sync::{Arc, Mutex, OnceLock};
use std::{fmt, io, thread};

use alder_model::{LdapError, ResultCode};
use alder_storage::commit::Commit;
use alder_storage::disk::{DataDir, Store};
use alder_storage::{BuiltIndex, IndexKinds};
use crossbeam_channel::Sender;
pub use image::Image;
pub use replica::{Replica, ReplicaError};
use saver::Saver;

use super::{Pipeline, Running, Shared, lock};
use crate::{Snapshot, Write, own_origin};

/// What a directory needs of the consensus among its nodes.
pub trait Cluster: Send + Sync {
    /// The term in which this node leads, once it has applied all that earlier leaders committed.
    fn leading(&self) -> Option<u64>;

    /// Waits until the batch is durable on a majority, and has been given to [`Replica::apply`] here.
    fn propose(&self, term: u64, batch: Vec<u8>) -> Result<(), ClusterError>;

    /// Waits until a majority has confirmed that this node still leads.
    fn confirm(&self, term: u64) -> Result<(), ClusterError>;

    /// Has the leader [obey](crate::Directory::obey) once. `reply` is called when this node has caught up with it.
    fn forward(&self, order: Vec<u8>, reply: Answered);

    /// After it, the [`Replica`] gets no more calls.
    fn stop(&self);
}

/// Takes the leader's answer to an order.
pub type Answered = Box<dyn FnOnce(Result<Vec<u8>, ClusterError>) + Send>;

#[derive(Debug, Clone, thiserror::Error)]
pub enum ClusterError {
    #[error("nothing was written: {0}")]
    NotWritten(String),
    #[error("nothing was written: the change is too large for a cluster")]
    TooLarge,
    #[error("the cluster has lost its leader or its majority, and the change may or may not have been made")]
    Unknown,
    #[error("the leader has carried out the request, but this node has not caught up with it; look on another node")]
    Behind,
}

impl From<ClusterError> for LdapError {
    fn from(cause: ClusterError) -> Self {
        let code = match cause {
            ClusterError::NotWritten(_) => ResultCode::Unavailable,
            ClusterError::TooLarge => ResultCode::AdminLimitExceeded,
            ClusterError::Unknown | ClusterError::Behind => ResultCode::Other,
        };
        Self::new(code, cause)
    }
}

/// What is to be done after something else.
pub(crate) type Sequel = Box<dyn FnOnce() + Send>;

pub(super) struct Member {
    cluster: OnceLock<Box<dyn Cluster>>,
    /// Held by whoever publishes.
    proposal: Mutex<Option<Proposal>>,
    saver: Saver,
    pub report_bell: Sender<()>,
    pub after_report: Sender<Sequel>,
}

/// The batch that this node waits for, with the snapshots that it has computed and so need not replay.
struct Proposal {
    batch: Vec<u8>,
    steps: Vec<(Arc<Snapshot>, Commit)>,
    newest: Arc<Snapshot>,
}

impl Member {
    pub fn term(&self) -> Result<u64, LdapError> {
        self.cluster()?.leading().ok_or_else(leader_has_changed)
    }

    fn cluster(&self) -> Result<&dyn Cluster, LdapError> {
        let message = "the data belongs to a member of a cluster, which takes changes only while it is running";
        self.cluster.get().map(Box::as_ref).ok_or_else(|| LdapError::new(ResultCode::UnwillingToPerform, message))
    }
}

fn leader_has_changed() -> LdapError {
    ClusterError::NotWritten("this node has lost the lead of the cluster; try again".into()).into()
}

impl Pipeline {
    pub fn start_member(
        snapshot: Snapshot,
        folder: DataDir,
        store: Option<Store>,
        marker: Option<Vec<u8>>,
        task_bell: Sender<()>,
    ) -> io::Result<(Self, Running)> {
        let history_id = store.as_ref().map_or(0, Store::history_id);
        let saver = Saver::new(folder, store, snapshot.data.clone(), marker);
        let ((report_bell, rung), (after_report, sequels)) =
            (crossbeam_channel::bounded(1), crossbeam_channel::unbounded());
        let member = Member { cluster: OnceLock::new(), proposal: Mutex::new(None), saver, report_bell, after_report };
        let (pipeline, running) = Self::start_with(
            Shared::new(snapshot, history_id, task_bell, Some(member)),
            |shared, executed, log_requests, _| proposer::run(shared, executed, log_requests),
        )?;
        let reporter = pipeline.clone();
        thread::Builder::new().name("binds".into()).spawn(move || reporter.report_binds(&rung, &sequels))?;
        Ok((pipeline, running))
    }

    /// Whether writes are carried out here, as they always are on a single node.
    pub fn leads(&self) -> bool {
        self.shared.member.as_ref().is_none_or(|member| member.cluster.get().is_some_and(|it| it.leading().is_some()))
    }

    pub fn cluster(&self) -> Result<&dyn Cluster, LdapError> {
        self.shared.member.as_ref().ok_or_else(leader_has_changed)?.cluster()
    }

    /// An index is no commit, and each node has those that its own searches need. False if it has to be built again.
    pub fn install_index(&self, name: String, kinds: IndexKinds, index: BuiltIndex) -> bool {
        let (origin, install) =
            (own_origin("indexing"), move |write: &mut Write| Ok(write.install_index(name, kinds, index)));
        let Some(member) = self.shared.member.as_ref().filter(|_| !self.leads()) else {
            return self.write(origin, install).is_ok_and(|installed| installed.value);
        };
        let _publishing = lock(&member.proposal);
        let Ok((indexed, _, true)) = self.durable().write(origin, install) else { return false };
        self.shared.publish(&Arc::new(indexed), std::iter::empty());
        self.shared.begin_epoch();
        true
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Member").finish_non_exhaustive()
    }
}
