//! The log as openraft uses it. A thread syncs, and whatever is appended meanwhile shares its next sync.

use std::fmt::Debug;
use std::io::{self, ErrorKind};
use std::ops::RangeBounds;
use std::sync::{Arc, mpsc};

use openraft::storage::{IOFlushed, RaftLogStorage};
use openraft::{LogIdOptionExt, LogState, RaftLogReader};
use tokio::sync::oneshot;

use super::{Log, Record};
use crate::blocking;
use crate::format::{Content, Item};
use crate::progress::Progress;
use crate::timing::DISK_RETRY;
use crate::types::{Entry, LogId, Types, Vote};

/// About how much goes to another node at a time. Less than this is written without a change of thread.
const PIECE: u64 = 1 << 20;

type Synced = Box<dyn FnOnce(io::Result<()>) + Send>;

pub struct LogStore {
    log: Log,
    progress: Arc<Progress>,
    syncs: mpsc::Sender<Synced>,
}

impl LogStore {
    pub fn new(log: Log, progress: Arc<Progress>) -> io::Result<Self> {
        let (syncs, requests) = mpsc::channel();
        let synced = log.clone();
        std::thread::Builder::new().name("cluster-sync".into()).spawn(move || sync_on_request(&synced, &requests))?;
        Ok(Self { log, progress, syncs })
    }

    /// Waits for room on a full disk. To the others the node is then as good as down, and it returns by itself.
    async fn write(&self, records: Vec<Record>) -> io::Result<()> {
        let size = |record: &Record| match record {
            Record::Item(Item { content: Content::Batch(bytes), .. }) => bytes.0.len() as u64,
            _ => 0,
        };
        let is_small = records.iter().map(size).sum::<u64>() < PIECE;
        let records = Arc::new(records);
        loop {
            let result = if is_small && !self.log.is_segment_full() {
                self.log.write(&records)
            } else {
                let (log, records) = (self.log.clone(), Arc::clone(&records));
                blocking(move || log.write(&records)).await
            };
            self.progress.log_fault.note(&result);
            match result.as_ref().map_err(io::Error::kind) {
                Err(ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge) => {
                    tokio::time::sleep(DISK_RETRY).await;
                }
                _ => return result,
            }
        }
    }

    async fn write_durably(&self, record: Record) -> io::Result<()> {
        self.write(vec![record]).await?;
        let (sender, synced) = oneshot::channel();
        self.after_sync(Box::new(move |result| drop(sender.send(result))))?;
        synced.await.map_err(io::Error::other)?
    }

    fn after_sync(&self, then: Synced) -> io::Result<()> {
        self.syncs.send(then).map_err(|_| io::Error::other("the thread that syncs the cluster's log has ended"))
    }
}

fn sync_on_request(log: &Log, requests: &mpsc::Receiver<Synced>) {
    while let Ok(first) = requests.recv() {
        let waiting: Vec<Synced> = std::iter::once(first).chain(requests.try_iter()).collect();
        let failure = log.sync().err().map(|cause| cause.to_string());
        for then in waiting {
            then(failure.clone().map_or(Ok(()), |cause| Err(io::Error::other(cause))));
        }
    }
}

impl RaftLogStorage<Types> for LogStore {
    type LogReader = Log;

    async fn get_log_state(&mut self) -> io::Result<LogState<Types>> {
        let last_purged_log_id = self.log.state().trimmed.map(Into::into);
        Ok(LogState { last_purged_log_id, last_log_id: self.log.last().map(Into::into) })
    }

    async fn get_log_reader(&mut self) -> Log {
        self.log.clone()
    }

    async fn save_vote(&mut self, vote: &Vote) -> io::Result<()> {
        self.write_durably(self.log.state_with(|state| state.ballot = Some((*vote).into()))).await
    }

    /// Not synced: it only lets a node that restarts alone show what it showed before.
    async fn save_committed(&mut self, committed: Option<LogId>) -> io::Result<()> {
        self.write(vec![self.log.state_with(|state| state.committed = committed.map(Into::into))]).await
    }

    async fn read_committed(&mut self) -> io::Result<Option<LogId>> {
        Ok(self.log.state().committed.filter(|committed| Some(*committed) <= self.log.last()).map(Into::into))
    }

    async fn append<I>(&mut self, entries: I, callback: IOFlushed<Types>) -> io::Result<()>
    where
        I: IntoIterator<Item = Entry> + Send,
        I::IntoIter: Send,
    {
        self.write(entries.into_iter().map(|entry| Record::Item(entry.into())).collect()).await?;
        self.after_sync(Box::new(move |result| callback.io_completed(result)))
    }

    async fn truncate_after(&mut self, last: Option<LogId>) -> io::Result<()> {
        self.write_durably(Record::Cut { from: last.next_index() }).await
    }

    async fn purge(&mut self, last: LogId) -> io::Result<()> {
        self.write_durably(self.log.state_with(|state| state.trimmed = Some(last.into()))).await?;
        let log = self.log.clone();
        blocking(move || log.remove_spent_segments()).await
    }
}

impl RaftLogReader<Types> for Log {
    async fn try_get_log_entries<R>(&mut self, range: R) -> io::Result<Vec<Entry>>
    where
        R: RangeBounds<u64> + Clone + Debug + Send,
    {
        Ok(self.read(range, u64::MAX)?.into_iter().map(Into::into).collect())
    }

    async fn limited_get_log_entries(&mut self, start: u64, end: u64) -> io::Result<Vec<Entry>> {
        Ok(self.read(start..end, PIECE)?.into_iter().map(Into::into).collect())
    }

    async fn read_vote(&mut self) -> io::Result<Option<Vote>> {
        Ok(self.state().ballot.map(Into::into))
    }
}
