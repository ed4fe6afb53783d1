//! What controls ask of an operation, and what they bring back, apart from their form on the wire.

use serde::{Deserialize, Serialize};

use crate::{Filter, RawAttribute, RawEntry};

/// What any operation on an entry can be told about its target.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct TargetControls {
    /// It must be TRUE on the target (RFC 4528).
    pub assertion: Option<Filter>,
    /// Whether referral entries count as ordinary ones (RFC 3296).
    pub manages_referrals: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct WriteControls {
    pub target: TargetControls,
    /// The attributes to return as they were before the write (RFC 4527).
    pub pre_read: Option<Vec<String>>,
    pub post_read: Option<Vec<String>>,
    /// Whether a modify skips the values that are already as it wants them.
    pub is_permissive: bool,
    /// Whether a delete takes all that is below the entry too.
    pub deletes_tree: bool,
    /// Whether a delete may take what a plugin protects.
    pub relaxes_rules: bool,
}

/// The answers to pre-read and post-read. An entry that the requester may not see is absent.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct ReadEntries {
    pub before: Option<RawEntry>,
    pub after: Option<RawEntry>,
}

/// RFC 2891.
#[derive(Debug)]
pub struct SortRequest {
    pub keys: Vec<SortKey>,
    /// If not, a sort that cannot be done leaves the entries unsorted.
    pub is_critical: bool,
    pub view: Option<ListView>,
}

#[derive(Debug)]
pub struct SortKey {
    pub attribute: String,
    pub rule: Option<String>,
    pub is_reversed: bool,
}

/// A Virtual List View: a window on a sorted list, around a target.
#[derive(Debug)]
pub struct ListView {
    pub before: u32,
    pub after: u32,
    pub target: ListTarget,
}

#[derive(Debug)]
pub enum ListTarget {
    /// Counted from 1, in a list that the client believes to have `length` entries. A length of 0 is no belief.
    Offset { offset: u32, length: u32 },
    /// The first entry whose first key does not come before this value.
    Value(Vec<u8>),
}

/// Where the target of a [`ListView`] stands, counted from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ListPosition {
    pub target: usize,
    pub length: usize,
}

#[derive(Debug)]
pub struct DerefRequest {
    pub links: Vec<DerefLink>,
    /// If not, an attribute that cannot be followed is passed over.
    pub is_critical: bool,
}

/// An attribute to follow, and what is wanted of the entries that it names.
#[derive(Debug)]
pub struct DerefLink {
    pub attribute: String,
    pub wanted: Vec<String>,
}

/// One value of a [`DerefLink`], with the attributes of the entry that it names.
#[derive(Debug)]
pub struct Dereferenced<'a> {
    pub attribute: &'a str,
    pub value: Vec<u8>,
    pub attributes: Vec<RawAttribute>,
}

/// A search that follows changes.
#[derive(Debug, Clone)]
pub enum FeedRequest {
    /// Content synchronisation (RFC 4533).
    Sync { persists: bool, cookie: Option<Vec<u8>> },
    /// Persistent search. `change_types` is a sum of [`ChangeType`]s.
    Persistent { change_types: u32, changes_only: bool, returns_notices: bool },
}

impl FeedRequest {
    /// Whether it goes on until somebody ends it.
    pub fn persists(&self) -> bool {
        !matches!(self, Self::Sync { persists: false, .. })
    }
}

/// With the numbers of persistent search.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ChangeType {
    Add = 1,
    Delete = 2,
    Modify = 4,
    Rename = 8,
}

/// Why a change feed sends an entry.
#[derive(Debug, Clone)]
pub enum Notice {
    /// In content synchronisation. `csn` goes along as the attribute `entryCSN`.
    State { change: ChangeType, uuid: [u8; 16], csn: Option<String> },
    /// In a persistent search.
    Change { change: ChangeType, previous_dn: Option<String> },
}

/// How a refresh tells which entries are gone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RefreshPhase {
    /// It names all that remain.
    Present,
    /// It names those that went.
    Delete,
}
