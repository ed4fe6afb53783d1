//! The loop that moves a session's bytes and operations along. A short read is done on this task from start to end.

use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use alder_model::{LdapError, ResultCode};
use alder_protocol::encode_notice_of_disconnection;
use tokio::time::{Instant, Sleep, sleep, timeout};

use super::{Peer, Session, Stream, Turn};
use crate::server::Server;
use crate::{certificate, tls};

const TIME_FOR_HANDSHAKE: Duration = Duration::from_secs(30);
const NO_TIME_LIMIT: Duration = Duration::from_secs(10 * 365 * 86400);

pub async fn serve(server: Arc<Server>, stream: Stream, peer: Peer, is_tls: bool) {
    if let Err(cause) = converse(Session::new(server, peer), stream, is_tls).await {
        use io::ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
        match cause.kind() {
            BrokenPipe | ConnectionReset | UnexpectedEof => tracing::debug!("lost the connection from {peer}: {cause}"),
            _ => tracing::warn!("lost the connection from {peer}: {cause}"),
        }
    }
}

async fn converse(mut session: Session, mut stream: Stream, starts_with_tls: bool) -> io::Result<()> {
    let mut turn = if starts_with_tls { Turn::StartTls } else { session.run(&mut stream).await? };
    while let Turn::StartTls = turn {
        // Boxed, because the handshake's state would otherwise be part of every plain connection.
        stream = timeout(TIME_FOR_HANDSHAKE, Box::pin(session.start_tls(stream))).await??;
        turn = session.run(&mut stream).await?;
    }
    if let Turn::Disconnect(cause) = turn {
        tracing::warn!("disconnected {}: {}", session.peer, cause.message.escape_debug());
        encode_notice_of_disconnection(&mut session.output.buffer, &cause);
    }
    let output = std::mem::take(&mut session.output);
    drop(session);
    Box::pin(output.close(stream)).await;
    Ok(())
}

impl Session {
    async fn run(&mut self, stream: &mut Stream) -> io::Result<Turn> {
        let mut alarm = pin!(sleep(NO_TIME_LIMIT));
        loop {
            if let Some(address) = self.address_to_name() {
                Box::pin(self.seek_host_name(address)).await;
            }
            if let Some(turn) = self.start_requests() {
                self.watch_responses();
                return Ok(turn);
            }
            if self.can_continue_a_search() {
                self.pace.before_next_slice().await;
                self.continue_a_search();
            }
            let is_done = self.is_idle() && self.feeds.iter().all(|feed| feed.persists);
            if self.input.has_ended && is_done && self.held.is_none() && self.output.is_empty() {
                return Ok(Turn::Close);
            }

            let can_start_more = !self.output.is_full() && self.can_start_held();
            if can_start_more || self.can_continue_a_search() {
                poll_fn(|context| Poll::Ready(self.poll_events(stream, context)?).map(|_| io::Result::Ok(()))).await?;
                if can_start_more {
                    tokio::task::yield_now().await;
                }
                continue;
            }
            let mut deadline = None;
            let waited = poll_fn(|context| {
                if self.poll_events(stream, context)?.is_ready() {
                    return Poll::Ready(io::Result::Ok(true));
                }
                let deadline =
                    *deadline.get_or_insert_with(|| Instant::now() + self.patience().unwrap_or(NO_TIME_LIMIT));
                poll_deadline(alarm.as_mut(), deadline, context).map(|()| Ok(false))
            });
            if !waited.await? {
                return Ok(self.out_of_patience());
            }
        }
    }

    /// Ready when an operation has ended, or bytes have gone or come.
    fn poll_events(&mut self, stream: &mut Stream, context: &mut Context) -> Poll<io::Result<()>> {
        let mut has_news = false;
        while let Some(pending) = self.pending.front_mut()
            && let Poll::Ready(completion) = Pin::new(&mut pending.outcome).poll(context)
        {
            let (id, kind) = (pending.id, pending.kind);
            self.pending.pop_front();
            match completion {
                Ok(complete) => complete(self),
                Err(_) => self.answer(id, kind, Err(LdapError::new(ResultCode::Other, "the operation failed")), &[]),
            }
            has_news = true;
        }
        // Requests that are already here come first, so that a client cannot make the buffer grow by sending more.
        let takes_input = !has_news && self.held.is_none() && !self.is_blocked() && !self.input.has_ended;
        has_news |= self.poll_feeds(context);
        if !self.output.is_empty() {
            self.watch_responses();
            has_news |= self.output.poll_send(stream, context)?.is_ready();
        }
        if takes_input {
            has_news |= self.input.poll_fill(stream, context)?.is_ready();
        }
        if self.is_idle() {
            self.output.rest();
        }
        if has_news { Poll::Ready(Ok(())) } else { Poll::Pending }
    }

    /// How long the client may now do nothing.
    fn patience(&self) -> Option<Duration> {
        let snapshot = self.server.directory.glance();
        if !self.output.is_empty() {
            return snapshot.settings().io_block_timeout;
        }
        self.limits
            .idle
            .unwrap_or(snapshot.settings().idle_timeout)
            .filter(|_| self.is_idle() && self.feeds.is_empty() && !self.requester.is_root())
    }

    fn out_of_patience(&self) -> Turn {
        if self.output.is_empty() {
            tracing::debug!(
                "closed the connection from {}: it was idle past its `nsIdleTimeout` or `nsslapd-idletimeout`",
                self.peer
            );
            return Turn::Close;
        }
        Turn::Disconnect(LdapError::new(
            ResultCode::Unavailable,
            "the client took no answer within `nsslapd-ioblocktimeout`",
        ))
    }

    async fn start_tls(&mut self, mut stream: Stream) -> io::Result<Stream> {
        while !self.output.is_empty() {
            poll_fn(|context| self.output.poll_send(&mut stream, context)).await?;
        }
        let secured = self.server.tls.accept(stream).await?;
        let (_, connection) = secured.get_ref();
        self.tls_ssf = Some(tls::strength(connection));
        self.certificate_subject =
            connection.peer_certificates().and_then(|chain| certificate::subject(chain.first()?));
        Ok(Box::new(secured))
    }
}

/// The alarm is moved only when it is due or would be late, since moving it for every request would cost a lock.
fn poll_deadline(mut alarm: Pin<&mut Sleep>, deadline: Instant, context: &mut Context) -> Poll<()> {
    if deadline < alarm.deadline() {
        alarm.as_mut().reset(deadline);
    }
    loop {
        ready!(alarm.as_mut().poll(context));
        if alarm.deadline() >= deadline {
            return Poll::Ready(());
        }
        alarm.as_mut().reset(deadline);
    }
}
