//! Change feeds. Each runs on a task of its own, and hands whole messages to its session as fast as that takes them.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Context, Poll};

use alder_directory::feed::Feed;
use alder_directory::search::SearchOptions;
use alder_model::control::FeedRequest;
use alder_model::request::SearchRequest;
use alder_model::{LdapError, ResultCode};
use alder_protocol::{MessageId, ResponseKind, control, encode_result, oid};
use tokio::sync::mpsc;
use tokio::task::{self, JoinHandle};

use super::Session;
use super::controls::Controls;
use super::feed_messages::Messages;
use crate::admission::{Booking, Work};
use crate::server::Server;

const MAX_FEEDS: usize = 16;
/// The session books this much for each feed, and the feed itself any more.
pub(super) const ALLOWANCE_BYTES: usize = 16 << 10;

/// Dropping it ends the feed.
pub(super) struct Running {
    pub id: MessageId,
    pub persists: bool,
    chunks: mpsc::Receiver<Chunk>,
    task: JoinHandle<()>,
}

struct Chunk {
    messages: Vec<u8>,
    /// Whether it ends with the result.
    is_last: bool,
}

/// What a feed needs to book its memory.
struct Account {
    server: Arc<Server>,
    booking: Booking,
    is_root: bool,
    request_bytes: usize,
}

/// What kind of feed the controls of a search ask for, if any.
pub(super) fn requested(controls: &Controls) -> Result<Option<FeedRequest>, LdapError> {
    let sync = controls.parse(oid::SYNC_REQUEST, control::sync_request)?;
    match (sync, controls.parse(oid::PERSISTENT_SEARCH, control::persistent_search)?) {
        (Some(_), Some(_)) => Err(LdapError::new(
            ResultCode::ProtocolError,
            "a search cannot have both the sync request control and the persistent search control",
        )),
        (sync, persistent) => Ok(sync.or(persistent)),
    }
}

impl Session {
    pub(super) fn start_feed(
        &mut self,
        id: MessageId,
        request: SearchRequest,
        options: SearchOptions,
        kind: FeedRequest,
        controls: &Controls,
    ) -> Result<(), LdapError> {
        if self.feeds.len() >= MAX_FEEDS {
            let message = format_args!("a connection may have at most {MAX_FEEDS} change feeds");
            return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
        }
        let (persists, types_only) = (kind.persists(), request.types_only);
        let feed = self.server.directory.feed(request, options, kind, self.requester_for(controls)?)?;
        let (booking, is_root) = (self.booking.another(), self.requester.is_root());
        let account = Account { server: Arc::clone(&self.server), booking, is_root, request_bytes: self.request_bytes };
        account.hold(0)?;
        let (sender, chunks) = mpsc::channel(1);
        let messages = Messages::new(id, persists, types_only);
        self.feeds.push(Running { id, persists, chunks, task: tokio::spawn(serve(feed, messages, account, sender)) });
        Ok(())
    }

    /// Takes a chunk from each feed that has one, unless the client has yet to read. Returns whether there was any.
    pub(super) fn poll_feeds(&mut self, context: &mut Context) -> bool {
        if self.feeds.is_empty() || self.output.is_full() {
            return false;
        }
        let (earlier, buffer) = (self.output.buffer.len(), &mut self.output.buffer);
        self.feeds.retain_mut(|feed| match feed.chunks.poll_recv(context) {
            Poll::Pending => true,
            Poll::Ready(Some(Chunk { messages, is_last })) => {
                buffer.extend(messages);
                !is_last
            }
            Poll::Ready(None) => {
                encode_result(buffer, feed.id, ResponseKind::SearchDone, Err(&failure()), &[]);
                false
            }
        });
        buffer.len() > earlier
    }

    /// A feed has the rights of the one who started it, so it cannot outlast a bind.
    pub(super) fn end_feeds(&mut self) {
        for feed in std::mem::take(&mut self.feeds) {
            let cause = LdapError::new(ResultCode::Canceled, "a bind has ended the change feed");
            self.answer(feed.id, ResponseKind::SearchDone, Err(cause), &[]);
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Account {
    fn hold(&self, bytes: usize) -> Result<(), LdapError> {
        let limit = || self.server.directory.glance().settings().clients.memory_bytes;
        let bytes = (self.request_bytes + bytes).saturating_sub(ALLOWANCE_BYTES);
        Ok(self.booking.hold(if self.is_root { 0 } else { bytes }, limit)?)
    }
}

async fn serve(feed: Feed, mut messages: Messages, account: Account, session: mpsc::Sender<Chunk>) {
    let outcome = follow(feed, &mut messages, &account, &session).await;
    let Messages { id, mut buffer, done, .. } = messages;
    let outcome = outcome.as_ref().map(|()| ResultCode::Success);
    encode_result(&mut buffer, id, ResponseKind::SearchDone, outcome, done.as_slice());
    let _ = session.send(Chunk { messages: buffer, is_last: true }).await;
}

async fn follow(
    mut feed: Feed,
    messages: &mut Messages,
    account: &Account,
    session: &mpsc::Sender<Chunk>,
) -> Result<(), LdapError> {
    let turn = account.booking.place().turn(Work::Refresh).await;
    let planning = task::spawn_blocking(move || {
        feed.prepare();
        drop(turn);
        feed
    });
    let mut feed = planning.await.map_err(|_| failure())?;
    while poll_fn(|context| feed.poll_work(context)).await? {
        match feed.has_wide_filter() {
            true => account.booking.place().aside(|| feed.run(messages)).await?,
            false => feed.run(messages)?,
        }
        let chunk = Chunk { messages: std::mem::take(&mut messages.buffer), is_last: false };
        // No cookie may follow entries that were dropped.
        account.hold(feed.bytes() + chunk.messages.capacity()).inspect_err(|_| messages.done = None)?;
        if chunk.messages.is_empty() {
            task::yield_now().await;
        } else {
            session.send(chunk).await.map_err(|_| failure())?;
            // The chunk is booked here until the session has taken it.
            session.reserve().await.map_err(|_| failure())?;
            account.hold(feed.bytes())?;
        }
    }
    Ok(())
}

fn failure() -> LdapError {
    LdapError::new(ResultCode::Other, "the change feed failed")
}
