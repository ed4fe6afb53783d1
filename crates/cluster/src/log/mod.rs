//! The Raft log and the vote, as numbered files that only grow. Each begins with the [`State`], so the oldest can be
//! removed once its entries are trimmed.

mod index;
mod segment;
mod store;
#[cfg(test)]
mod tests;
mod witness;

use std::collections::VecDeque;
use std::ops::RangeBounds;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use serde::{Deserialize, Serialize};
pub use store::LogStore;

use self::index::Index;
use self::segment::Segment;
use self::witness::{Synced, Witness};
use crate::format::{Ballot, Item, Position};
use crate::{files, lock};

/// Encoded by postcard, so fields and variants can never be reordered.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Record {
    Item(Item),
    State(State),
    /// The entries from this index on are void: another leader's take their place.
    Cut {
        from: u64,
    },
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    pub ballot: Option<Ballot>,
    /// The last entry that is gone, because the machine holds its effect.
    pub trimmed: Option<Position>,
    /// May lag behind the truth.
    pub committed: Option<Position>,
}

/// Any clone may read, and never waits for a sync. One at a time may write.
#[derive(Debug, Clone)]
pub struct Log(Arc<Files>);

#[derive(Debug)]
struct Files {
    directory: PathBuf,
    segment_size: u64,
    full: Mutex<VecDeque<Arc<Segment>>>,
    newest: Mutex<Arc<Segment>>,
    index: Mutex<Index>,
    witness: Witness,
}

impl Log {
    pub fn create(directory: &Path) -> io::Result<()> {
        files::create_directory(directory)?;
        Segment::create(directory, 1, &Record::State(State::default())).map(drop)
    }

    /// `size` is how much the log will usually hold.
    pub fn open(directory: &Path, size: u64) -> io::Result<Self> {
        let numbers = Segment::list(directory)?;
        if let Some(pair) = numbers.windows(2).find(|pair| pair[0] + 1 != pair[1]) {
            return Err(files::damaged(directory, format_args!("file {} is missing", pair[0] + 1)));
        }
        let witness = Witness::open(directory);
        let synced = witness.read();
        if numbers.last().is_some_and(|last| *last < synced.segment) {
            return Err(files::damaged(directory, format_args!("file {} is missing", synced.segment)));
        }
        let (mut index, mut full) = (Index::default(), VecDeque::new());
        for number in &numbers {
            let least = if *number == synced.segment { synced.length } else { 0 };
            let (segment, records) = Segment::open(directory, *number, Some(number) == numbers.last(), least)?;
            let segment = Arc::new(segment);
            records.iter().for_each(|(record, extent)| index.note(record, &segment, *extent));
            full.push_back(segment);
        }
        let newest = full.pop_back().ok_or_else(|| files::damaged(directory, "it is empty"))?;
        if let Some(missing) = index.first_missing() {
            return Err(files::damaged(directory, format_args!("entry {missing} is missing")));
        }
        // A process that was killed may have left the newest without a durable name.
        files::sync_parent(&newest.path)?;
        let (directory, segment_size) = (directory.into(), (size / 8).min(64 << 20));
        Ok(Self(Arc::new(Files {
            directory,
            segment_size,
            full: full.into(),
            newest: newest.into(),
            index: index.into(),
            witness,
        })))
    }

    pub fn state(&self) -> State {
        lock(&self.0.index).state
    }

    /// The record that makes this change to the state.
    pub fn state_with(&self, change: impl FnOnce(&mut State)) -> Record {
        let mut state = self.state();
        change(&mut state);
        Record::State(state)
    }

    pub fn last(&self) -> Option<Position> {
        lock(&self.0.index).last()
    }

    /// The last entry that can go if `size` bytes are to stay.
    pub fn last_before(&self, size: u64) -> Option<u64> {
        lock(&self.0.index).last_before(size)
    }

    /// The entries in `range`, up to the one that reaches `size` bytes.
    pub fn read(&self, range: impl RangeBounds<u64>, size: u64) -> io::Result<Vec<Item>> {
        let mut slots = Vec::new();
        let mut taken = 0;
        for (index, slot) in lock(&self.0.index).slots.range((range.start_bound(), std::ops::Bound::Unbounded)) {
            if taken >= size || !range.contains(index) {
                break;
            }
            taken += slot.extent.length;
            slots.push(slot.clone());
        }
        let items = slots.iter().map(|slot| match slot.segment.read(slot.extent)? {
            Record::Item(item) => Ok(item),
            _ => Err(files::damaged(&slot.segment.path, "it was overwritten")),
        });
        items.collect()
    }

    /// The records can be read at once, and are durable after the next [`Self::sync`].
    pub fn write(&self, records: &[Record]) -> io::Result<()> {
        if self.is_segment_full() {
            self.begin_segment()?;
        }
        let segment = self.newest();
        let extents = segment.append(records)?;
        let mut index = lock(&self.0.index);
        records.iter().zip(extents).for_each(|(record, extent)| index.note(record, &segment, extent));
        Ok(())
    }

    pub fn sync(&self) -> io::Result<()> {
        let segment = self.newest();
        let length = segment.length();
        segment.sync()?;
        self.0.witness.note(Synced { segment: segment.number, length });
        Ok(())
    }

    pub fn write_durably(&self, records: Vec<Record>) -> io::Result<()> {
        self.write(&records)?;
        self.sync()
    }

    /// Removes the files that hold no entry any more. The state that says so must be durable.
    pub fn remove_spent_segments(&self) -> io::Result<()> {
        let needed = lock(&self.0.index).slots.values().next().map_or(u64::MAX, |slot| slot.segment.number);
        let mut full = lock(&self.0.full);
        while let Some(spent) = full.front().filter(|oldest| oldest.number < needed) {
            fs::remove_file(&spent.path).map_err(files::failed("remove", &spent.path))?;
            // One by one, so that a crash leaves no gap.
            files::sync_parent(&spent.path)?;
            full.pop_front();
        }
        Ok(())
    }

    fn is_segment_full(&self) -> bool {
        self.newest().length() >= self.0.segment_size
    }

    fn begin_segment(&self) -> io::Result<()> {
        let full = self.newest();
        full.seal()?;
        let next = Segment::create(&self.0.directory, full.number + 1, &Record::State(self.state()))?;
        *lock(&self.0.newest) = Arc::new(next);
        lock(&self.0.full).push_back(full);
        Ok(())
    }

    fn newest(&self) -> Arc<Segment> {
        Arc::clone(&lock(&self.0.newest))
    }
}
