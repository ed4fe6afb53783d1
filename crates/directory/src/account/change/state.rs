//! What a new password does to the state of its account: expiry, lockout and history.

use alder_model::{AttrId, Entry, RawAttribute};

use super::{PasswordChange, stored};
use crate::account::login::{MARK, UNMARKED};
use crate::account::{time_of, time_value};

/// A value of `passwordHistory` is a time of this length, and then a stored password.
const HISTORY_TIME_BYTES: usize = "19700101000000Z".len();

impl PasswordChange<'_> {
    pub(super) fn new_state(&self) -> Vec<RawAttribute> {
        let (policy, now) = (self.policy, self.now);
        let is_reset = policy.must_change && self.is_by_administrator && !self.is_own;
        let was_marked = time_of(self.account, AttrId::PASSWORD_EXPIRATION_TIME) == Some(MARK);
        let end = policy.expiry.as_ref().map(|expiry| now + expiry.max_age);
        let end = is_reset.then_some(MARK).or(end).or((policy.must_change || was_marked).then_some(UNMARKED));
        let reset = is_reset.then_some("TRUE").or(self.account.has(AttrId::PWD_RESET).then_some("FALSE"));
        let zero = || "0".to_owned();
        let values = [
            (AttrId::PASSWORD_EXPIRATION_TIME, end.map(time_value)),
            (AttrId::PASSWORD_EXP_WARNED, end.map(|_| zero())),
            (AttrId::PASSWORD_GRACE_USER_TIME, Some(zero())),
            (AttrId::PWD_RESET, reset.map(String::from)),
            (AttrId::PASSWORD_RETRY_COUNT, policy.lockout.as_ref().map(|_| zero())),
            (AttrId::PASSWORD_ALLOW_CHANGE_TIME, (policy.min_age > 0).then(|| time_value(now + policy.min_age))),
            (AttrId::PWD_UPDATE_TIME, policy.tracks_update_time.then(|| time_value(now))),
        ];
        let values = values.into_iter().filter_map(|(id, value)| Some(self.attribute(id, [value?])));
        values.chain(policy.history.map(|kept| self.new_history(kept))).collect()
    }

    fn new_history(&self, kept: usize) -> RawAttribute {
        let time = time_value(self.now);
        let leaving = stored(self.account, AttrId::USER_PASSWORD).map(|old| [time.as_bytes(), old].concat());
        let leaving: Vec<_> = leaving.collect();
        let earlier = stored(self.account, AttrId::PASSWORD_HISTORY).filter(|old| leaving.iter().all(|new| new != old));
        let all = earlier.chain(leaving.iter().map(Vec::as_slice)).collect();
        self.attribute(AttrId::PASSWORD_HISTORY, newest(all, kept))
    }
}

/// The last `count` of those in the history, as they were stored.
pub(super) fn earlier_passwords(account: &Entry, count: usize) -> impl Iterator<Item = &[u8]> {
    let history = newest(stored(account, AttrId::PASSWORD_HISTORY).collect(), count);
    history.into_iter().filter_map(|value| value.get(HISTORY_TIME_BYTES..))
}

/// Values of the same second keep the order in which they were stored.
fn newest(mut history: Vec<&[u8]>, count: usize) -> Vec<&[u8]> {
    history.sort_by_key(|value| value.get(..HISTORY_TIME_BYTES));
    history.split_off(history.len().saturating_sub(count))
}
