use std::time::{Duration, Instant};

use alder_acl::Requester;
use alder_model::request::SearchRequest;
use alder_model::{LdapError, ResultCode};

use crate::AccountLimits;
use crate::config::Config;

/// The limits of one search, or of one page. The server's do not bind the root DN; the client's own do.
#[derive(Debug)]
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

    pub fn check_time(&self, now: Instant) -> Result<(), LdapError> {
        match self.deadline {
            Some(deadline) if now >= deadline => {
                Err(LdapError::new(ResultCode::TimeLimitExceeded, "the time limit has passed"))
            }
            _ => Ok(()),
        }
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
