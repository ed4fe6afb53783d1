//! An open generation: its commits, and its upkeep.

use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::ballast::{self, Ballast};
use super::checkpoint::{Checkpoint, Size};
use super::compaction::{self, Compaction, Current, Running};
use super::data_dir::Claim;
use super::format::Progress;
use super::frame::Frame;
use super::journal::Journal;
use super::log::Log;
use super::recovery::{self, Found};
use super::segment::{Position, Reader};
use super::witness::Witness;
use super::{Batch, CommitError, DiskError, Head, RecordKey, merge};

/// The store is compacted once the journal is larger than this, and than the checkpoint's records. So the cost of
/// compaction for each byte written does not grow with the directory.
const COMPACTION_FLOOR: u64 = 16 << 20;
/// The floor is at most this share of the log's size, since a trimmed commit leaves the disk only with a compaction.
const FLOORS_PER_LOG: u64 = 4;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(60);

/// The records and the commit log of a data directory.
pub struct Store {
    directory: PathBuf,
    history_id: u128,
    progress: Progress,
    journal: Journal,
    log: Log,
    witness: Witness,
    ballast: Ballast,
    checkpoint: Current,
    checkpoint_size: Size,
    /// The size of the frames that the checkpoint does not cover.
    backlog: u64,
    /// With the backlog that it takes away.
    compaction: Option<(Running, u64)>,
    next_compaction: Instant,
    /// Last, so that the directory stays locked until the rest is closed.
    claim: Claim,
}

impl Store {
    pub(super) fn open(claim: Claim) -> Result<Self, DiskError> {
        let checkpoint = Ballast::new(claim.dir().path()).spend_on(|| Checkpoint::open_newest(&claim.path()))?;
        Self::open_from(checkpoint, claim)
    }

    pub(super) fn open_from(checkpoint: Checkpoint, claim: Claim) -> Result<Self, DiskError> {
        let (directory, mut ballast) = (claim.path(), Ballast::new(claim.dir().path()));
        let mut witness = Witness::open(&directory)?;
        let Found { progress, end, log, backlog } = recovery::read_segments(&directory, &checkpoint.meta, &witness)?;
        let journal = ballast.spend_on(|| Journal::open(&directory, end))?;
        witness.advance(progress);
        compaction::remove_superseded(&directory, &checkpoint)?;
        // Without room for it the store can still be read.
        let _ = ballast.reserve(checkpoint.meta.size);
        Ok(Self {
            directory,
            history_id: checkpoint.meta.history_id,
            progress,
            journal,
            log,
            witness,
            ballast,
            checkpoint_size: checkpoint.meta.size,
            checkpoint: Current::new(checkpoint),
            backlog,
            compaction: None,
            next_compaction: Instant::now(),
            claim,
        })
    }

    pub fn head(&self) -> Head {
        self.progress.head
    }

    /// At least the size of all records.
    pub fn record_bytes(&self) -> u64 {
        self.checkpoint_size.record_bytes + self.backlog
    }

    /// Names the line of commits that this store belongs to: random for each import, and kept by compaction.
    pub fn history_id(&self) -> u128 {
        self.history_id
    }

    /// Visits all records in key order. Their digest is checked at the end, so use none of them after an error.
    /// Waits for a compaction that is under way.
    pub fn scan(&self, mut visit: impl FnMut(RecordKey, Vec<u8>)) -> Result<(), DiskError> {
        merge::records(&self.directory, &mut self.checkpoint.lock(), self.progress.sequence, |key, value| {
            visit(key, value.to_vec());
            Ok(())
        })
    }

    /// Up to `limit` log records, from `from_commit` on. If that one has been trimmed, they start at the oldest.
    pub fn read_log(&self, from_commit: u64, limit: usize) -> Result<Vec<(u64, Vec<u8>)>, DiskError> {
        self.log.read(&self.directory, self.progress, from_commit, limit)
    }

    /// Checks all records and the whole log against their checksums.
    pub fn verify(&self) -> Result<(), DiskError> {
        self.scan(|_, _| {})?;
        let mut frames = Reader::at(&self.directory, Position::start_of(self.first_segment()))?;
        while frames.next_through(self.progress.sequence)?.is_some() {}
        Ok(())
    }

