//! Who changed an entry, what and when, as far back as the commit log goes.

pub(crate) mod log;
mod past_acis;
mod sight;
pub(crate) mod trail;

use alder_acl::Requester;
use alder_model::{LdapError, ResultCode};
use alder_storage::commit::{Change, Commit, Origin};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use self::log::Log;
use self::sight::Sight;
use self::trail::Trail;
use crate::effect::{Effect, Operation};
use crate::{Directory, State};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct History {
    /// Without one, every commit is shown. That is for the root DN.
    pub dn: Option<String>,
    /// The most commits to show.
    pub limit: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct HistoryReport {
    /// Newest first.
    pub commits: Vec<Event>,
    /// Whether the limit has left older ones out.
    pub has_more: bool,
    /// The oldest commit that the log still has.
    pub oldest_commit: Option<u64>,
}

/// What one commit did to the entry. What the requester may not know is `None`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Event {
    pub commit: u64,
    /// RFC 3339, in UTC.
    pub time: Option<String>,
    /// Who was bound. Empty for an anonymous client, and for the server itself.
    pub by: Option<String>,
    /// The identity whose rights were used, if it was another.
    pub acting_as: Option<String>,
    /// The client's address, or what the server itself was doing.
    pub source: Option<String>,
    pub changes: Vec<Changed>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Changed {
    #[serde(flatten)]
    pub effect: Effect,
    /// What was asked for, if this only followed from it: through a plugin, or by moving along with an ancestor.
    pub set_off_by: Option<Request>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Request {
    pub operation: Operation,
    pub dn: String,
}

impl History {
    pub const OID: &'static str = "2.25.92314129069745397528705701828544515753.1.8";

    /// It may read the whole log.
    pub fn answer(self, directory: &Directory, requester: &Requester) -> Result<HistoryReport, LdapError> {
        let snapshot = directory.pipeline.durable();
        let (state, log) = (snapshot.state(), Log::up_to(&snapshot, directory));
        match self.dn.as_deref().map(|text| state.parse_dn(text)).transpose()? {
            None if requester.is_root() => self.report(&log, |commit| Some(whole(commit, state))),
            None => Err(only_for_root("see all commits; name an entry")),
            Some(dn) if requester.is_root() => {
                let mut trail = Trail::of_name(dn, state, &log)?;
                self.report(&log, |commit| trail.step_back(commit))
            }
            Some(dn) => {
                let mut sight = Sight::on(&dn, state, requester)?;
                self.report(&log, |commit| sight.step_back(commit))
            }
        }
    }

    /// `event` is given each commit, newest first.
    fn report(&self, log: &Log, mut event: impl FnMut(&Commit) -> Option<Event>) -> Result<HistoryReport, LdapError> {
        let events = log.backwards().filter_map(|commit| commit.map(|commit| event(&commit)).transpose());
        let mut commits = events.take(self.limit.saturating_add(1)).collect::<Result<Vec<_>, _>>()?;
        let has_more = commits.len() > self.limit;
        commits.truncate(self.limit);
        Ok(HistoryReport { commits, has_more, oldest_commit: log.oldest()? })
    }
}

fn whole(commit: &Commit, state: State) -> Event {
    let changes = with_requests(commit).filter_map(|(change, request)| Changed::of(change, request, state));
    Event::of(commit, changes.collect())
}

/// Each change, and if a plugin made it, the one that was asked for: the last before it, or else the first of all.
pub(crate) fn with_requests(commit: &Commit) -> impl Iterator<Item = (&Change, Option<&Change>)> {
    let mut request = commit.changes.iter().find(|change| change.cause.is_none());
    commit.changes.iter().map(move |change| {
        if change.cause.is_none() {
            request = Some(change);
        }
        (change, change.cause.as_ref().and(request))
    })
}

pub(crate) fn only_for_root(what: &str) -> LdapError {
    LdapError::new(
        ResultCode::InsufficientAccessRights,
        format_args!("insufficient access: only the root DN may {what}"),
    )
}

impl Event {
    fn of(commit: &Commit, changes: Vec<Changed>) -> Self {
        let Origin { time, requester, proxied, source } = commit.origin.clone();
        let time = Timestamp::from_microsecond(time).ok().map(|time| format!("{time:.0}"));
        Self { commit: commit.number, time, by: Some(requester), acting_as: proxied, source: Some(source), changes }
    }
}

impl Changed {
    fn of(change: &Change, request: Option<&Change>, state: State) -> Option<Self> {
        Some(Self { effect: Effect::of(change, state.schema(), |_| true)?, set_off_by: request.map(Request::of) })
    }
}

impl Request {
    fn of(change: &Change) -> Self {
        Self { operation: Operation::of(&change.kind), dn: change.dn.clone() }
    }
}
