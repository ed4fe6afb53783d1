//! What one commit means to a reader: each entry that it touched is looked at before and after.

use alder_model::control::{ChangeType, FeedRequest};
use alder_model::{LdapError, ResultCode};
use alder_storage::{EntryId, RoaringBitmap, StoredEntry};

use super::content::{Content, Interest, Sight};
use super::{FeedSink, Task};

/// In an order in which a consumer with a tree of its own can apply them.
pub(super) fn tasks(before: &Content, after: &Content, interest: &Interest) -> Result<Vec<Task>, LdapError> {
    let (old_data, new_data) = (before.state().data, after.state().data);
    let (mut touched, mut reuses_a_name, mut inherited) = (RoaringBitmap::new(), false, None);
    old_data.diff(new_data, |old, new| {
        touched.extend(old.or(new).map(|entry| entry.id.0));
        let successor = old.and_then(|old| new_data.find(old.dn()).filter(|holder| holder.id != old.id));
        reuses_a_name |= successor.is_some_and(|holder| after.sight(interest).holds(holder.id));
        match (old, new) {
            (Some(old), Some(new)) if new_data.child_count(new.dn()) > 0 => {
                let inherited = inherited.get_or_insert_with(|| after.inherited_attributes(interest));
                let values = |entry: &StoredEntry| -> Vec<_> {
                    let attributes = entry.attributes_where(|id| inherited.contains(id));
                    attributes
                        .flat_map(|held| held.values().map(move |value| (held.id(), value.raw.to_vec())))
                        .collect()
                };
                if values(old) != values(new) {
                    touched |= new_data.descendants(new.dn());
                }
            }
            _ => {}
        }
    });
    if reuses_a_name && interest.keeps_a_tree() {
        return Err(LdapError::new(ResultCode::SyncRefreshRequired, "a name has passed from one entry to another"));
    }
    let arrivals = after.parents_first(&touched).into_iter().map(Task::Arrive);
    let departures = before.children_first(&touched).into_iter().map(Task::Depart);
    // An entry may have been moved out from under one that was then deleted, so deletes come last if they can.
    Ok(if reuses_a_name { departures.chain(arrivals).collect() } else { arrivals.chain(departures).collect() })
}

/// Like [`depart`], it returns whether it sent anything.
pub(super) fn arrive(id: EntryId, before: &Sight, now: &Sight, csn: Option<&str>, sink: &mut impl FeedSink) -> bool {
    let Some(entry) = now.find(id) else { return false };
    let seen = before.find(id);
    // Content synchronisation tells what became of the content, and a persistent search what was done to the entry.
    let (old, watched) = match now.interest.kind {
        FeedRequest::Sync { .. } => (seen, now.interest.request.attributes.as_slice()),
        FeedRequest::Persistent { .. } => (before.stored(id), &["*".to_owned(), "+".to_owned()][..]),
    };
    let change = match old {
        None => ChangeType::Add,
        Some(old) if old.dn().as_str() != entry.dn().as_str() => ChangeType::Rename,
        // That something hidden has changed is hidden too.
        Some(old) if seen.is_some() && before.read(old, watched) == now.read(entry, watched) => return false,
        Some(_) => ChangeType::Modify,
    };
    let previous_dn = seen.filter(|_| change == ChangeType::Rename).map(|old| old.dn());
    now.send(id, Some(change), previous_dn, csn, sink)
}

pub(super) fn depart(id: EntryId, before: &Sight, now: &Sight, sink: &mut impl FeedSink) -> bool {
    match now.interest.kind {
        FeedRequest::Sync { .. } if !now.holds(id) => {
            let gone = before.uuid_of(id).zip(before.stored(id));
            gone.inspect(|(uuid, entry)| sink.deleted(*uuid, entry.dn().as_str())).is_some()
        }
        FeedRequest::Persistent { .. } if now.stored(id).is_none() && before.holds(id) => {
            before.send(id, Some(ChangeType::Delete), None, None, sink)
        }
        _ => false,
    }
}
