//! What the policy says to a bind, and what the bind leaves on the account. Nothing here hashes or writes.

use alder_model::{AttrId, Entry, LdapError, PasswordFault, PasswordWarning, ResultCode};
use alder_storage::StoredEntry;

use super::policy::{Expiry, Lockout, PasswordPolicy};
use super::{count_of, time_of, time_value};
use crate::State;

/// As `passwordExpirationTime`, marks a password that was reset. As `accountUnlockTime`, a lock without an end.
pub(super) const MARK: i64 = 0;
/// The `passwordExpirationTime` of a password that was chosen, not reset, while expiry was off.
pub(super) const UNMARKED: i64 = 1;

/// New values for attributes of the account.
pub type Updates = Vec<(AttrId, Vec<u8>)>;

/// What a client that has logged in should know.
#[derive(Debug, Clone, Copy, Default)]
pub struct Notice {
    pub warning: Option<PasswordWarning>,
    pub must_change_password: bool,
}

/// One account at one moment.
pub struct Account<'a> {
    state: State<'a>,
    entry: &'a StoredEntry,
    pub policy: &'a PasswordPolicy,
    now: i64,
    pub updates: Updates,
}

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// A wrong password, an unknown name and an entry without a password get the same answer.
    #[error("invalid credentials")]
    Invalid,
    #[error("the account is inactivated")]
    Inactivated,
    #[error("the account is locked after too many wrong passwords")]
    LockedOut,
    #[error("the account has been unused for longer than its inactivity limit")]
    Dormant,
    #[error("the password has expired")]
    Expired,
}

impl From<Refusal> for LdapError {
    fn from(cause: Refusal) -> Self {
        let (code, password_fault) = match cause {
            Refusal::Invalid => (ResultCode::InvalidCredentials, None),
            Refusal::Inactivated => (ResultCode::UnwillingToPerform, Some(PasswordFault::AccountLocked)),
            Refusal::LockedOut => (ResultCode::ConstraintViolation, Some(PasswordFault::AccountLocked)),
            Refusal::Dormant => (ResultCode::ConstraintViolation, None),
            Refusal::Expired => (ResultCode::InvalidCredentials, Some(PasswordFault::Expired)),
        };
        Self { password_fault, ..Self::new(code, cause) }
    }
}

impl<'a> Account<'a> {
    pub fn new(state: State<'a>, entry: &'a StoredEntry, now: i64) -> Self {
        Self { state, entry, policy: state.policy_of(entry), now, updates: Updates::new() }
    }

    pub fn counts_failures(&self) -> bool {
        self.policy.lockout.is_some()
    }

    /// Holds for every kind of bind.
    pub fn require_active(&self) -> Result<(), Refusal> {
        let is_inactivated = match self.state.view().computed(self.entry, AttrId::NS_ACCOUNT_LOCK) {
            Some(values) => values.iter().any(|value| value.trim_ascii().eq_ignore_ascii_case(b"true")),
            None => self.entry.contains(AttrId::NS_ACCOUNT_LOCK, b"true"),
        };
        if is_inactivated {
            return Err(Refusal::Inactivated);
        }
        if self.state.config().activity.judge(self.entry, self.state, self.now).is_past_limit {
            return Err(Refusal::Dormant);
        }
        Ok(())
    }

    /// Comes before the password is looked at.
    pub fn require_open(&self) -> Result<(), Refusal> {
        self.require_active()?;
        let is_locked = |lockout: &Lockout| {
            let lasts = |end| end > self.now || (end == MARK && lockout.duration.is_none());
            count_of(self.entry, AttrId::PASSWORD_RETRY_COUNT) >= lockout.max_failures
                && time_of(self.entry, AttrId::ACCOUNT_UNLOCK_TIME).is_some_and(lasts)
        };
        if self.policy.lockout.as_ref().is_some_and(is_locked) { Err(Refusal::LockedOut) } else { Ok(()) }
    }

