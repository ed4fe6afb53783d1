//! An open generation: commits, and getting back to work after the disk has failed.

use std::fmt;
use std::time::{Duration, Instant};

use super::data_dir::Claim;
use super::format::{LOG, Meta, RECORDS};
use super::tree::Tree;
use super::update::{self, Update};
use super::witness::Witness;
use super::{Batch, CommitError, DiskError, Head, RecordKey, ballast, journal, read};

const DEFAULT_LOG_RETENTION: u64 = 64 << 20;

/// The file is compacted once it is this many times the live data, and larger than the floor.
const COMPACTION_RATIO: u64 = 5;
const COMPACTION_FLOOR: u64 = 32 << 20;
/// The least time between two attempts, so that one that fails or gains nothing is not repeated every second.
const COMPACTION_PAUSE: Duration = Duration::from_secs(60);

/// The waits before each attempt to learn what became of a batch.
const REOPEN_DELAYS: [Duration; 3] = [Duration::ZERO, Duration::from_millis(10), Duration::from_millis(50)];

/// The records and the commit log of a data directory.
pub struct Store {
    /// `None` from a disk error until it has been reopened.
    tree: Option<Tree>,
    /// The state that the caller knows of.
    meta: Meta,
    /// Reverses a batch of unknown outcome, should it turn out to be on disk.
    undo: Option<Update>,
    witness: Witness,
    log_retention: u64,
    next_compaction: Instant,
    /// Last, so that the directory stays locked until the rest is closed.
    claim: Claim,
}

impl Store {
    pub(super) fn open(claim: Claim) -> Result<Self, DiskError> {
        let witness = Witness::open(&claim.path())?;
        let attempt = || {
            let (mut tree, meta) = open_tree(&claim, &witness)?;
            journal::recover(&mut tree, &meta)?;
            Ok((tree, meta))
        };
        let (tree, meta) = attempt().or_else(|error: DiskError| {
            if error.is_out_of_space() && ballast::release(claim.dir().path()) { attempt() } else { Err(error) }
        })?;
        // Without room for it the store can still be read.
        let _ = ballast::reserve(claim.dir().path(), &meta);
        let (log_retention, next_compaction) = (DEFAULT_LOG_RETENTION, Instant::now());
        let mut store = Self { tree: None, meta, undo: None, witness, log_retention, next_compaction, claim };
        store.resume(tree, meta);
        Ok(store)
    }

    pub fn head(&self) -> Head {
        self.meta.head
    }

    /// Names the line of commits that this store belongs to: random for each import, and kept by compaction.
    pub fn history_id(&self) -> u128 {
        self.meta.history_id
    }

    /// Visits all records in key order. Their digest is checked at the end, so use none of them after an error.
    pub fn scan(&self, visit: impl FnMut(RecordKey, Vec<u8>)) -> Result<(), DiskError> {
        read::records(self.tree()?, &self.meta, visit)
    }

    /// Up to `limit` log records, from `from_commit` on. If that one has been trimmed, they start at the oldest.
    pub fn read_log(&self, from_commit: u64, limit: usize) -> Result<Vec<(u64, Vec<u8>)>, DiskError> {
        read::log(self.tree()?, from_commit.max(self.meta.log_start), limit)
    }

    /// Checks all records and the whole log against their digests.
    pub fn verify(&self) -> Result<(), DiskError> {
        let tree = self.tree()?;
        [RECORDS, LOG].into_iter().try_for_each(|prefix| read::checked_parts(tree, &self.meta, prefix, |_, _| Ok(())))
    }

    /// Sets the size beyond which commits trim the oldest log records. The default is 64 MiB.
    pub fn set_log_retention(&mut self, bytes: u64) {
        self.log_retention = bytes;
    }

    /// Writes a batch of any size. On success it is durable; after a crash it is there whole or not at all.
    pub fn commit(&mut self, batch: Batch) -> Result<(), CommitError> {
        let (mut tree, update) = self.stage(batch).map_err(CommitError::NotWritten)?;
        if let Err(cause) = journal::commit(&mut tree, &update) {
            drop(tree);
            return self.settle(update, cause);
        }
        self.resume(tree, update.meta);
        Ok(())
    }

    /// To be called about once a second: syncs the witness, reopens after a failure, and compacts when that is due.
    pub fn maintain(&mut self) -> Result<(), DiskError> {
        let witnessed = self.witness.sync();
        self.ensure_open()?;
        witnessed?;
        let limit = COMPACTION_FLOOR.max(self.meta.live_bytes().saturating_mul(COMPACTION_RATIO));
        if self.tree()?.file_size()? <= limit || Instant::now() < self.next_compaction {
            return Ok(());
        }
        let outcome = self.compact();
        self.next_compaction = Instant::now() + COMPACTION_PAUSE;
        outcome
    }

