//! The in-chain rule. `(member:1.2.840.113556.1.4.1941:=DN)` finds the entries from which `member` leads to DN in any
//! number of steps. A walk goes backwards from DN, through entries that the requester could find by that attribute.

use std::collections::BTreeSet;
use std::sync::Arc;

use ahash::AHashMap;
use alder_model::filter::Waypoints;
use alder_model::{AttrId, Description, LdapError, Predicate, ResultCode};
use alder_storage::{EntryId, RoaringBitmap, StoredEntry};
use roaring::bitmap::IntoIter;

use crate::State;
use crate::access::Access;

const MAX_CHAINS: usize = 256;
/// With so few candidates, the links that leave them are tried first, as far as this many.
const FEW_CANDIDATES: u64 = 16;
const FEW_LINKS: usize = 1000;
const BYTES_PER_KEY: usize = 96;

/// For a key, the entries that name it.
type Links = AHashMap<Vec<u8>, RoaringBitmap>;

pub(super) struct Walk {
    attribute: AttrId,
    /// `None` if the attribute's index serves.
    links: Option<Links>,
    /// The ids whose links are yet to be gathered, for lack of an index.
    unscanned: std::ops::Range<u32>,
    reached: BTreeSet<Vec<u8>>,
    /// Keys that were reached, and wait for their turn.
    waiting: Vec<Vec<u8>>,
    /// The key whose turn it is, with the entries that may name it.
    current: (Vec<u8>, IntoIter),
    /// About the memory of the keys that it has gathered.
    pub bytes: usize,
}

impl Walk {
    /// `candidates` are those that the filter's other items leave.
    pub fn for_each_chain(
        filter: &Predicate,
        candidates: &RoaringBitmap,
        state: State,
    ) -> Result<Vec<Self>, LdapError> {
        let chains = filter.chains();
        if chains.len() > MAX_CHAINS {
            let message = format_args!("a filter may have at most {MAX_CHAINS} in-chain items");
            return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
        }
        Ok(chains.into_iter().map(|(attribute, end)| Self::new(attribute, end, candidates, state)).collect())
    }

    fn new(attribute: &Description, end: &[u8], candidates: &RoaringBitmap, state: State) -> Self {
        let nearby = (candidates.len() <= FEW_CANDIDATES).then(|| links_from(candidates, attribute, state)).flatten();
        let must_scan = nearby.is_none() && state.data.possible_holders(attribute.id, end).is_none();
        let all_ids = 0..u32::try_from(state.data.head().next_entry_id).unwrap_or(u32::MAX);
        Self {
            attribute: attribute.id,
            links: nearby.or_else(|| must_scan.then(Links::new)),
            unscanned: if must_scan { all_ids } else { 0..0 },
            reached: BTreeSet::from([end.to_vec()]),
            waiting: vec![end.to_vec()],
            current: (Vec::new(), RoaringBitmap::new().into_iter()),
            bytes: 0,
        }
    }

    /// Whether the next step reads an entry that no index has pointed to.
    pub fn is_scanning(&self) -> bool {
        !self.unscanned.is_empty()
    }

    /// Looks at one entry. Returns the result once there is none left.
    pub fn step(&mut self, access: &Access) -> Option<Waypoints> {
        let state = access.state();
        if let Some(entry) = self.unscanned.find_map(|id| state.data.get(EntryId(id))) {
            self.bytes += entry.values(self.attribute).map(|value| BYTES_PER_KEY + value.normal.len()).sum::<usize>();
            note_links(entry, self.attribute, self.links.get_or_insert_default());
        } else if let Some(id) = self.current.1.next() {
            self.visit(state.data.get(EntryId(id))?, access);
        } else if let Some(key) = self.waiting.pop() {
            let holders = self.holders(&key, state).into_iter();
            self.current = (key, holders);
        } else {
            self.links = None;
            self.bytes = self.reached.iter().map(|key| BYTES_PER_KEY + key.len()).sum();
            return Some(Arc::new(std::mem::take(&mut self.reached)));
        }
        None
    }

    /// An entry that nobody names is no waypoint, which keeps a group's plain members out of the result.
    fn visit(&mut self, entry: &StoredEntry, access: &Access) {
        let (state, key) = (access.state(), entry.dn().key().as_bytes());
        if self.reached.contains(key) || self.holders(key, state).is_empty() {
            return;
        }
        let rights = access.on(entry);
        let is_findable =
            state.config().serves(entry.dn()) && rights.may_search(&self.attribute.into()) && rights.is_visible();
        if is_findable && entry.contains(self.attribute, &self.current.0) {
            self.bytes += BYTES_PER_KEY + key.len();
            self.reached.insert(key.to_vec());
            self.waiting.push(key.to_vec());
        }
    }

    fn holders(&self, key: &[u8], state: State) -> RoaringBitmap {
        match &self.links {
            Some(links) => links.get(key).cloned().unwrap_or_default(),
            None => state.data.possible_holders(self.attribute, key).unwrap_or_default(),
        }
    }
}

/// All links that can be reached from the candidates, unless they are many. So the check that one account is in a
/// group does not read the group's other members.
fn links_from(candidates: &RoaringBitmap, attribute: &Description, state: State) -> Option<Links> {
    let (view, schema) = (state.view(), state.schema());
    let computed = view.wanted(|id| schema.attribute(attribute.id).family.contains(&id));
    let (mut links, mut waiting) = (Links::new(), Vec::new());
    for stored in state.data.entries_of(candidates) {
        let entry = view.resolve(stored, &computed);
        let own = entry.attributes().filter(|found| attribute.covers(&found.description(), schema));
        for value in own.flat_map(|found| found.values()).take(FEW_LINKS + 1) {
            links.entry(value.normal.to_vec()).or_default().insert(stored.id.0);
            waiting.push(value.normal.to_vec());
        }
    }
    let (mut count, mut seen) = (waiting.len(), RoaringBitmap::new());
    while count <= FEW_LINKS {
        let Some(key) = waiting.pop() else { return Some(links) };
        let named = str::from_utf8(&key).ok().and_then(|key| state.data.find_key(key));
        let Some(entry) = named.filter(|entry| seen.insert(entry.id.0)) else { continue };
        for value in entry.values(attribute.id).take(FEW_LINKS + 1) {
            links.entry(value.normal.to_vec()).or_default().insert(entry.id.0);
            waiting.push(value.normal.to_vec());
            count += 1;
        }
    }
    None
}

fn note_links(entry: &StoredEntry, attribute: AttrId, links: &mut Links) {
    for value in entry.values(attribute) {
        links.entry(value.normal.to_vec()).or_default().insert(entry.id.0);
    }
}
