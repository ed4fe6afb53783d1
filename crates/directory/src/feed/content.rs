//! What a feed's search finds in one snapshot. Every decision is the search's own.

use std::cmp::Reverse;
use std::sync::Arc;

use alder_acl::Requester;
use alder_model::control::{ChangeType, FeedRequest, Notice};
use alder_model::request::SearchRequest;
use alder_model::{AttrId, AttrSet, Dn, LdapError, RawAttribute, ResultCode, Value};
use alder_storage::{EntryId, RoaringBitmap, StoredEntry};
use uuid::Uuid;

use super::FeedSink;
use crate::access::Access;
use crate::search::{Query, Reading, SearchOptions};
use crate::{Snapshot, State};

/// A feed's filter is compiled anew for each commit, and tried on all that the commit touches.
const MAX_ITEMS: u64 = 1000;
const MAX_SCANNING_ITEMS: u64 = 64;

/// Who follows what.
pub(super) struct Interest {
    pub request: SearchRequest,
    pub options: SearchOptions,
    pub kind: FeedRequest,
    pub requester: Arc<Requester>,
}

pub(super) struct Content {
    snapshot: Arc<Snapshot>,
    query: Query,
}

/// A content with its reader's rights, for one slice of work.
pub(super) struct Sight<'a> {
    content: &'a Content,
    pub interest: &'a Interest,
    access: Access<'a>,
}

impl Interest {
    /// Whether the reader applies changes to a tree of its own. OpenLDAP's consumer is known by asking for `entryCSN`.
    pub fn keeps_a_tree(&self) -> bool {
        let asks_for_csn = self.request.attributes.iter().any(|name| name.eq_ignore_ascii_case("entryCSN"));
        asks_for_csn && matches!(self.kind, FeedRequest::Sync { .. })
    }
}

impl Content {
    /// Refuses what a search would refuse, and what cannot be followed entry by entry.
    pub fn first(snapshot: Arc<Snapshot>, interest: &Interest) -> Result<Self, LdapError> {
        let refuse = |what| Err(LdapError::new(ResultCode::UnwillingToPerform, format!("a change feed cannot {what}")));
        let SearchOptions { page, sort, deref, effective_rights, target, .. } = &interest.options;
        if page.is_some() || sort.is_some() || deref.is_some() || effective_rights.is_some() {
            return refuse("be paged or sorted, dereference, or show effective rights");
        }
        let content = Self::new(snapshot, interest)?;
        if !content.query.filter.chains().is_empty() {
            return refuse("have the in-chain rule in its filter");
        }
        let cost = content.query.cost.as_ref();
        if cost.is_some_and(|cost| cost.items() > MAX_ITEMS || cost.scanning_items() > MAX_SCANNING_ITEMS) {
            let message = format_args!(
                "a change feed's filter may have at most {MAX_ITEMS} items, \
                 and {MAX_SCANNING_ITEMS} that test neither equality nor presence"
            );
            return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
        }
        content.query.has_base(target.assertion.as_ref(), &content.sight(interest).access)?;
        Ok(content)
    }

    pub fn new(snapshot: Arc<Snapshot>, interest: &Interest) -> Result<Self, LdapError> {
        // As for a later page, the query is asked about entries that may lie anywhere.
        Ok(Self { query: Query::new(&interest.request, &interest.options, true, snapshot.state())?, snapshot })
    }

    pub fn has_wide_filter(&self) -> bool {
        self.query.cost.is_some()
    }