    /// Copies the live data to a new generation and switches to it, which returns unused space.
    pub fn compact(&mut self) -> Result<(), DiskError> {
        self.ensure_open()?;
        ballast::require_room(self.claim.dir().path(), self.meta.live_bytes().saturating_mul(2))?;
        let (started, size_before) = (Instant::now(), self.tree()?.file_size()?);
        let mut copy = self.claim.dir().new_generation()?.copy(self.tree()?, &self.meta)?;
        copy.log_retention = self.log_retention;
        copy.claim.make_current(Some(&self.claim))?;
        *self = copy;
        // Nothing may be committed until the switch is durable. Reopening tries again.
        self.claim.dir().remove_leftovers().inspect_err(|_| self.tree = None)?;
        let size = self.tree()?.file_size()?;
        tracing::info!("compacted the store from {size_before} to {size} bytes in {:.1?}", started.elapsed());
        Ok(())
    }

    /// Dropping a store loses no commit either, but leaves the witness unsynced and a batch of unknown outcome as it is.
    pub fn close(mut self) -> Result<(), DiskError> {
        let undone = if self.undo.is_some() { self.ensure_open() } else { Ok(()) };
        self.witness.sync().and(undone)
    }

    pub(super) fn claim(&self) -> &Claim {
        &self.claim
    }

    /// Takes the tree out of the store, so that an error in using it leaves it closed.
    fn stage(&mut self, batch: Batch) -> Result<(Tree, Update), DiskError> {
        update::require_order(self.meta.head, &batch)?;
        self.ensure_open()?;
        ballast::reserve(self.claim.dir().path(), &self.meta)?;
        let mut update =
            Update::plan(self.tree()?, &self.meta, batch, self.log_retention).inspect_err(|_| self.tree = None)?;
        ballast::require_room(self.claim.dir().path(), update.room_needed())?;
        let mut tree = self.tree.take().ok_or_else(|| self.unavailable())?;
        journal::stage(&mut tree, &mut update)?;
        Ok((tree, update))
    }

    /// Finds out whether an update that met an error was committed all the same.
    fn settle(&mut self, update: Update, cause: DiskError) -> Result<(), CommitError> {
        let reopened = REOPEN_DELAYS.into_iter().find_map(|delay| {
            std::thread::sleep(delay);
            self.reopen_tree().ok()
        });
        let Some((tree, found)) = reopened else {
            self.undo = Some(update.inverse(&self.meta));
            return Err(CommitError::OutcomeUnknown(cause));
        };
        self.meta = found;
        self.witness.advance(&found);
        // The outcome is known even if there is no room to tidy up yet.
        if let Err(error) = self.recover(tree, found) {
            tracing::warn!("the store stays closed for now: {error}");
        }
        if found.sequence != update.meta.sequence {
            return Err(CommitError::NotWritten(cause));
        }
        tracing::warn!("a commit reached the disk despite an error: {cause}");
        Ok(())
    }

    fn ensure_open(&mut self) -> Result<(), DiskError> {
        self.claim.require_current()?;
        if self.tree.is_none() {
            let (tree, found) = self.reopen_tree()?;
            self.recover(tree, found)?;
            tracing::info!("reopened the store at commit {}", self.meta.head.commit);
        }
        Ok(())
    }

    fn reopen_tree(&self) -> Result<(Tree, Meta), DiskError> {
        ballast::release(self.claim.dir().path());
        Tree::forget_cached_pages(&self.claim.path())?;
        open_tree(&self.claim, &self.witness)
    }

    /// Brings a reopened tree to the state that the caller knows of.
    fn recover(&mut self, mut tree: Tree, mut found: Meta) -> Result<(), DiskError> {
        journal::recover(&mut tree, &found)?;
        if let Some(undo) = self.undo.as_mut().filter(|undo| undo.meta.sequence == found.sequence + 1) {
            journal::stage(&mut tree, undo)?;
            journal::commit(&mut tree, undo)?;
            found = undo.meta;
            // The log records of the batch are now past the head.
            journal::recover(&mut tree, &found)?;
            tracing::warn!("undid a commit that had reached the disk after it was reported as failed");
        }
        self.claim.dir().remove_leftovers()?;
        let _ = ballast::reserve(self.claim.dir().path(), &found);
        self.undo = None;
        self.resume(tree, found);
        Ok(())
    }

    fn resume(&mut self, tree: Tree, durable: Meta) {
        self.tree = Some(tree);
        self.meta = durable;
        self.witness.advance(&durable);
    }

    fn tree(&self) -> Result<&Tree, DiskError> {
        self.tree.as_ref().ok_or_else(|| self.unavailable())
    }

    fn unavailable(&self) -> DiskError {
        DiskError::Unavailable { path: self.claim.dir().path().to_owned() }
    }
}

fn open_tree(claim: &Claim, witness: &Witness) -> Result<(Tree, Meta), DiskError> {
    let tree = Tree::open(&claim.path())?;
    let meta = read::meta(&tree)?;
    witness.check(&meta).map_err(|damage| tree.damaged(damage))?;
    Ok((tree, meta))
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.claim.path()).field("head", &self.head()).finish_non_exhaustive()
    }
}
