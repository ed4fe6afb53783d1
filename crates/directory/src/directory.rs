use std::io;
use std::ops::Deref;
use std::sync::{Arc, Mutex, PoisonError};

use alder_acl::Requester;
use alder_model::LdapError;
use alder_model::request::SearchRequest;
use alder_storage::backup::Pieces;
use alder_storage::commit::{Commit, Origin};
use alder_storage::disk::{Batch, CommitError, DataDir, DiskError, Store};
use alder_storage::{Data, LoadError, MARKER};
use crossbeam_channel::Receiver;

use crate::auto_index::AutoIndexer;
use crate::hash_pool::HashPool;
use crate::pipeline::{Pipeline, Running};
use crate::search::{Search, SearchOptions};
use crate::{Capabilities, Replica, Snapshot, Write, Written, config, own_origin, tasks};

/// An open directory: its current snapshot, and the threads that make the next.
#[derive(Debug)]
pub struct Directory {
    pub(crate) pipeline: Pipeline,
    running: Mutex<Option<Running>>,
    pub(crate) hash_pool: HashPool,
    indexer: AutoIndexer,
}

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error(transparent)]
    Disk(#[from] DiskError),
    #[error(transparent)]
    Commit(#[from] CommitError),
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error("cannot complete the configuration: {0}")]
    Configuration(#[from] LdapError),
    #[error("cannot start a thread: {0}")]
    Thread(#[from] io::Error),
}

impl Directory {
    pub fn open(folder: &DataDir, capabilities: Capabilities) -> Result<Self, OpenError> {
        Self::load(folder.open()?, capabilities)
    }

    pub fn load(mut store: Store, capabilities: Capabilities) -> Result<Self, OpenError> {
        let (data, marker) = Data::load_with_marker(&store)?;
        // It has left a cluster, and what it writes from now on is in no log of that.
        if marker.is_some() {
            store.commit(Batch { records: [(MARKER, None)].into(), commits: Vec::new(), head: store.head() })?;
        }
        let directory = Self::start(Snapshot::of(data, capabilities), store)?;
        directory.write(own_origin("upgrade"), config::add_stock_entries)?;
        directory.warn_of_faults();
        Ok(directory)
    }

    /// Opens a cluster's member, which takes no write until it is [attached](Replica::attach). A folder without a store
    /// gets one with its first [image](Replica::install).
    pub fn open_member(folder: &DataDir, capabilities: Capabilities) -> Result<(Self, Replica), OpenError> {
        let store = folder.has_store().then(|| folder.open()).transpose()?;
        let (snapshot, marker) = match store.as_ref().map(Data::load_with_marker).transpose()? {
            Some((data, marker)) => (Snapshot::of(data, capabilities), marker),
            None => (Snapshot::initial(capabilities)?, None),
        };
        let (task_bell, rung) = crossbeam_channel::bounded(1);
        let (pipeline, running) = Pipeline::start_member(snapshot, folder.clone(), store, marker, task_bell)?;
        let directory = Self::around(pipeline.clone(), running, rung)?;
        directory.warn_of_faults();
        Ok((directory, Replica::of(pipeline)))
    }

    fn warn_of_faults(&self) {
        for fault in &self.snapshot().config().faults {
            tracing::warn!("ignoring a fault in the configuration: {fault}");
        }
        self.snapshot().state().chain().faults().for_each(|fault| tracing::warn!("{}", fault.warning()));
    }

    /// Makes the snapshot the whole content of the data directory, in one step.
    pub fn create(folder: &DataDir, snapshot: Snapshot) -> Result<Self, OpenError> {
        let store = snapshot.data.write_generation(folder)?;
        Self::start(snapshot, store)
    }

    fn start(snapshot: Snapshot, store: Store) -> Result<Self, OpenError> {
        let (task_bell, rung) = crossbeam_channel::bounded(1);
        let (pipeline, running) = Pipeline::start(snapshot, store, task_bell)?;
        Self::around(pipeline, running, rung)
    }

    fn around(pipeline: Pipeline, running: Running, rung: Receiver<()>) -> Result<Self, OpenError> {
        tasks::start(pipeline.clone(), rung)?;
        let (hash_pool, indexer) = (HashPool::start()?, AutoIndexer::start(pipeline.clone())?);
        Ok(Self { pipeline, running: Mutex::new(Some(running)), hash_pool, indexer })
    }

    /// Everything that has been acknowledged, and nothing that is not durable but what binds have just left on accounts.
    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.pipeline.snapshot()
    }

    /// [`Self::snapshot`] for a moment's use. It counts no reference, for which the cores would take turns.
    pub fn glance(&self) -> impl Deref<Target = Arc<Snapshot>> + use<> {
        self.pipeline.glance()
    }

    /// A backup of the last commit. Writes go on while it is read.
    pub fn backup(&self) -> Pieces {
        Pieces::of(self.pipeline.durable().data.clone())
    }

    pub fn search(
        &self,
        request: &SearchRequest,
        options: SearchOptions,
        requester: Arc<Requester>,
    ) -> Result<Search, LdapError> {
        Search::begin(self.snapshot(), request, options, requester, Some(&self.indexer))
    }

    /// Queues work for the writer, as one commit. `reply` is called exactly once, on another thread, and must not block.
    /// Work cannot travel to a cluster's leader, so what clients ask for goes through [`Self::submit_update`] and its kin.
    pub fn submit<T: Send + 'static>(
        &self,
        origin: Origin,
        work: impl FnOnce(&mut Write) -> Result<T, LdapError> + Send + 'static,
        reply: impl FnOnce(Result<Written<T>, LdapError>) + Send + 'static,
    ) {
        self.pipeline.submit(origin, work, reply);
    }

    /// As [`Self::submit`], but waits for the outcome.
    pub fn write<T: Send + 'static>(
        &self,
        origin: Origin,
        work: impl FnOnce(&mut Write) -> Result<T, LdapError> + Send + 'static,
    ) -> Result<Written<T>, LdapError> {
        self.pipeline.write(origin, work)
    }

    /// Shows each commit from now on, once it is durable, between the snapshots before and after it. The answer to the
    /// write waits for `witness`, so it must not block.
    pub fn on_commit(&self, witness: impl Fn(&Snapshot, &Commit, &Snapshot) + Send + 'static) {
        self.pipeline.add_witness(Box::new(witness));
    }

    /// False once the writer has stopped, on request or not.
    pub fn has_writer(&self) -> bool {
        let running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        running.as_ref().is_some_and(|running| !running.is_finished())
    }

    /// Runs a job on the hashing pool, unless too many are waiting.
    pub fn hash(&self, job: impl FnOnce() + Send + 'static) -> Result<(), LdapError> {
        self.hash_pool.run(job)
    }

    /// Finishes the writes that are queued, and closes the store. Reads go on working.
    pub fn close(&self) -> Result<(), DiskError> {
        self.pipeline.stop();
        let running = self.running.lock().unwrap_or_else(PoisonError::into_inner).take();
        running.and_then(|running| running.join().ok()).unwrap_or(Ok(()))
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        if let Err(cause) = self.close() {
            tracing::error!("{cause}");
        }
    }
}
