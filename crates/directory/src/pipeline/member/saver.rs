//! Writes a member's store behind the cluster's log, so that no answer waits for a second sync. What a crash takes
//! from the store is applied again from that log, starting at the marker.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use alder_storage::commit::Commit;
use alder_storage::disk::{CommitError, DataDir, DiskError, Store};
use alder_storage::{Data, MARKER};
use crossbeam_channel::{Receiver, select};

use super::ReplicaError;
use crate::monitor::ACTIVITY;
use crate::pipeline::committer::Maintenance;
use crate::pipeline::{LogRequest, Shared, lock};

const PERIOD: Duration = Duration::from_millis(100);
/// With so many commits unsaved, no more are applied until the store has taken them.
const MAX_UNSAVED: u64 = 8192;

/// Its locks are taken in the order of its fields.
pub struct Saver {
    folder: DataDir,
    disk: Mutex<Disk>,
    progress: Mutex<Progress>,
}

struct Disk {
    /// `None` until a node that joins has been sent the directory, and once it is closed.
    store: Option<Store>,
    /// What the store holds.
    data: Data,
}

struct Progress {
    durable_marker: Option<Vec<u8>>,
    /// The latest state with its marker, unless the store has it.
    unsaved: Option<(Data, Vec<u8>)>,
    /// Those that lead there.
    commits: Vec<Arc<[Commit]>>,
}

impl Saver {
    pub fn new(folder: DataDir, store: Option<Store>, data: Data, durable_marker: Option<Vec<u8>>) -> Self {
        let progress = Progress { durable_marker, unsaved: None, commits: Vec::new() };
        Self { folder, disk: Mutex::new(Disk { store, data }), progress: Mutex::new(progress) }
    }

    pub fn durable_marker(&self) -> Option<Vec<u8>> {
        lock(&self.progress).durable_marker.clone()
    }

    /// Comes before each [`Self::note`]. It also stores a directory's first marker, which founds a cluster.
    pub fn make_room(&self, marker: &[u8]) -> Result<(), ReplicaError> {
        let progress = lock(&self.progress);
        let (is_founding, unsaved) = (progress.durable_marker.is_none(), progress.unsaved_commits());
        drop(progress);
        if !is_founding && unsaved < MAX_UNSAVED {
            return Ok(());
        }
        let mut disk = lock(&self.disk);
        if is_founding {
            self.note(&disk.data, Arc::default(), marker);
        }
        self.save(&mut disk)
    }

    pub fn note(&self, data: &Data, commits: Arc<[Commit]>, marker: &[u8]) {
        let mut progress = lock(&self.progress);
        progress.unsaved = Some((data.clone(), marker.to_vec()));
        progress.commits.extend(Some(commits).filter(|commits| !commits.is_empty()));
    }

    pub fn replace(&self, data: &Data, history_id: u128, marker: &[u8]) -> Result<(), DiskError> {
        let mut disk = lock(&self.disk);
        let store = data.write_member(&self.folder, history_id, marker)?;
        *disk = Disk { store: Some(store), data: data.clone() };
        *lock(&self.progress) = Progress { durable_marker: Some(marker.to_vec()), unsaved: None, commits: Vec::new() };
        Ok(())
    }

    /// Goes on until the other side of `end` is dropped.
    pub fn run(&self, shared: &Shared, log_requests: &Receiver<LogRequest>, end: &Receiver<()>) {
        let (mut maintenance, mut last_fault) = (Maintenance::new(), None);
        loop {
            let request = select! {
                recv(log_requests) -> request => request.ok(),
                recv(end) -> _ => return,
                default(PERIOD) => None,
            };
            let mut disk = lock(&self.disk);
            let fault = self.save(&mut disk).err().map(|cause| cause.to_string());
            if let Some(fault) = fault.as_ref().filter(|_| fault != last_fault) {
                tracing::error!("the store is falling behind the cluster's log: {fault}");
            }
            last_fault = fault;
            if let Some(store) = &mut disk.store {
                request.into_iter().for_each(|request| request.answer(store));
                store.set_log_retention(shared.published.load().settings().commit_log_bytes);
                maintenance.run_if_due(store);
            }
        }
    }

    pub fn close(&self) -> Result<(), DiskError> {
        let mut disk = lock(&self.disk);
        if let Err(ReplicaError::Commit(CommitError::NotWritten(cause) | CommitError::OutcomeUnknown(cause))) =
            self.save(&mut disk)
        {
            return Err(cause);
        }
        disk.store.take().map_or(Ok(()), Store::close)
    }

    fn save(&self, disk: &mut Disk) -> Result<(), ReplicaError> {
        let progress = lock(&self.progress);
        let (Some((data, marker)), Some(store)) = (progress.unsaved.clone(), &mut disk.store) else { return Ok(()) };
        let commits = progress.commits.clone();
        drop(progress);
        let mut batch = disk.data.batch_to(&data, commits.iter().flat_map(|commits| commits.iter()))?;
        batch.records.insert(MARKER, Some(marker.clone()));
        store.commit(batch).inspect_err(|_| ACTIVITY.commit_failed())?;
        disk.data = data;

        let mut progress = lock(&self.progress);
        progress.commits.drain(..commits.len());
        if progress.commits.is_empty() {
            progress.unsaved.take_if(|(_, latest)| *latest == marker);
        }
        progress.durable_marker = Some(marker);
        Ok(())
    }
}

impl Progress {
    fn unsaved_commits(&self) -> u64 {
        let oldest = self.commits.first().and_then(|commits| commits.first());
        oldest.zip(self.unsaved.as_ref()).map_or(0, |(oldest, (data, _))| data.head().commit + 1 - oldest.number)
    }
}
