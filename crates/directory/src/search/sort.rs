//! Server-side sort (RFC 2891). It holds ids and keys only, and no step does more than one entry's work.

use std::collections::BTreeSet;

use alder_acl::EntryAccess;
use alder_model::LdapError;
use alder_model::control::{ListPosition, ListTarget, ListView, SortRequest};
use alder_storage::{StoredEntry, Wanted};

use super::list_view;
use super::sort_key::{Key, Rank};
use crate::State;

pub(super) struct Sorter {
    keys: Vec<Key>,
    computed: Wanted,
    /// Entries with equal keys stay oldest first.
    ranked: BTreeSet<(Rank, u32)>,
    /// How many of the first entries can matter.
    room: usize,
    placed: Vec<u32>,
    /// The most that `ranked` has held.
    pub bytes: usize,
    view: Option<ListView>,
    /// The rank of the view's target value, and how many entries come before it.
    target: Option<(Rank, usize)>,
}

impl Sorter {
    /// An error has the code that the response control is to carry.
    pub fn new(request: SortRequest, size_limit: Option<u32>, state: State) -> Result<Self, LdapError> {
        let schema = state.schema();
        let keys = request.keys.iter().map(|key| Key::new(key, schema)).collect::<Result<Vec<_>, _>>()?;
        let target = match (&request.view, keys.first()) {
            (Some(ListView { target: ListTarget::Value(value), .. }), Some(key)) => {
                Some((key.rank_of(value, schema), 0))
            }
            _ => None,
        };
        Ok(Self {
            computed: state.view().wanted(|id| keys.iter().any(|key| key.reads(id, schema))),
            ranked: BTreeSet::new(),
            // One more than the limit shows that it is exceeded.
            room: size_limit.filter(|_| request.view.is_none()).map_or(usize::MAX, |limit| limit as usize + 1),
            placed: Vec::new(),
            bytes: 0,
            view: request.view,
            keys,
            target,
        })
    }

    pub fn add(&mut self, stored: &StoredEntry, rights: &EntryAccess, state: State) {
        let (entry, mut rank) = (state.view().resolve(stored, &self.computed), Rank::new());
        self.keys.iter().for_each(|key| key.extend_rank(&mut rank, &entry, rights, state.schema()));
        if let Some((target, earlier)) = &mut self.target {
            *earlier += usize::from(rank < *target);
        }
        // The nodes of a tree are about half full.
        let size = |rank: &Rank| 2 * size_of::<(Rank, u32)>() + rank.capacity();
        self.bytes += size(&rank);
        self.ranked.insert((rank, stored.id.0));
        if self.ranked.len() > self.room {
            self.bytes -= self.ranked.pop_last().map_or(0, |(rank, _)| size(&rank));
        }
    }

    /// Once all entries are added, gives the next its place. False if all have one.
    pub fn place_next(&mut self) -> bool {
        self.ranked.pop_first().map(|(_, id)| self.placed.push(id)).is_some()
    }

    /// The ids to send, in order.
    pub fn finish(&mut self) -> (Vec<u32>, Option<ListPosition>) {
        let Some(view) = &self.view else { return (std::mem::take(&mut self.placed), None) };
        let before_value = self.target.as_ref().map_or(0, |(_, earlier)| *earlier);
        let (window, position) = list_view::window(view, self.placed.len(), before_value);
        (self.placed.get(window).unwrap_or_default().to_vec(), Some(position))
    }
}