    /// Sets the size beyond which commits trim the oldest log records. The default is 64 MiB.
    pub fn set_log_retention(&mut self, bytes: u64) {
        self.log.retention = bytes;
    }

    /// Writes a batch of any size. On success it is durable; after a crash it is there whole or not at all.
    pub fn commit(&mut self, batch: Batch) -> Result<(), CommitError> {
        let may_write = batch.require_to_follow(self.head()).and_then(|()| self.claim.require_current());
        may_write.and_then(|()| self.ballast.reserve(self.checkpoint_size)).map_err(CommitError::NotWritten)?;
        let frame = Frame::of(&batch, |log_size| Progress {
            sequence: self.progress.sequence + 1,
            head: batch.head,
            log_start: self.progress.log_start.max(self.log.start_with_room_for(log_size)),
        });
        self.log.follow(self.journal.append(&frame)?, &frame);
        (self.progress, self.backlog) = (frame.progress, self.backlog + frame.size());
        self.witness.advance(self.progress);
        Ok(())
    }

    /// To be called about once a second: syncs the witness, mends the journal after a failure, and starts a compaction
    /// in the background when one is due. One that fails is only logged, since commits go on without it.
    pub fn maintain(&mut self) -> Result<(), DiskError> {
        let witnessed = self.witness.sync();
        self.claim.require_current()?;
        self.journal.mend().and(witnessed)?;
        if let Err(cause) = self.tend_compaction() {
            tracing::error!("compacting the store has failed, and will be tried again: {cause}");
        }
        Ok(())
    }

    /// Compacts now, and waits for it.
    pub fn compact(&mut self) -> Result<(), DiskError> {
        self.compaction = None;
        let outcome = self.begin_compaction()?.run(&AtomicBool::new(false));
        self.end_compaction(outcome, self.backlog)
    }

    /// Dropping a store loses no commit either, but leaves the witness unsynced and a batch of unknown outcome as it is.
    pub fn close(mut self) -> Result<(), DiskError> {
        let mended = if self.claim.require_current().is_ok() { self.journal.mend() } else { Ok(()) };
        self.witness.sync().and(mended)
    }

    pub(super) fn claim(&self) -> &Claim {
        &self.claim
    }

    #[cfg(test)]
    pub(super) fn checkpoint(&self) -> Current {
        self.checkpoint.clone()
    }

    fn tend_compaction(&mut self) -> Result<(), DiskError> {
        if let Some((running, backlog)) = self.compaction.take_if(|(running, _)| running.is_finished()) {
            self.end_compaction(running.wait(), backlog)?;
        }
        let is_due = self.backlog > self.backlog_limit();
        if is_due && self.compaction.is_none() && Instant::now() >= self.next_compaction {
            self.compaction = Some((self.begin_compaction()?.spawn()?, self.backlog));
        }
        Ok(())
    }

    fn begin_compaction(&mut self) -> Result<Compaction, DiskError> {
        self.claim.require_current()?;
        self.next_compaction = Instant::now() + PAUSE_AFTER_FAILURE;
        // One that was put off must not ask for ever more.
        let growth = self.backlog.min(self.backlog_limit());
        ballast::require_room(&self.directory, 2 * self.checkpoint_size.parts.bytes + growth)?;
        self.journal.begin_segment()?;
        let (directory, current) = (self.directory.clone(), self.checkpoint.clone());
        Ok(Compaction { directory, current, progress: self.progress, first_segment: self.first_segment() })
    }

    fn end_compaction(&mut self, outcome: Result<Size, DiskError>, backlog: u64) -> Result<(), DiskError> {
        (self.checkpoint_size, self.next_compaction) = (outcome?, Instant::now());
        self.backlog -= backlog;
        Ok(())
    }

    fn backlog_limit(&self) -> u64 {
        COMPACTION_FLOOR.min(self.log.retention / FLOORS_PER_LOG).max(self.checkpoint_size.record_bytes)
    }

    fn first_segment(&self) -> u64 {
        self.log.oldest_segment().unwrap_or(self.progress.sequence + 1)
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.directory).field("head", &self.head()).finish_non_exhaustive()
    }
}
