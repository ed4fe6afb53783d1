//! Change feeds: content synchronisation (RFC 4533) and persistent search.
//!
//! A feed moves in passes. The refresh brings its reader to one snapshot, and each later pass to that of the next
//! commit. A pass is a list of [`Task`]s, done in slices, so that the caller can send or give up in between.

mod content;
mod cookie;
mod fingerprint;
mod pass;
mod persist;
mod refresh;

use std::sync::Arc;
use std::task::{Context, Poll, ready};

use alder_acl::Requester;
use alder_model::control::{FeedRequest, Notice, RefreshPhase};
use alder_model::request::SearchRequest;
use alder_model::{LdapError, ResultCode};
use content::{Content, Interest};
use cookie::Cookie;
use fingerprint::Fingerprint;
use pass::{Pass, Start, Task};

use crate::pipeline::{Pipeline, Subscription};
use crate::search::{Limits, SearchOptions, Sink};
use crate::{Directory, Snapshot};

/// After so many commits that did not concern a reader, it gets a cookie all the same, lest its own expire.
const MAX_SILENT_COMMITS: u64 = 1024;

pub struct Feed {
    interest: Interest,
    pipeline: Pipeline,
    /// `None` if the feed ends with its refresh.
    subscription: Option<Subscription>,
    /// Where the present pass leads.
    content: Content,
    /// `None` between passes.
    pass: Option<Pass>,
    /// `None` for a persistent search.
    position: Option<Position>,
}

/// What a content synchronisation keeps beside its content.
struct Position {
    fingerprint: Fingerprint,
    /// That of `content`.
    cookie: Cookie,
    /// The commit of the last cookie that was sent.
    told: u64,
    /// RFC 4533 3.5.1 then ends the feed. The reader is first told what went with the base.
    has_lost_base: bool,
}

/// Where a feed puts what it has to tell.
pub trait FeedSink: Sink {
    /// What goes with the next [`Sink::entry`].
    fn announce(&mut self, notice: Notice);

    /// An entry is in the content, and has not changed.
    fn present(&mut self, uuid: [u8; 16]);

    fn deleted(&mut self, uuid: [u8; 16], dn: &str);

    /// The reader is to drop what has not been called present, and the refresh goes on.
    fn sweep(&mut self, cookie: &str);

    /// Ends the refresh of a content synchronisation.
    fn refreshed(&mut self, phase: RefreshPhase, cookie: &str);

    fn cookie(&mut self, cookie: &str);
}

impl Directory {
    /// The feed tells of every write that is acknowledged from now on. It must be [prepared](Feed::prepare).
    pub fn feed(
        &self,
        request: SearchRequest,
        options: SearchOptions,
        kind: FeedRequest,
        requester: Arc<Requester>,
    ) -> Result<Feed, LdapError> {
        // Before the snapshot is taken, so that no commit falls between the two.
        let subscription = kind.persists().then(|| self.pipeline.subscribe());
        let interest = Interest { request, options, kind, requester };
        let content = Content::first(self.pipeline.durable(), &interest)?;
        Ok(Feed { interest, pipeline: self.pipeline.clone(), subscription, content, pass: None, position: None })
    }
}

impl Feed {
    /// Plans the refresh. It may read the whole commit log, and waits for the disk.
    pub fn prepare(&mut self) {
        let Self { interest, content, pipeline, .. } = self;
        let (tasks, phase) = match &interest.kind {
            FeedRequest::Persistent { changes_only: true, .. } => return,
            FeedRequest::Persistent { .. } => refresh::everything(content, false),
            FeedRequest::Sync { cookie, .. } => {
                let fingerprint = Fingerprint::of(pipeline.history_id(), content, interest);
                let theirs = Cookie::parse(cookie.as_deref().unwrap_or_default());
                let since = theirs.commit(content.commit(), &fingerprint);
                let plan = since.and_then(|since| refresh::since(since, theirs.time(), content, interest, pipeline));
                let is_current = plan.is_some() && since == Some(content.commit());
                let cookie = if is_current { theirs } else { theirs.next(content.commit(), &fingerprint) };
                self.position = Some(Position { fingerprint, cookie, told: content.commit(), has_lost_base: false });
                plan.unwrap_or_else(|| refresh::everything(content, theirs.has_csn() && interest.keeps_a_tree()))
            }
        };
        let Interest { request, requester, options, .. } = interest;
        let limits = Limits::new(request, false, requester, options.limits, content.state().config());
        self.pass = Some(Pass::new(Start::Refresh(phase), tasks, limits));
    }

    /// Ready with whether [`Self::run`] has more to do. After `false` or an error, the feed is over.
    pub fn poll_work(&mut self, context: &mut Context) -> Poll<Result<bool, LdapError>> {
        while self.pass.is_none() {
            if self.position.as_ref().is_some_and(|position| position.has_lost_base) {
                let message = "the base of the search was deleted or renamed";
                return Poll::Ready(Err(LdapError::new(ResultCode::SyncRefreshRequired, message)));
            }
            let Some(subscription) = &self.subscription else { return Poll::Ready(Ok(false)) };
            let next = ready!(subscription.poll_next(context)).ok_or_else(|| self.too_slow())?;
            if next.data().head().commit > self.content.commit() {
                self.follow(next)?;
            }
        }
        Poll::Ready(Ok(true))
    }

    /// Does one slice of the work. After an error the feed is over.
    pub fn run(&mut self, sink: &mut impl FeedSink) -> Result<(), LdapError> {
        let Some(pass) = &mut self.pass else { return Ok(()) };
        let cookie = self.position.as_ref().map(|position| position.cookie);
        if !pass.run(&self.content, &self.interest, cookie, sink)? {
            return Ok(());
        }
        if let Some(Position { cookie, told, .. }) = &mut self.position {
            let commit = self.content.commit();
            match pass.from {
                Start::Refresh(phase) => sink.refreshed(phase, &cookie.to_string()),
                Start::Commit(_) if pass.sent > 0 || commit - *told >= MAX_SILENT_COMMITS => {
                    sink.cookie(&cookie.to_string());
                    *told = commit;
                }
                Start::Commit(_) => {}
            }
        }
        self.pass = None;
        Ok(())
    }

    /// Whether a slice of [`Self::run`] may take long.
    pub fn has_wide_filter(&self) -> bool {
        self.content.has_wide_filter()
    }

    /// About the memory that the present pass holds.
    pub fn bytes(&self) -> usize {
        self.pass.as_ref().map_or(0, |pass| pass.bytes)
    }

    fn follow(&mut self, next: Arc<Snapshot>) -> Result<(), LdapError> {
        let before = std::mem::replace(&mut self.content, Content::new(next, &self.interest)?);
        if let Some(Position { fingerprint, cookie, has_lost_base, .. }) = &mut self.position {
            if !fingerprint.survives(&before, &self.content, &self.interest) {
                let message = "the reader's rights, or the rules that compute attributes, have changed";
                return Err(LdapError::new(ResultCode::SyncRefreshRequired, message));
            }
            *cookie = cookie.next(self.content.commit(), fingerprint);
            *has_lost_base = before.loses_base_in(&self.content, &self.interest);
        }
        let tasks = persist::tasks(&before, &self.content, &self.interest)?;
        self.pass = Some(Pass::new(Start::Commit(Box::new(before)), tasks, Limits::default()));
        Ok(())
    }

    fn too_slow(&self) -> LdapError {
        let code =
            if self.position.is_some() { ResultCode::SyncRefreshRequired } else { ResultCode::AdminLimitExceeded };
        LdapError::new(code, "the client has fallen too far behind the changes")
    }
}
