//! The plan of a refresh: the whole content, or what the commit log says was touched since a cookie.

use std::cmp::Reverse;

use ahash::AHashMap;
use alder_model::control::RefreshPhase;
use alder_storage::commit::{Change, ChangeKind};
use alder_storage::{EntryId, RoaringBitmap};

use super::Task;
use super::content::{Content, Interest, parse_uuid, uuid_of};
use crate::State;
use crate::pipeline::Pipeline;

type Plan = (Vec<Task>, RefreshPhase);

/// `may_collide` says that the reader keeps a tree, and may have other entries under the names that it is to get.
pub(super) fn everything(content: &Content, may_collide: bool) -> Plan {
    let all = content.candidates();
    if may_collide {
        return with_sweep(content, &all, &all);
    }
    (sends(content, &all).collect(), RefreshPhase::Present)
}

/// For a reader that had the content of `commit` at `time`. `None` if the log cannot tell what has happened since.
pub(super) fn since(commit: u64, time: i64, content: &Content, interest: &Interest, log: &Pipeline) -> Option<Plan> {
    let touched = Touched::since(commit, time, content, interest, log)?;
    let (sight, data) = (content.sight(interest), content.state().data);
    let changed: RoaringBitmap = touched.ids.iter().filter(|id| sight.holds(EntryId(*id))).collect();
    if interest.keeps_a_tree() && touched.may_reuse_a_name(&changed, content.state()) {
        return Some(with_sweep(content, &(content.candidates() - touched.moved), &changed));
    }

    let maybe_gone = touched.ids - &changed - touched.added;
    let mut left: Vec<_> = data.entries_of(&maybe_gone).collect();
    // Whether the reader could see those entries is no longer known, so it is told what remains.
    let must_not_tell = !interest.requester.is_root() && !maybe_gone.is_empty();
    // Only in a present phase does OpenLDAP let go of an entry whose children stay.
    if must_not_tell || (interest.keeps_a_tree() && left.iter().any(|entry| data.child_count(entry.dn()) > 0)) {
        let unchanged = content.candidates() - &changed;
        return Some((sends(content, &changed).chain(confirms(&unchanged)).collect(), RefreshPhase::Present));
    }
    left.sort_by_cached_key(|entry| Reverse(entry.dn().depth()));
    let left = left.into_iter().filter_map(|entry| Some((uuid_of(entry)?, entry.dn().to_string())));
    let deleted = touched.deleted.into_iter().filter(|(id, ..)| maybe_gone.contains(*id));
    let removes = left.chain(deleted.map(|(_, uuid, dn)| (uuid, dn))).map(|(uuid, dn)| Task::Remove { uuid, dn });
    Some((sends(content, &changed).chain(removes).collect(), RefreshPhase::Delete))
}

/// OpenLDAP cannot give a name to one entry while another has it. So a first present phase has it drop all but `kept`.
fn with_sweep(content: &Content, kept: &RoaringBitmap, changed: &RoaringBitmap) -> Plan {
    let (sweep, all) = (confirms(kept).chain([Task::Sweep]), content.candidates());
    (sweep.chain(sends(content, changed)).chain(confirms(&all)).collect(), RefreshPhase::Present)
}

fn sends(content: &Content, ids: &RoaringBitmap) -> impl Iterator<Item = Task> {
    content.parents_first(ids).into_iter().map(Task::Send)
}

fn confirms(ids: &RoaringBitmap) -> impl Iterator<Item = Task> {
    ids.iter().map(|id| Task::Confirm(EntryId(id)))
}

#[derive(Default)]
struct Touched {
    ids: RoaringBitmap,
    added: RoaringBitmap,
    /// The renamed entries, with their descendants.
    moved: RoaringBitmap,
    /// With their UUIDs and last names, in the order in which they went.
    deleted: Vec<(u32, [u8; 16], String)>,
    /// By the key of an RDN, the entries that were deleted or renamed while they had it.
    vacated: AHashMap<String, RoaringBitmap>,
}

impl Touched {
    fn since(commit: u64, time: i64, content: &Content, interest: &Interest, log: &Pipeline) -> Option<Self> {
        let (state, inherited) = (content.state(), content.inherited_attributes(interest));
        let is_inherited = |name: &str| state.schema().describe(name).is_ok_and(|named| inherited.contains(named.id));
        let (mut touched, mut with_descendants, mut last) = (Self::default(), RoaringBitmap::new(), commit);
        let mut from = commit;
        while from <= content.commit() {
            let piece = log.read_log(from)?;
            let Some(newest) = piece.last() else { break };
            from = newest.number + 1;
            for record in piece.into_iter().filter(|record| record.number <= content.commit()) {
                if record.number == commit {
                    // After a restore from a copy of the files, the number belongs to another, later commit.
                    (record.origin.time <= time).then_some(())?;
                    continue;
                }
                last = Some(record.number).filter(|number| *number == last + 1)?;
                for Change { entry, uuid, dn, kind, attributes, .. } in record.changes {
                    let id = u32::try_from(entry).ok()?;
                    touched.ids.insert(id);
                    if matches!(kind, ChangeKind::Delete | ChangeKind::Rename { .. }) {
                        let rdn = state.parse_dn(&dn).ok()?.rdn();
                        touched.vacated.entry(rdn.key().to_owned()).or_default().insert(id);
                    }
                    match kind {
                        ChangeKind::Add { .. } => touched.added.extend([id]),
                        ChangeKind::Delete => touched.deleted.extend(parse_uuid(&uuid).map(|uuid| (id, uuid, dn))),
                        ChangeKind::Modify if !attributes.iter().any(|changed| is_inherited(&changed.name)) => {}
                        ChangeKind::Modify => with_descendants.extend([id]),
                        ChangeKind::Rename { .. } => touched.moved.extend([id]),
                    }
                }
            }
        }
        for entry in state.data.entries_of(with_descendants) {
            touched.ids |= state.data.descendants(entry.dn());
        }
        for entry in state.data.entries_of(touched.moved.clone()) {
            touched.moved |= state.data.descendants(entry.dn());
        }
        touched.ids |= &touched.moved;
        (last == content.commit()).then_some(touched)
    }

    /// It goes by RDNs, since the parents may have had other names.
    fn may_reuse_a_name(&self, changed: &RoaringBitmap, state: State) -> bool {
        state.data.entries_of(changed & (&self.added | &self.moved)).any(|entry| {
            let earlier = self.vacated.get(entry.dn().rdn().key());
            earlier.is_some_and(|holders| holders.iter().any(|holder| holder != entry.id.0))
        })
    }
}