    pub fn state(&self) -> State<'_> {
        self.snapshot.state()
    }

    pub fn commit(&self) -> u64 {
        self.snapshot.data().head().commit
    }

    pub fn sight<'a>(&'a self, interest: &'a Interest) -> Sight<'a> {
        Sight { content: self, interest, access: Access::new(self.state(), &interest.requester) }
    }

    /// Whether the reader could see the base, and its name no longer names that entry in `next`.
    pub fn loses_base_in(&self, next: &Self, interest: &Interest) -> bool {
        let Some(base) = self.state().find(&self.query.base) else { return false };
        next.state().find(&next.query.base).is_none_or(|holder| holder.id != base.id)
            && self.sight(interest).access.on(base).is_visible()
    }

    /// At least the entries of the content.
    pub fn candidates(&self) -> RoaringBitmap {
        self.state().view().candidates(&self.query.base, self.query.scope, &self.query.filter).ids
    }

    /// Whether an entry of this name lies above the base or below it, so that its ACIs can bear on the content.
    pub fn is_in_line_with(&self, dn: &Dn) -> bool {
        dn.is_root() || dn.is_within(&self.query.base) || self.query.base.is_within(dn)
    }

    /// The attributes by which an entry decides the reader's rights on those below it.
    pub fn inherited_attributes(&self, interest: &Interest) -> AttrSet {
        let mut inherited = AttrSet::default();
        if !interest.requester.is_root() {
            let acis = self.state().policy().holders().flat_map(|holder| holder.acis());
            inherited.extend(acis.flat_map(|aci| aci.inherited_attributes()));
        }
        inherited
    }

    /// Those of the entries that exist and lie in scope.
    pub fn parents_first(&self, ids: &RoaringBitmap) -> Vec<EntryId> {
        let mut entries: Vec<_> = self.in_scope(ids).collect();
        entries.sort_unstable();
        entries.into_iter().map(|(_, id)| id).collect()
    }

    /// As [`Self::parents_first`], the other way round.
    pub fn children_first(&self, ids: &RoaringBitmap) -> Vec<EntryId> {
        let mut entries: Vec<_> = self.in_scope(ids).collect();
        entries.sort_unstable_by_key(|(depth, id)| (Reverse(*depth), *id));
        entries.into_iter().map(|(_, id)| id).collect()
    }

    fn in_scope(&self, ids: &RoaringBitmap) -> impl Iterator<Item = (usize, EntryId)> {
        let entries = self.snapshot.data().entries_of(ids).filter(|entry| self.query.reaches(entry, self.state()));
        entries.map(|entry| (entry.dn().depth(), entry.id))
    }
}

impl Sight<'_> {
    /// The entry, whether it is in the content or not.
    pub fn stored(&self, id: EntryId) -> Option<&StoredEntry> {
        self.content.snapshot.data().get(id).map(Arc::as_ref)
    }

    /// The entry, if it is in the content.
    pub fn find(&self, id: EntryId) -> Option<&StoredEntry> {
        self.content.query.find(id, &self.access).map(|(entry, _)| entry)
    }

    pub fn holds(&self, id: EntryId) -> bool {
        self.find(id).is_some()
    }

    /// `None` if the entry is not in the content.
    pub fn uuid_of(&self, id: EntryId) -> Option<[u8; 16]> {
        self.find(id).and_then(uuid_of)
    }

    /// What the reader can read of these attributes.
    pub fn read(&self, entry: &StoredEntry, attributes: &[String]) -> Option<Vec<RawAttribute>> {
        Reading::new(attributes, self.access.state()).of(entry, &self.access)
    }

    /// Sends an entry that is known to be in the content, and returns whether it could.
    pub fn send(
        &self,
        id: EntryId,
        change: Option<ChangeType>,
        previous_dn: Option<&Dn>,
        csn: Option<&str>,
        sink: &mut impl FeedSink,
    ) -> bool {
        let Some(entry) = self.stored(id) else { return false };
        let notice = match (&self.interest.kind, change, csn) {
            (FeedRequest::Sync { .. }, Some(change), Some(csn)) => {
                let Some(uuid) = uuid_of(entry) else { return false };
                let csn = self.interest.keeps_a_tree().then(|| csn.to_owned());
                Some(Notice::State { change, uuid, csn })
            }
            (FeedRequest::Persistent { change_types, .. }, Some(change), _) if change_types & change as u32 == 0 => {
                return false;
            }
            (FeedRequest::Persistent { returns_notices: true, .. }, Some(change), _) => {
                Some(Notice::Change { change, previous_dn: previous_dn.map(Dn::to_string) })
            }
            _ => None,
        };
        notice.into_iter().for_each(|notice| sink.announce(notice));
        self.content.query.send(entry, &self.access.on(entry), None, &self.access, sink);
        true
    }
}

pub(super) fn uuid_of(entry: &StoredEntry) -> Option<[u8; 16]> {
    entry.values(AttrId::ENTRY_UUID).find_map(Value::text).and_then(parse_uuid)
}

pub(super) fn parse_uuid(text: &str) -> Option<[u8; 16]> {
    Uuid::try_parse(text).ok().map(Uuid::into_bytes)
}
