use std::time::{Duration, Instant};

use alder_acl::Requester;
use alder_model::request::SearchRequest;
use alder_model::{LdapError, ResultCode};

use crate::AccountLimits;
use crate::config::Config;

const SLICE: Duration = Duration::from_micros(500);
const STEPS_BETWEEN_CLOCK_READINGS: u64 = 32;
/// A step of more comparisons or index keys than this would outlast a slice.
pub(super) const SHORT_STEP: u64 = 20_000;

/// The limits of one search, or of one page. The server's do not bind the root DN; the client's own do.
#[derive(Debug, Default)]
pub struct Limits {
    size: Option<u32>,
    look_through: Option<u32>,
    deadline: Option<Instant>,
}

impl Limits {
    pub fn new(
        request: &SearchRequest,
        is_paged: bool,
        requester: &Requester,
        own: AccountLimits,
        config: &Config,
    ) -> Self {
        let (settings, is_bound) = (&config.settings, !requester.is_root());
        let size = if is_paged { own.paged_size.or(settings.paged_size_limit) } else { None };
        let size = size.or(own.size).unwrap_or(settings.size_limit);
        let look_through = own.paged_look_through.filter(|_| is_paged).or(own.look_through);
        let time = own.time.unwrap_or(settings.time_limit);
        let asked = |limit: u32| Some(limit).filter(|limit| *limit > 0);
        let asked_time = asked(request.time_limit).map(|seconds| Duration::from_secs(seconds.into()));
        Self {
            size: least(asked(request.size_limit), size.filter(|_| is_bound)),
            look_through: look_through.unwrap_or(config.database.look_through_limit).filter(|_| is_bound),
            deadline: least(asked_time, time.filter(|_| is_bound)).map(|time| Instant::now() + time),
        }
    }

    /// Asked when there is one more entry to send.
    pub fn check_size(&self, returned: u64) -> Result<(), LdapError> {
        exceeded(self.size, returned, ResultCode::SizeLimitExceeded, "more entries match than the size limit of")
    }

    /// Asked when there is one more entry to examine.
    pub fn check_look_through(&self, examined: u64) -> Result<(), LdapError> {
        exceeded(
            self.look_through,
            examined,
            ResultCode::AdminLimitExceeded,
            "the search must examine more entries than the look-through limit of",
        )
    }

    pub fn size(&self) -> Option<u32> {
        self.size
    }

    pub fn slice(&self, follows_another: bool) -> Slice {
        Slice { deadline: self.deadline, end: None, steps: follows_another.into(), long_step: LongStep::NotAllowed }
    }
}

/// A stretch of work after which other operations get their turn.
pub struct Slice {
    deadline: Option<Instant>,
    end: Option<Instant>,
    steps: u64,
    pub(super) long_step: LongStep,
}

/// A long step gets a slice of its own, of which the caller is warned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LongStep {
    NotAllowed,
    Wanted,
    Allowed,
    Taken,
}

impl Slice {
    /// Whether a step with this much work may be taken now.
    pub(super) fn has_room_for(&mut self, work: Option<u64>) -> bool {
        let Some(work) = work else { return true };
        // The next step reads the clock.
        self.steps = 1;
        if work > SHORT_STEP {
            self.long_step = if self.long_step == LongStep::Allowed { LongStep::Taken } else { LongStep::Wanted };
        }
        self.long_step != LongStep::Wanted
    }

    /// Asked before each step. A search of one step never reads the clock.
    pub fn is_over(&mut self) -> Result<bool, LdapError> {
        self.steps += 1;
        if self.steps != 2 && !self.steps.is_multiple_of(STEPS_BETWEEN_CLOCK_READINGS) {
            return Ok(false);
        }
        let now = Instant::now();
        if self.deadline.is_some_and(|deadline| now >= deadline) {
            return Err(LdapError::new(ResultCode::TimeLimitExceeded, "the time limit has passed"));
        }
        Ok(self.long_step == LongStep::Taken || now > *self.end.get_or_insert(now + SLICE))
    }
}

fn least<T: Ord>(first: Option<T>, second: Option<T>) -> Option<T> {
    first.into_iter().chain(second).min()
}

fn exceeded(limit: Option<u32>, count: u64, code: ResultCode, message: &str) -> Result<(), LdapError> {
    match limit {
        Some(limit) if count >= limit.into() => Err(LdapError::new(code, format_args!("{message} {limit}"))),
        _ => Ok(()),
    }
}
