//! The LDIF that reverses a commit.
//!
//! The commit's net effect (`net`), seen in the light of what has happened since (`later`), gives goals (`plan`, `goal`).
//! Requests that reach them are then tried on a private snapshot, with the plugins running (`rehearsal`). So the LDIF
//! is known to be accepted, and holds nothing that a plugin will do by itself.

mod goal;
mod later;
mod net;
mod plan;
mod rehearsal;

use std::collections::HashSet;
use std::io;

use alder_acl::Requester;
use alder_model::request::WriteRequest;
use alder_model::{LdapError, RawAttribute, ResultCode, Schema, ldif};
use alder_storage::commit::{Change, Commit};
use serde::{Deserialize, Serialize};

use self::later::Later;
use self::net::Phase;
use crate::history::log::Log;
use crate::history::{only_for_root, with_requests};
use crate::{Directory, Snapshot};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Undo {
    pub commit: u64,
    /// Leave out the entries that are in conflict, instead of giving up.
    pub partial: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct UndoReport {
    /// Empty if there is nothing to do, or a conflict forbids it. It may hold password hashes.
    pub ldif: String,
    /// Why something that was asked for in the commit cannot be reversed.
    pub conflicts: Vec<String>,
    /// How else the outcome will differ from the time before the commit.
    pub warnings: Vec<String>,
}

/// A goal that cannot be reached.
struct Obstacle {
    /// The entry's id in the commit.
    entry: u64,
    phase: Phase,
    message: String,
}

impl Undo {
    pub const OID: &'static str = "2.25.92314129069745397528705701828544515753.1.9";

    /// It changes nothing.
    pub fn answer(self, directory: &Directory, requester: &Requester) -> Result<UndoReport, LdapError> {
        if !requester.is_root() {
            return Err(only_for_root("undo a commit"));
        }
        let snapshot = directory.pipeline.durable();
        let (commit, later) = Later::find(self.commit, &Log::up_to(&snapshot, directory), snapshot.state())?;
        let (mut left_out, mut conflicts) = (HashSet::new(), Vec::new());
        loop {
            let (requests, obstacles, mut warnings) = reverse(&commit, &left_out, &later, &snapshot, requester);
            let (blocking, others) = obstacles.into_iter().partition::<Vec<_>, _>(|it| it.phase == Phase::Requested);
            if blocking.is_empty() {
                warnings.extend(others.into_iter().filter(|it| it.phase == Phase::Plugin).map(|it| it.message));
                if requests.iter().any(|request| sets_secrets(request, snapshot.schema())) {
                    warnings.push("the LDIF holds password hashes or other secrets; keep it private".into());
                }
                let ldif = to_ldif(self.commit, &requests).map_err(|cause| LdapError::new(ResultCode::Other, cause))?;
                return Ok(UndoReport { ldif, conflicts, warnings });
            }
            left_out.extend(blocking.iter().map(|obstacle| obstacle.entry));
            conflicts.extend(blocking.into_iter().map(|obstacle| obstacle.message));
            if !self.partial {
                return Ok(UndoReport { conflicts, ..UndoReport::default() });
            }
        }
    }
}

/// Without the changes to the entries that are left out, and without what those set off.
fn reverse(
    commit: &Commit,
    left_out: &HashSet<u64>,
    later: &Later,
    snapshot: &Snapshot,
    requester: &Requester,
) -> (Vec<WriteRequest>, Vec<Obstacle>, Vec<String>) {
    let is_left_out = |change: &Change| left_out.contains(&change.entry);
    let changes =
        with_requests(commit).filter(|(change, request)| !is_left_out(change) && !request.is_some_and(is_left_out));
    let changes = changes.map(|(change, request)| (change, Phase::of(request)));
    let mut plan = plan::Plan::of(net::of(changes, snapshot.state()), later, snapshot.state());
    let (requests, obstacles) = rehearsal::reach(plan.goals, snapshot, requester);
    plan.obstacles.extend(obstacles);
    (requests, plan.obstacles, plan.warnings)
}

fn sets_secrets(request: &WriteRequest, schema: &Schema) -> bool {
    let is_secret = |attribute: &RawAttribute| schema.describe(&attribute.name).is_ok_and(|it| schema.masks(&it));
    match request {
        WriteRequest::Add(entry) => entry.attributes.iter().any(is_secret),
        WriteRequest::Modify(modify) => modify.changes.iter().any(|change| is_secret(&change.attribute)),
        WriteRequest::Delete { .. } | WriteRequest::Rename(_) => false,
    }
}

fn to_ldif(commit: u64, requests: &[WriteRequest]) -> io::Result<String> {
    let mut writer = ldif::Writer::new(Vec::new());
    if !requests.is_empty() {
        writer.comment(&format!("Reverses commit {commit}. Apply it as the root DN."))?;
    }
    requests.iter().try_for_each(|request| writer.change(request))?;
    Ok(String::from_utf8_lossy(&writer.into_inner()).into_owned())
}
