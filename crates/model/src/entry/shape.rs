//! What entries of one kind have in common, held once: which attributes, in what order, and their classes.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use ahash::AHashSet;

use crate::AttrId;

/// The types whose values are the same in many entries.
const SHARED_TYPES: [AttrId; 2] = [AttrId::OBJECT_CLASS, AttrId::CREATORS_NAME];
/// These two bound what a thread remembers. Past them entries are as right, and only larger.
const MOST_SHAPES: usize = 4096;
const MOST_BYTES_IN_A_SHAPE: usize = 2048;

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Shape {
    ids: Vec<AttrId>,
    slots: Vec<Slot>,
    /// For each slot, its description's label and then any shared values.
    bytes: Vec<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Slot {
    label_length: u8,
    place: Place,
    end: u32,
}

/// Where an attribute's values are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Shape,
    Entry,
    ValueSet,
}

impl Place {
    pub fn of_packed(id: AttrId) -> Self {
        if SHARED_TYPES.contains(&id) { Self::Shape } else { Self::Entry }
    }
}

/// The slots all but follow from the rest.
impl Hash for Shape {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.ids, &self.bytes).hash(state);
    }
}

impl Shape {
    pub fn with_capacity(attributes: usize, bytes: usize) -> Self {
        let (ids, slots) = (Vec::with_capacity(attributes), Vec::with_capacity(attributes));
        Self { ids, slots, bytes: Vec::with_capacity(bytes) }
    }

    pub fn push(&mut self, id: AttrId, label: &str, place: Place, shared: &[u8]) {
        self.ids.push(id);
        for part in [label.as_bytes(), shared].into_iter().filter(|part| !part.is_empty()) {
            self.bytes.extend_from_slice(part);
        }
        self.slots.push(Slot { label_length: label.len() as u8, place, end: self.bytes.len() as u32 });
    }

    /// The equal shape that this thread has made before, if it remembers one. A table for each thread needs no lock.
    pub fn share(self) -> Arc<Self> {
        thread_local!(static KNOWN: RefCell<AHashSet<Arc<Shape>>> = RefCell::default());
        if self.bytes.len() + size_of_val(self.slots.as_slice()) > MOST_BYTES_IN_A_SHAPE {
            return Arc::new(self);
        }
        KNOWN.with_borrow_mut(|known| {
            known.get(&self).cloned().unwrap_or_else(|| {
                if known.len() == MOST_SHAPES {
                    known.clear();
                }
                let shape = Arc::new(self);
                known.insert(Arc::clone(&shape));
                shape
            })
        })
    }

    #[inline]
    pub fn ids(&self) -> &[AttrId] {
        &self.ids
    }

    /// An attribute's label, its place, and its packed values if they are here.
    #[inline]
    pub fn slot(&self, position: usize) -> (&str, Place, &[u8]) {
        let slot = self.slots[position];
        let start = position.checked_sub(1).map_or(0, |earlier| self.slots[earlier].end);
        let (label, packed) = self.bytes[start as usize..slot.end as usize].split_at(usize::from(slot.label_length));
        (if label.is_empty() { "" } else { str::from_utf8(label).unwrap_or_default() }, slot.place, packed)
    }

    /// An attribute's type, if it has no label and its values are in the entry.
    #[inline]
    pub fn plain_in_entry(&self, position: usize) -> Option<AttrId> {
        let slot = self.slots[position];
        (slot.label_length == 0 && slot.place == Place::Entry).then(|| self.ids[position])
    }

    pub fn value_sets_before(&self, position: usize) -> usize {
        self.slots[..position].iter().filter(|slot| slot.place == Place::ValueSet).count()
    }
}
