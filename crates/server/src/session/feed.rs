//! Change feeds. Each runs on a task of its own, and hands whole messages to its session as fast as that takes them.

use std::borrow::Cow;
use std::future::poll_fn;
use std::task::{Context, Poll};

use alder_directory::feed::{Feed, FeedSink};
use alder_directory::search::{SearchOptions, Sink};
use alder_model::control::{ChangeType, Dereferenced, FeedRequest, Notice, RefreshPhase};
use alder_model::entry::Values;
use alder_model::request::SearchRequest;
use alder_model::{Dn, LdapError, ResultCode};
use alder_protocol::control::SyncInfo;
use alder_protocol::{
    Control, EntryEncoder, MessageId, ResponseKind, control, encode_result, encode_search_reference, oid,
};
use tokio::sync::{Semaphore, mpsc};
use tokio::task::{self, JoinHandle};

use super::Session;
use super::controls::Controls;

const MAX_FEEDS: usize = 16;
const CHUNK_BYTES: usize = 32 << 10;
const UUIDS_PER_MESSAGE: usize = 1024;

/// Planning a refresh may read the whole log, so only a few do at a time.
static PLANNERS: Semaphore = Semaphore::const_new(2);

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
        let (sender, chunks) = mpsc::channel(1);
        let messages =
            Messages { id, persists, types_only, buffer: Vec::new(), notice: None, present: Vec::new(), done: None };
        self.feeds.push(Running { id, persists, chunks, task: tokio::spawn(serve(feed, messages, sender)) });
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

async fn serve(feed: Feed, mut messages: Messages, session: mpsc::Sender<Chunk>) {
    let outcome = follow(feed, &mut messages, &session).await;
    let Messages { id, mut buffer, done, .. } = messages;
    let outcome = outcome.as_ref().map(|()| ResultCode::Success);
    encode_result(&mut buffer, id, ResponseKind::SearchDone, outcome, done.as_slice());
    let _ = session.send(Chunk { messages: buffer, is_last: true }).await;
}

async fn follow(mut feed: Feed, messages: &mut Messages, session: &mpsc::Sender<Chunk>) -> Result<(), LdapError> {
    let turn = PLANNERS.acquire().await;
    let planning = task::spawn_blocking(move || {
        feed.prepare();
        drop(turn);
        feed
    });
    let mut feed = planning.await.map_err(|_| failure())?;
    while poll_fn(|context| feed.poll_work(context)).await? {
        feed.run(messages)?;
        if messages.buffer.is_empty() {
            task::yield_now().await;
        } else {
            let chunk = Chunk { messages: std::mem::take(&mut messages.buffer), is_last: false };
            session.send(chunk).await.map_err(|_| failure())?;
        }
    }
    Ok(())
}

fn failure() -> LdapError {
    LdapError::new(ResultCode::Other, "the change feed failed")
}

/// Encodes what a feed has to tell.
struct Messages {
    id: MessageId,
    persists: bool,
    types_only: bool,
    buffer: Vec<u8>,
    notice: Option<Notice>,
    /// Those that wait for a message to fill.
    present: Vec<[u8; 16]>,
    /// For the result.
    done: Option<Control>,
}

impl Messages {
    fn flush_present(&mut self) {
        if !self.present.is_empty() {
            SyncInfo::Present(&std::mem::take(&mut self.present)).encode(&mut self.buffer, self.id);
        }
    }
}

impl Sink for Messages {
    fn entry<'a>(&mut self, dn: &Dn, attributes: impl Iterator<Item = (Cow<'a, str>, Values<'a>)>, _: &[Dereferenced]) {
        let (notice, mut encoder) = (self.notice.take(), EntryEncoder::begin(&mut self.buffer, self.id, dn.as_str()));
        attributes.for_each(|(name, values)| encoder.attribute(&name, values.map(|value| value.raw)));
        if let Some(Notice::State { csn: Some(csn), .. }) = &notice {
            encoder.attribute("entryCSN", (!self.types_only).then_some(csn.as_bytes()));
        }
        encoder.finish(notice.as_ref().map(control::notice).as_slice());
    }

    fn reference(&mut self, urls: &[String]) {
        encode_search_reference(&mut self.buffer, self.id, urls);
    }

    fn is_full(&self) -> bool {
        self.buffer.len() >= CHUNK_BYTES
    }
}

impl FeedSink for Messages {
    fn announce(&mut self, notice: Notice) {
        self.notice = Some(notice);
    }

    fn present(&mut self, uuid: [u8; 16]) {
        self.present.push(uuid);
        if self.present.len() == UUIDS_PER_MESSAGE {
            self.flush_present();
        }
    }

    fn deleted(&mut self, uuid: [u8; 16], dn: &str) {
        let state = control::notice(&Notice::State { change: ChangeType::Delete, uuid, csn: None });
        EntryEncoder::begin(&mut self.buffer, self.id, dn).finish(&[state]);
    }

    fn sweep(&mut self, cookie: &str) {
        self.flush_present();
        SyncInfo::EndOfPresents(cookie).encode(&mut self.buffer, self.id);
    }

    fn refreshed(&mut self, phase: RefreshPhase, cookie: &str) {
        self.flush_present();
        if self.persists {
            SyncInfo::Refreshed(phase, cookie).encode(&mut self.buffer, self.id);
        } else {
            self.done = Some(control::sync_done(phase, cookie));
        }
    }

    fn cookie(&mut self, cookie: &str) {
        SyncInfo::NewCookie(cookie).encode(&mut self.buffer, self.id);
    }
}
