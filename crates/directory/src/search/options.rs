use std::iter::Peekable;

use alder_model::control::{DerefRequest, SortRequest, TargetControls};
use alder_model::filter::Waypoints;
use alder_model::{Filter, ResultCode};
use alder_storage::RoaringBitmap;

use super::RightsRequest;
use crate::AccountLimits;

/// What controls ask of a search.
#[derive(Default)]
pub struct SearchOptions {
    pub page: Option<Page>,
    /// Entries with a lower id are passed over. See [`Cursor::next_id`].
    pub first_id: u32,
    /// Those of the account that is bound.
    pub limits: AccountLimits,
    pub omitted: Omitted,
    pub effective_rights: Option<RightsRequest>,
    pub target: TargetControls,
    pub sort: Option<SortRequest>,
    pub deref: Option<DerefRequest>,
    /// Only the values that pass one of these items are returned (RFC 3876).
    pub matched_values: Option<Vec<Filter>>,
    /// Whether to find only subentries, or only other entries (RFC 3672).
    pub subentries: Option<bool>,
}

/// Which attributes to leave out of each result. The filter sees them all the same.
#[derive(Debug, Clone, Copy, Default)]
pub struct Omitted {
    pub real_attributes: bool,
    /// Those of roles and Class of Service. The stored values that they override show instead.
    pub virtual_attributes: bool,
}

pub struct Page {
    pub size: u32,
    /// Where the page before ended.
    pub cursor: Option<Cursor>,
}

/// The candidates that a paged search has yet to look at. It holds no snapshot and no rights.
pub struct Cursor(pub(super) Box<Remainder>);

pub(super) struct Remainder {
    pub candidates: Peekable<Ids>,
    /// What the first page found for the filter's in-chain items.
    pub waypoints: Vec<Waypoints>,
    /// Of both.
    pub bytes: usize,
    /// How the sort of the first page ended, if it had one.
    pub sort_result: Option<ResultCode>,
}

pub(super) enum Ids {
    OldestFirst(roaring::bitmap::IntoIter),
    Sorted(std::vec::IntoIter<u32>),
}

impl Cursor {
    /// About the memory that it holds.
    pub fn bytes(&self) -> usize {
        self.0.bytes
    }

    /// Where a new search goes on from here, for a caller that keeps nothing between unsorted pages.
    pub fn next_id(mut self) -> Option<u32> {
        self.0.candidates.next()
    }
}

impl Ids {
    pub fn oldest_first(mut ids: RoaringBitmap, first_id: u32) -> Peekable<Self> {
        ids.remove_range(..first_id);
        Self::OldestFirst(ids.into_iter()).peekable()
    }

    pub fn sorted(ids: Vec<u32>) -> Peekable<Self> {
        Self::Sorted(ids.into_iter()).peekable()
    }
}

impl Iterator for Ids {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        match self {
            Self::OldestFirst(ids) => ids.next(),
            Self::Sorted(ids) => ids.next(),
        }
    }
}
