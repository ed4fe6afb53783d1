//! The part of an account that binds change.

use alder_model::{AttrId, Entry, Schema};
use alder_storage::StoredEntry;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::State;
use crate::account::login::{Account, Updates};

const ATTRIBUTES: [AttrId; 8] = [
    AttrId::USER_PASSWORD,
    AttrId::PASSWORD_RETRY_COUNT,
    AttrId::RETRY_COUNT_RESET_TIME,
    AttrId::ACCOUNT_UNLOCK_TIME,
    AttrId::PASSWORD_EXPIRATION_TIME,
    AttrId::PASSWORD_EXP_WARNED,
    AttrId::PASSWORD_GRACE_USER_TIME,
    AttrId::LAST_LOGIN_TIME,
];

/// An entry's values of [`ATTRIBUTES`].
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Standing([Vec<Vec<u8>>; ATTRIBUTES.len()]);

impl Standing {
    pub fn of(entry: &Entry) -> Self {
        Self(ATTRIBUTES.map(|id| entry.values(id).map(|value| value.raw.to_vec()).collect()))
    }

    pub fn with(mut self, updates: Updates) -> Self {
        for (id, value) in updates {
            if let Some((_, values)) = ATTRIBUTES.iter().zip(&mut self.0).find(|(known, _)| **known == id) {
                *values = vec![value];
            }
        }
        self
    }

    pub fn onto(&self, entry: &Entry, schema: &Schema) -> Entry {
        let mut editor = entry.edit(schema);
        for (id, values) in ATTRIBUTES.into_iter().zip(&self.0).filter(|(_, values)| !values.is_empty()) {
            editor.replace(&id.into(), values);
        }
        editor.finish()
    }

    /// Counts `failures` on an account that has changed since they were judged on `self`, as binds on another node
    /// change it. `None` if that was a new password or a cleared count, which win as if the failures had come first.
    pub fn recount(&self, failures: u32, account: &StoredEntry, state: State) -> Option<Self> {
        let mut standing = Self::of(account);
        let has_changed = |id| self.values(id) != standing.values(id);
        let has_no_count = standing.values(AttrId::PASSWORD_RETRY_COUNT).is_none_or(|count| count == [b"0"]);
        let is_cleared = has_changed(AttrId::PASSWORD_RETRY_COUNT) && has_no_count;
        if failures == 0 || is_cleared || has_changed(AttrId::USER_PASSWORD) {
            return None;
        }
        for _ in 0..failures {
            let entry = StoredEntry::new(account.id, account.parent, standing.onto(account, state.schema()));
            let mut account = Account::new(state, &entry, Timestamp::now().as_second());
            if account.require_open().is_err() {
                break;
            }
            account.wrong_password();
            standing = standing.with(account.updates);
        }
        Some(standing)
    }

    fn values(&self, id: AttrId) -> Option<&[Vec<u8>]> {
        let (_, values) = ATTRIBUTES.iter().zip(&self.0).find(|(known, _)| **known == id)?;
        (!values.is_empty()).then_some(values)
    }
}