    pub fn wrong_password(&mut self) -> Refusal {
        let Some(lockout) = &self.policy.lockout else { return Refusal::Invalid };
        let still_count = time_of(self.entry, AttrId::RETRY_COUNT_RESET_TIME).is_some_and(|end| end > self.now);
        let earlier = if still_count { count_of(self.entry, AttrId::PASSWORD_RETRY_COUNT) } else { 0 };
        let failures = earlier.saturating_add(1);
        self.set(AttrId::PASSWORD_RETRY_COUNT, failures.to_string());
        if failures == 1 {
            self.set(AttrId::RETRY_COUNT_RESET_TIME, time_value(self.now + lockout.failures_count_for));
        }
        if failures < lockout.max_failures {
            return Refusal::Invalid;
        }
        let end = lockout.duration.map_or(MARK, |duration| self.now + duration);
        self.set(AttrId::ACCOUNT_UNLOCK_TIME, time_value(end));
        if lockout.is_legacy { Refusal::Invalid } else { Refusal::LockedOut }
    }

    pub fn right_password(&mut self) -> Result<Notice, Refusal> {
        if self.counts_failures() && count_of(self.entry, AttrId::PASSWORD_RETRY_COUNT) > 0 {
            self.set(AttrId::PASSWORD_RETRY_COUNT, "0");
        }
        let must_change_password = self.policy.demands_change(self.entry);
        let warning = match &self.policy.expiry {
            Some(expiry) if must_change_password => Some(PasswordWarning::SecondsLeft(expiry.warning)),
            Some(expiry) => self.check_expiry(expiry)?,
            None => None,
        };
        self.record_login();
        Ok(Notice { warning, must_change_password })
    }

    pub fn record_login(&mut self) {
        if self.state.config().activity.judge(self.entry, self.state, self.now).is_to_record {
            self.set(AttrId::LAST_LOGIN_TIME, time_value(self.now));
        }
    }

    fn check_expiry(&mut self, expiry: &Expiry) -> Result<Option<PasswordWarning>, Refusal> {
        let Some(end) = time_of(self.entry, AttrId::PASSWORD_EXPIRATION_TIME) else {
            self.set(AttrId::PASSWORD_EXPIRATION_TIME, time_value(self.now + expiry.max_age));
            self.set(AttrId::PASSWORD_EXP_WARNED, "0");
            return Ok(None);
        };
        let (has_no_date, left) = (end == MARK || end == UNMARKED, end.saturating_sub(self.now));
        if left <= 0 && !has_no_date {
            let used = count_of(self.entry, AttrId::PASSWORD_GRACE_USER_TIME);
            if used >= expiry.grace_logins {
                return Err(Refusal::Expired);
            }
            self.set(AttrId::PASSWORD_GRACE_USER_TIME, (used + 1).to_string());
            return Ok(Some(PasswordWarning::GraceLoginsLeft(expiry.grace_logins - used - 1)));
        }
        // Whoever is warned for the first time gets the whole period of warning.
        if has_no_date || (left <= expiry.warning && count_of(self.entry, AttrId::PASSWORD_EXP_WARNED) == 0) {
            self.set(AttrId::PASSWORD_EXPIRATION_TIME, time_value(self.now + expiry.warning));
            self.set(AttrId::PASSWORD_EXP_WARNED, "1");
            return Ok(Some(PasswordWarning::SecondsLeft(expiry.warning)));
        }
        Ok((left <= expiry.warning || expiry.always_warns).then_some(PasswordWarning::SecondsLeft(left)))
    }

    fn set(&mut self, id: AttrId, value: impl Into<Vec<u8>>) {
        self.updates.push((id, value.into()));
    }
}

impl PasswordPolicy {
    /// Whether the account's password is good only for choosing a new one.
    pub(crate) fn demands_change(&self, account: &Entry) -> bool {
        self.must_change && time_of(account, AttrId::PASSWORD_EXPIRATION_TIME) == Some(MARK)
    }
}
