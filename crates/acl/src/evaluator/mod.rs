//! The one evaluator, which enforcement, effective rights and explanations all ask.
//!
//! It works in three stages, each done once: what follows from the requester (`groups`), what then follows for all
//! children of one parent (`scope`), and what is left for an entry (`decision`).

mod bind_rule;
mod circumstance;
mod decision;
mod effective;
mod explain;
mod groups;
mod offers;
mod operations;
mod prospect;
mod scope;
mod targets;

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};

use alder_model::{AttrId, Dn, Entry};
use alder_storage::{EntryId, StoredEntry, View};
pub use decision::{About, EntryAccess, ValueChange, Written};
pub use effective::{AttributeRights, EntryRights};
pub use explain::{Check, Explanation, Finding, Part, Reason};
use groups::Groups;
pub(crate) use groups::is_group;
use jiff::Zoned;
use jiff::civil::DateTime;
pub use operations::{Rename, RenameRules};
pub use prospect::Proviso;
pub(crate) use prospect::{Prospect, Source, Way};
use scope::Scopes;

use crate::compiled::{EntryFilter, Search};
use crate::truth::{Truth, and, known};
use crate::{Policy, Requester};

/// One requester's rights, for one operation on one snapshot. Making one costs nothing until it is asked.
pub struct Evaluator<'a> {
    policy: &'a Policy,
    view: View<'a>,
    requester: &'a Requester,
    /// The one who is bound, if that is not the requester.
    proxy: Option<Box<Evaluator<'a>>>,
    trace: Option<&'a dyn Fn(Explanation)>,
    is_connection_known: bool,
    local_time: OnceCell<DateTime>,
    own_entry: OnceCell<Option<&'a StoredEntry>>,
    groups: OnceCell<Groups<'a>>,
    roles: OnceCell<Option<Vec<String>>>,
    scopes: RefCell<Scopes<'a>>,
    entries_visited: Cell<u64>,
}

/// The entry that a question is about.
#[derive(Clone, Copy)]
enum Target<'e> {
    Stored(&'e StoredEntry),
    /// One that the requester wants to add.
    New(&'e Entry),
}

impl<'a> Evaluator<'a> {
    /// `policy` must have been compiled from the data in `view`.
    pub fn new(policy: &'a Policy, view: View<'a>, requester: &'a Requester) -> Self {
        Self {
            policy,
            view,
            requester,
            proxy: requester.proxy.as_ref().map(|bound| Box::new(Self::new(policy, view, bound))),
            trace: None,
            is_connection_known: true,
            local_time: OnceCell::new(),
            own_entry: OnceCell::new(),
            groups: OnceCell::new(),
            roles: OnceCell::new(),
            scopes: RefCell::default(),
            entries_visited: Cell::new(0),
        }
    }

    /// Has it explain each of its decisions to `trace`. This is slow: an explanation looks at every ACI above the entry.
    #[must_use]
    pub fn traced(self, trace: &'a dyn Fn(Explanation)) -> Self {
        Self { trace: Some(trace), proxy: self.proxy.map(|bound| Box::new(bound.traced(trace))), ..self }
    }

    /// Judges `timeofday` and `dayofweek` by this local time instead of the clock.
    #[must_use]
    pub fn at(self, local_time: DateTime) -> Self {
        Self { local_time: local_time.into(), proxy: self.proxy.map(|bound| Box::new(bound.at(local_time))), ..self }
    }

    pub fn requester(&self) -> &'a Requester {
        self.requester
    }

    pub fn on<'e>(&'e self, entry: &'e StoredEntry) -> EntryAccess<'e, 'a> {
        EntryAccess::new(self, Target::Stored(entry))
    }

    /// For an entry that is to be added. Its own ACIs have no say, and it cannot name its own owner.
    pub fn on_new<'e>(&'e self, entry: &'e Entry) -> EntryAccess<'e, 'a> {
        EntryAccess::new(self, Target::New(entry))
    }

    /// The keys of the requester's groups and roles.
    pub fn affiliations(&self) -> impl Iterator<Item = &str> {
        let groups = self.groups().memberships().iter().map(|membership| membership.group.dn().key());
        groups.chain(self.roles().unwrap_or_default().iter().map(String::as_str))
    }

    fn dn(&self) -> Option<&'a Dn> {
        self.requester.identity.dn()
    }

    fn local_time(&self) -> DateTime {
        *self.local_time.get_or_init(|| Zoned::now().datetime())
    }

    fn own_entry(&self) -> Option<&'a StoredEntry> {
        *self.own_entry.get_or_init(|| self.view.data.find(self.dn()?).map(|entry| &**entry))
    }

    fn groups(&self) -> &Groups<'a> {
        self.groups.get_or_init(|| Groups::of(self))
    }

    /// The keys of the requester's roles. `None` while nothing computes roles.
    fn roles(&self) -> Option<&[String]> {
        let held = || {
            let entry = self.own_entry().map(|entry| self.resolve(Target::Stored(entry), |id| id == AttrId::NS_ROLE));
            let roles = entry.iter().flat_map(|entry| entry.values(AttrId::NS_ROLE));
            roles.filter_map(|role| role.normal_text().map(str::to_owned)).collect()
        };
        self.roles.get_or_init(|| self.computes_roles().then(held)).as_deref()
    }

    /// From a role that the requester holds directly, through nested ones, to the role with this key.
    fn role_chain(&self, key: &str) -> Vec<Dn> {
        let derived = self.own_entry().and_then(|own| self.view.derivation(own, AttrId::NS_ROLE, key.as_bytes()));
        derived.unwrap_or_else(|| self.view.find_key(key).iter().map(|role| role.dn().clone()).collect())
    }

    fn computes_roles(&self) -> bool {
        !self.view.wanted(|id| id == AttrId::NS_ROLE).is_empty()
    }

    /// The entry with those of its virtual attributes that are needed.
    fn resolve<'e>(&self, target: Target<'e>, is_needed: impl FnMut(AttrId) -> bool) -> Cow<'e, Entry> {
        let wanted = self.view.wanted(is_needed);
        match target {
            Target::Stored(entry) => self.view.resolve(entry, &wanted),
            Target::New(entry) if wanted.is_empty() => Cow::Borrowed(entry),
            Target::New(entry) => {
                let parent = self.view.find_key(entry.dn().parent_key()).map(|parent| parent.id);
                let as_if_stored = StoredEntry::new(EntryId(0), parent, entry.clone());
                Cow::Owned(self.view.resolve(&as_if_stored, &wanted).into_owned())
            }
        }
    }

    /// Rules see the real data, whatever the requester may read.
    fn passes(&self, target: Target, filter: &EntryFilter) -> Truth {
        let entry = self.resolve(target, |id| filter.reads.contains(id));
        filter
            .predicate
            .evaluate(&entry, self.view.schema(), &mut |named| named.id != AttrId::NS_ROLE || self.computes_roles())
    }

    fn finds(&self, search: &Search, entry: &StoredEntry) -> Truth {
        and(known(search.scope.holds(&search.base, entry.dn())), || self.passes(Target::Stored(entry), &search.filter))
    }

    fn finds_requester(&self, search: &Search) -> Truth {
        self.own_entry().map_or(Truth::False, |entry| self.finds(search, entry))
    }
}

impl<'e> Target<'e> {
    fn entry(self) -> &'e Entry {
        match self {
            Self::Stored(entry) => entry,
            Self::New(entry) => entry,
        }
    }

    fn dn(self) -> &'e Dn {
        self.entry().dn()
    }
}
