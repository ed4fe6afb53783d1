//! How long a session waits for a client that is idle, takes no answer, or trickles a request.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use alder_model::{LdapError, ResultCode};
use tokio::time::{Instant, Sleep};

use super::{Session, Turn};

pub(super) const NO_TIME_LIMIT: Duration = Duration::from_secs(10 * 365 * 86400);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Awaited {
    AnyRequest,
    RestOfRequest,
    RoomForAnswer,
}

impl Session {
    /// Until when the client may now do nothing.
    pub(super) fn deadline(&mut self) -> (Instant, Awaited) {
        let (snapshot, now) = (self.server.directory.glance(), Instant::now());
        let settings = snapshot.settings();
        let io_block_timeout = settings.io_block_timeout.unwrap_or(NO_TIME_LIMIT);
        let deadline = if self.output.is_empty() {
            let may_time_out = self.is_idle() && self.feeds.is_empty() && !self.requester.is_root();
            let idle_timeout = self.limits.idle.unwrap_or(settings.idle_timeout).filter(|_| may_time_out);
            (now + idle_timeout.unwrap_or(NO_TIME_LIMIT), Awaited::AnyRequest)
        } else {
            (now + io_block_timeout, Awaited::RoomForAnswer)
        };
        if self.input.is_empty() || !self.takes_input() {
            return deadline;
        }
        deadline.min((*self.input.awaited_since.get_or_insert(now) + io_block_timeout, Awaited::RestOfRequest))
    }

    pub(super) fn out_of_patience(&self, awaited: Awaited) -> Turn {
        let fault = match awaited {
            Awaited::RestOfRequest => "did not finish its request",
            Awaited::RoomForAnswer => "took no answer",
            Awaited::AnyRequest => {
                tracing::debug!(
                    "closed the connection from {}: it was idle past its `nsIdleTimeout` or `nsslapd-idletimeout`",
                    self.peer
                );
                return Turn::Close;
            }
        };
        let message = format_args!("the client {fault} within `nsslapd-ioblocktimeout`");
        Turn::Disconnect(LdapError::new(ResultCode::Unavailable, message))
    }
}

/// The alarm is moved only when it is due or would be late, since moving it for every request would cost a lock.
pub(super) fn poll_deadline(mut alarm: Pin<&mut Sleep>, deadline: Instant, context: &mut Context) -> Poll<()> {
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
