//! What the records of the log come to. The entries themselves stay on disk.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::segment::{Extent, Segment};
use super::{Record, State};
use crate::format::Position;

#[derive(Debug, Default)]
pub struct Index {
    pub state: State,
    pub slots: BTreeMap<u64, Slot>,
}

#[derive(Debug, Clone)]
pub struct Slot {
    pub position: Position,
    pub segment: Arc<Segment>,
    pub extent: Extent,
    /// The bytes of this entry and of all before it, counted from an arbitrary start.
    running_size: u64,
}

impl Index {
    pub fn note(&mut self, record: &Record, segment: &Arc<Segment>, extent: Extent) {
        match record {
            Record::Item(item) => {
                let running_size = self.running_size() + extent.length;
                let slot = Slot { position: item.position, segment: Arc::clone(segment), extent, running_size };
                self.slots.insert(item.position.index, slot);
            }
            Record::State(state) => {
                if let Some(trimmed) = state.trimmed.filter(|_| state.trimmed != self.state.trimmed) {
                    self.slots = self.slots.split_off(&trimmed.index.saturating_add(1));
                }
                self.state = *state;
            }
            Record::Cut { from } => drop(self.slots.split_off(from)),
        }
    }

    pub fn last(&self) -> Option<Position> {
        self.slots.last_key_value().map(|(_, slot)| slot.position).or(self.state.trimmed)
    }

    pub fn first_missing(&self) -> Option<u64> {
        let first = self.state.trimmed.map_or(0, |trimmed| trimmed.index + 1);
        (first..).zip(self.slots.keys()).find(|(expected, found)| expected != *found).map(|(expected, _)| expected)
    }

    /// The last entry that has at least `size` bytes after it.
    pub fn last_before(&self, size: u64) -> Option<u64> {
        let limit = self.running_size().checked_sub(size)?;
        let (first, last) = (*self.slots.first_key_value()?.0, *self.slots.last_key_value()?.0);
        let (mut low, mut high) = (first, last + 1);
        while low < high {
            let middle = low.midpoint(high);
            (low, high) =
                if self.slots.get(&middle)?.running_size <= limit { (middle + 1, high) } else { (low, middle) };
        }
        (low > first).then(|| low - 1)
    }

    fn running_size(&self) -> u64 {
        self.slots.last_key_value().map_or(0, |(_, slot)| slot.running_size)
    }
}
