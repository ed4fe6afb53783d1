//! The loop that moves a session's bytes and operations along. A short read is done on this task from start to end.

use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use alder_model::{LdapError, ResultCode};
use alder_protocol::encode_notice_of_disconnection;
use tokio::time::{sleep, timeout};

use super::patience::{NO_TIME_LIMIT, poll_deadline};
use super::{Session, Stream, Turn};
use crate::admission::Place;
use crate::server::Server;
use crate::{certificate, tls};

const TIME_FOR_HANDSHAKE: Duration = Duration::from_secs(30);

pub async fn serve(server: Arc<Server>, stream: Stream, place: Arc<Place>, is_tls: bool) {
    let peer = place.peer;
    if let Err(cause) = converse(Session::new(server, place), stream, is_tls).await {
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
    let (output, _booking) = (std::mem::take(&mut session.output), Arc::clone(&session.booking));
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
            let turn = match self.is_at_a_large_request() {
                true => self.booking.place().aside(|| self.start_requests(true)).await,
                false => self.start_requests(false),
            };
            if let Some(turn) = turn {
                self.watch_responses();
                return Ok(turn);
            }
            if self.can_continue_a_search() {
                self.continue_a_search().await;
            }
            let can_start_more = self.can_start_held() || self.is_at_a_large_request();
            let is_done = self.is_idle() && self.feeds.iter().all(|feed| feed.persists) && !can_start_more;
            if self.input.has_ended && is_done && self.held.is_none() && self.output.is_empty() {
                return Ok(Turn::Close);
            }

            let (has_work, mut deadline) = (can_start_more || self.can_continue_a_search(), None);
            let ending = poll_fn(|context| {
                let has_news = self.poll_events(stream, context)?.is_ready();
                if let Err(cause) = self.book_memory() {
                    return Poll::Ready(io::Result::Ok(Some(self.out_of_memory(&cause))));
                }
                if has_news || has_work {
                    return Poll::Ready(Ok(None));
                }
                self.pace.begin_turn();
                let (deadline, awaited) = *deadline.get_or_insert_with(|| self.deadline());
                poll_deadline(alarm.as_mut(), deadline, context).map(|()| Ok(Some(self.out_of_patience(awaited))))
            });
            if let Some(turn) = ending.await? {
                return Ok(turn);
            }
            if can_start_more {
                tokio::task::yield_now().await;
                self.pace.begin_turn();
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
        let takes_input = !has_news && self.takes_input() && !self.is_at_a_large_request();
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
