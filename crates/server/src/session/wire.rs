//! A connection's bytes: what has come and is not yet taken, and what is to go and is not yet sent.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use alder_protocol::{WireError, frame_length};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::time::{Instant, timeout};

/// What an idle connection keeps of each buffer.
const RESTING_BYTES: usize = 4096;
/// With this much unsent, the session makes no more until the client has taken some.
const FULL_BYTES: usize = 64 << 10;
/// A client that sends this much of a request has made headway, and its time begins anew.
const HEADWAY_BYTES: usize = 64 << 10;
const TIME_TO_CLOSE: Duration = Duration::from_secs(1);

pub trait Duplex: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Duplex for T {}

pub type Stream = Box<dyn Duplex>;

#[derive(Default)]
pub struct Input {
    buffer: Vec<u8>,
    taken: usize,
    filled: usize,
    /// When the session began to wait for more of an unfinished request.
    pub awaited_since: Option<Instant>,
    /// The client will send nothing more.
    pub has_ended: bool,
}

#[derive(Default)]
pub struct Output {
    pub buffer: Vec<u8>,
    sent: usize,
    seen: usize,
}

impl Input {
    /// The next message, once all of it is here. One that is too large is refused from its header.
    pub fn take_frame(&mut self, max_bytes: usize) -> Result<Option<&[u8]>, WireError> {
        let waiting = &self.buffer[self.taken..self.filled];
        let frame = frame_length(waiting, max_bytes)?.and_then(|length| waiting.get(..length));
        if let Some(frame) = frame {
            (self.taken, self.awaited_since) = (self.taken + frame.len(), None);
        }
        Ok(frame)
    }

    /// Whether all of the next message is here, and it is longer than this.
    pub fn has_frame_over(&self, bytes: usize) -> bool {
        let waiting = &self.buffer[self.taken..self.filled];
        waiting.len() > bytes && matches!(frame_length(waiting, waiting.len()), Ok(Some(length)) if length > bytes)
    }

    pub fn bytes(&self) -> usize {
        self.buffer.capacity()
    }

    pub fn is_empty(&self) -> bool {
        self.taken == self.filled
    }

    /// The buffer grows with what really arrives, never with what a header claims.
    pub fn poll_fill(&mut self, stream: &mut Stream, context: &mut Context) -> Poll<io::Result<()>> {
        self.buffer.copy_within(self.taken..self.filled, 0);
        (self.filled, self.taken) = (self.filled - self.taken, 0);
        if self.filled == self.buffer.len() {
            self.buffer.resize(RESTING_BYTES.max(self.filled * 2), 0);
        } else if self.filled == 0 && self.buffer.len() > RESTING_BYTES {
            self.buffer = vec![0; RESTING_BYTES];
        }
        let mut room = ReadBuf::new(&mut self.buffer[self.filled..]);
        match ready!(Pin::new(stream).poll_read(context, &mut room)) {
            // Many clients close a TLS connection without saying so first. Messages carry their own length.
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {}
            outcome => outcome?,
        }
        if self.filled % HEADWAY_BYTES + room.filled().len() >= HEADWAY_BYTES {
            self.awaited_since = None;
        }
        self.filled += room.filled().len();
        self.has_ended = room.filled().is_empty();
        Poll::Ready(Ok(()))
    }
}

impl Output {
    pub fn is_empty(&self) -> bool {
        self.buffer.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.buffer.len() >= FULL_BYTES
    }

    /// What has been added since the last call.
    pub fn take_unseen(&mut self) -> &[u8] {
        self.buffer.get(std::mem::replace(&mut self.seen, self.buffer.len())..).unwrap_or_default()
    }

    /// Ready when some bytes have gone. The buffer is emptied once all have, and the stream has passed them on.
    pub fn poll_send(&mut self, stream: &mut Stream, context: &mut Context) -> Poll<io::Result<()>> {
        let sent_before = self.sent;
        if self.sent < self.buffer.len() {
            match ready!(Pin::new(&mut *stream).poll_write(context, &self.buffer[self.sent..]))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                count => self.sent += count,
            }
        }
        if self.sent == self.buffer.len() && Pin::new(stream).poll_flush(context)?.is_ready() {
            self.buffer.clear();
            (self.sent, self.seen) = (0, 0);
            return Poll::Ready(Ok(()));
        }
        if self.sent > sent_before { Poll::Ready(Ok(())) } else { Poll::Pending }
    }

    /// Gives back the memory that a large answer took.
    pub fn rest(&mut self) {
        if self.is_empty() && self.buffer.capacity() > RESTING_BYTES * 2 {
            self.buffer = Vec::new();
        }
    }

    /// Sends what is left and closes. Closing with input unread would reset the connection, and lose the last answer.
    pub async fn close(self, mut stream: Stream) {
        let _ = timeout(TIME_TO_CLOSE, async {
            stream.write_all(&self.buffer[self.sent..]).await?;
            stream.shutdown().await?;
            tokio::io::copy(&mut stream.take(16 << 20), &mut tokio::io::sink()).await
        })
        .await;
    }
}
