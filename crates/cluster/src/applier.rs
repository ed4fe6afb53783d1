//! The [`Machine`] as openraft's state machine. An image is cheap, so the "current snapshot" is always the present.

use std::fs::File;
use std::io::{self, BufReader, Seek};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use futures_util::{Stream, TryStreamExt};
use openraft::RaftSnapshotBuilder;
use openraft::storage::{ApplyResponder, EntryResponder, RaftStateMachine};

use crate::format::{Applied, Content, Item, Marker};
use crate::progress::{Checkpoint, Progress};
use crate::timing::DISK_RETRY;
use crate::types::{LogId, NodeId, Snapshot, SnapshotMeta, StoredMembership, Types};
use crate::{Batch, Image, Machine, lock};

/// About how many bytes the machine gets at a time.
const GROUP_SIZE: usize = 4 << 20;

pub struct Applier {
    node: NodeId,
    machine: Arc<dyn Machine>,
    applied: Applied,
    progress: Arc<Progress>,
}

pub enum Contents {
    Own(Arc<dyn Image>),
    /// What another node sent.
    Received(File),
    /// Of a machine that has no state yet.
    Nothing,
}

impl Contents {
    fn install(&self, machine: &dyn Machine, marker: &[u8]) -> io::Result<()> {
        match self {
            Self::Received(file) => {
                let mut input = BufReader::with_capacity(1 << 16, file);
                input.rewind()?;
                machine.install(&mut input, marker)
            }
            Self::Nothing => Err(io::Error::new(io::ErrorKind::InvalidData, "the image is empty")),
            Self::Own(image) => {
                let mut bytes = Vec::new();
                image.write_to(&mut bytes)?;
                machine.install(&mut bytes.as_slice(), marker)
            }
        }
    }
}

/// Entries that the machine applies in one call.
#[derive(Default)]
struct Group {
    batches: Vec<Batch>,
    size: usize,
    /// For each entry: whether it is a batch, and who waits for it.
    entries: Vec<(bool, Option<ApplyResponder<Types>>)>,
    ends_in_checkpoint: bool,
}

impl Applier {
    pub fn new(node: NodeId, machine: Arc<dyn Machine>, applied: Applied, progress: Arc<Progress>) -> Self {
        let applier = Self { node, machine, applied, progress };
        applier.announce();
        applier
    }

    fn add(&mut self, item: Item, responder: Option<ApplyResponder<Types>>, group: &mut Group) {
        self.applied.last = Some(item.position);
        group.entries.push((matches!(item.content, Content::Batch(_)), responder));
        match item.content {
            Content::Blank => {}
            Content::Batch(bytes) => {
                group.size += bytes.0.len();
                group.batches.push(Batch { term: item.position.term, bytes: bytes.0 });
            }
            Content::Roster(roster) => {
                (self.applied.roster_position, self.applied.roster) = (Some(item.position), roster)
            }
            Content::Checkpoint => group.ends_in_checkpoint = true,
        }
    }

    async fn apply_group(&self, group: Group) -> io::Result<()> {
        self.progress.applying.store(self.index(), Ordering::SeqCst);
        let input = Arc::new((group.batches, self.marker()?));
        let mut effects = loop {
            let (machine, input) = (Arc::clone(&self.machine), Arc::clone(&input));
            let result = tokio::task::spawn_blocking(move || machine.apply(&input.0, &input.1)).await?;
            self.progress.machine_fault.note(&result);
            match result {
                Ok(effects) => break effects.into_iter(),
                Err(_) => tokio::time::sleep(DISK_RETRY).await,
            }
        };
        if group.ends_in_checkpoint {
            let checkpoint = Checkpoint { image: self.machine.image(), taken: Instant::now() };
            lock(&self.progress.checkpoints).insert(self.index(), checkpoint);
        }
        self.announce();
        for (is_batch, responder) in group.entries {
            let took_effect = !is_batch || effects.next().ok_or_else(|| io::Error::other("a batch has no result"))?;
            if let Some(responder) = responder {
                responder.send(took_effect);
            }
        }
        Ok(())
    }

    fn announce(&self) {
        self.progress.applying.store(self.index(), Ordering::SeqCst);
        self.progress.applied.send_replace(self.index());
    }

    fn index(&self) -> u64 {
        self.applied.last.map_or(0, |last| last.index)
    }

    fn marker(&self) -> io::Result<Vec<u8>> {
        Marker { node: self.node, applied: self.applied.clone() }.encode()
    }

    fn freeze(&self) -> Frozen {
        Frozen(self.applied.last.map(|_| (self.applied.clone(), self.machine.image())))
    }
}

impl RaftStateMachine<Types> for Applier {
    type SnapshotData = Contents;
    type SnapshotBuilder = Frozen;

    async fn applied_state(&mut self) -> io::Result<(Option<LogId>, StoredMembership)> {
        let meta = SnapshotMeta::from(self.applied.clone());
        Ok((meta.last_log_id, meta.last_membership))
    }

    async fn apply<S>(&mut self, mut entries: S) -> io::Result<()>
    where
        S: Stream<Item = io::Result<EntryResponder<Types>>> + Unpin + Send,
    {
        let mut group = Group::default();
        while let Some((entry, responder)) = entries.try_next().await? {
            self.add(entry.into(), responder, &mut group);
            if group.ends_in_checkpoint || group.size >= GROUP_SIZE {
                self.apply_group(std::mem::take(&mut group)).await?;
            }
        }
        if group.entries.is_empty() { Ok(()) } else { self.apply_group(group).await }
    }

    async fn get_snapshot_builder(&mut self) -> Frozen {
        self.freeze()
    }

    async fn install_snapshot(&mut self, meta: &SnapshotMeta, contents: Contents) -> io::Result<()> {
        self.applied = meta.into();
        let input = Arc::new((contents, self.marker()?));
        loop {
            let (machine, input) = (Arc::clone(&self.machine), Arc::clone(&input));
            let result = tokio::task::spawn_blocking(move || input.0.install(&*machine, &input.1)).await?;
            self.progress.machine_fault.note(&result);
            match result {
                Ok(()) => break,
                Err(cause) if cause.kind() == io::ErrorKind::InvalidData => return Err(cause),
                Err(_) => tokio::time::sleep(DISK_RETRY).await,
            }
        }
        self.announce();
        Ok(())
    }

    async fn get_current_snapshot(&mut self) -> io::Result<Option<Snapshot>> {
        Ok(self.freeze().snapshot())
    }
}

pub struct Frozen(Option<(Applied, Arc<dyn Image>)>);

impl Frozen {
    fn snapshot(&self) -> Option<Snapshot> {
        self.0.clone().map(|(applied, image)| Snapshot { meta: applied.into(), snapshot: Contents::Own(image) })
    }
}

impl RaftSnapshotBuilder<Types> for Frozen {
    type SnapshotData = Contents;

    async fn build_snapshot(&mut self) -> io::Result<Snapshot> {
        Ok(self.snapshot().unwrap_or_else(|| Snapshot { meta: SnapshotMeta::default(), snapshot: Contents::Nothing }))
    }
}
