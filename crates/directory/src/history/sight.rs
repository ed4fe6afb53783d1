//! Anyone else's view: one entry that a search shows today, followed back through its versions.
//!
//! An attribute's change is shown only if the requester may read it today, and the ACIs of the time let them read it
//! both before and after the change. So opening an attribute, or moving an entry into view, discloses nothing past.

use std::sync::Arc;

use alder_acl::{EntryAccess, Evaluator, Policy, Requester};
use alder_model::{AttrId, Description, Dn, Entry, LdapError, ResultCode};
use alder_storage::commit::{Change, ChangeKind, Commit};
use alder_storage::{EntryId, StoredEntry};

use super::past_acis::PastAcis;
use super::trail::{names, taken_along};
use super::{Changed, Event, Request, with_requests};
use crate::State;
use crate::effect::Effect;

pub struct Sight<'a> {
    state: State<'a>,
    today: Evaluator<'a>,
    entry: &'a StoredEntry,
    /// The entry at the point reached. `None` before it was added.
    version: Option<Arc<StoredEntry>>,
    acis: PastAcis<'a>,
}

/// A version of the entry, with the ACIs that stood over it.
type Moment = (Arc<StoredEntry>, Policy);

impl<'a> Sight<'a> {
    /// A hidden entry gets the same answer as a missing or deleted one.
    pub fn on(dn: &Dn, state: State<'a>, requester: &'a Requester) -> Result<Self, LdapError> {
        let today = state.evaluator(requester);
        let entry = state.find(dn).filter(|entry| today.on(entry).is_visible()).ok_or_else(|| {
            LdapError::new(ResultCode::NoSuchObject, format_args!("there is no entry {dn}, or you may not read it"))
        })?;
        Ok(Self { state, today, entry, version: Some(Arc::clone(entry)), acis: PastAcis::of(state) })
    }

    pub fn step_back(&mut self, commit: &Commit) -> Option<Event> {
        let (mut shown, mut tells_who, mut tells_when) = (Vec::new(), true, true);
        for (change, request) in with_requests(commit).collect::<Vec<_>>().into_iter().rev() {
            let Some(moments) = self.rewind(change) else { continue };
            let (view, requester) = (self.state.view(), self.today.requester());
            let then = moments.iter().map(|(version, policy)| (&**version, policy));
            let judged = then.chain([(self.entry, self.state.policy())]);
            let judges: Vec<_> =
                judged.map(|(entry, policy)| (entry, Evaluator::new(policy, view, requester))).collect();
            let rights: Vec<_> = judges.iter().map(|(entry, evaluator)| evaluator.on(entry)).collect();
            let reads = |attribute: &Description| rights.iter().all(|rights| rights.may_read(attribute));
            if !rights.iter().all(EntryAccess::is_visible) {
                continue;
            }
            if let Some(changed) = self.show(change, request, &moments, reads) {
                shown.push(changed);
                tells_who &= reads(&AttrId::MODIFIERS_NAME.into());
                tells_when &= reads(&AttrId::MODIFY_TIMESTAMP.into());
            }
        }
        shown.reverse();
        let event = (!shown.is_empty()).then(|| Event::of(commit, shown))?;
        let (by, time) = (event.by.filter(|_| tells_who), event.time.filter(|_| tells_when));
        Some(Event { by, time, acting_as: None, source: None, ..event })
    }

    /// Goes back over a change. If it touched the entry, returns the moment after it, and then any before it.
    fn rewind(&mut self, change: &Change) -> Option<Vec<Moment>> {
        let after = self.version.clone()?;
        let is_own = change.entry == u64::from(after.id.0);
        let names = (is_own || PastAcis::is_affected_by(change)).then(|| names(change, self.state))?;
        let Some((old_name, new_name)) = names else {
            // What stood over the entry before this cannot be told.
            self.version = None;
            return None;
        };
        let before = match change.kind {
            ChangeKind::Add { .. } if is_own => None,
            _ if is_own => Some(self.without(change, &after).with_dn(old_name.clone())),
            ChangeKind::Rename { .. } if after.dn().is_within(&new_name) => {
                after.dn().moved(&new_name, &old_name).map(|name| Entry::clone(&after).with_dn(name))
            }
            _ => {
                self.acis.rewind(change, &old_name, &new_name);
                return None;
            }
        };
        let mut moments = vec![(Arc::clone(&after), self.acis.over(after.dn()))];
        self.acis.rewind(change, &old_name, &new_name);
        self.version = before.map(|entry| {
            let parent = self.state.data.find_key(entry.dn().parent_key()).map(|parent| parent.id);
            Arc::new(StoredEntry::new(after.id, parent, entry))
        });
        moments.extend(self.version.clone().map(|before| (Arc::clone(&before), self.acis.over(before.dn()))));
        Some(moments)
    }

    fn without(&self, change: &Change, after: &Entry) -> Entry {
        let schema = self.state.schema();
        let mut editor = after.edit(schema);
        for attribute in &change.attributes {
            let Ok(named) = schema.describe(&attribute.name) else { continue };
            attribute.added.iter().for_each(|value| _ = editor.remove(&named, value));
            attribute.removed.iter().for_each(|value| _ = editor.add(&named, value));
        }
        editor.finish()
    }

    fn show(
        &self,
        change: &Change,
        request: Option<&Change>,
        moments: &[Moment],
        reads: impl Fn(&Description) -> bool,
    ) -> Option<Changed> {
        if let [(after, _), (before, _)] = moments
            && change.entry != u64::from(after.id.0)
        {
            return Some(Changed { set_off_by: None, ..taken_along(before.dn(), after.dn(), change) });
        }
        let mut effect = Effect::of(change, self.state.schema(), reads)?;
        effect.rule.take_if(|rule| self.visible(rule).is_none());
        let is_known = |request: &&Change| self.visible(&request.dn).is_some_and(|id| u64::from(id.0) == request.entry);
        Some(Changed { effect, set_off_by: request.filter(is_known).map(Request::of) })
    }

    /// The entry that a search finds under this name today.
    fn visible(&self, name: &str) -> Option<EntryId> {
        let entry = self.state.find(&self.state.parse_dn(name).ok()?)?;
        self.today.on(entry).is_visible().then_some(entry.id)
    }
}
