//! A client's write that sets or removes a password: the policy's verdict, the hashes, and the account's new state.

mod state;

use alder_acl::Identity;
use alder_model::request::{Modification, ModifyKind};
use alder_model::{AttrId, Attribute, Entry, LdapError, PasswordFault, RawAttribute, ResultCode};
use alder_storage::StoredEntry;

use super::login::MARK;
use super::quality::Weakness;
use super::secrets::{count_clear, holds_passwords, is_user_password, scheme_for};
use super::{Hashes, PasswordPolicy, time_of, time_value};
use crate::{State, Write, password};

/// Each one may take a core for a while.
const MAX_CLEAR_PASSWORDS: usize = 16;

/// One write to one account.
pub struct PasswordChange<'a> {
    state: State<'a>,
    /// As it is, or for an add as it was asked for.
    account: &'a StoredEntry,
    policy: &'a PasswordPolicy,
    is_own: bool,
    is_by_administrator: bool,
    is_permissive: bool,
    now: i64,
    hashes: &'a mut Hashes,
}

#[derive(Debug, thiserror::Error)]
enum ChangeError {
    #[error("users may not change their own password")]
    NotAllowed,
    #[error("the password was changed too recently to be changed again")]
    TooYoung,
    #[error("only a password administrator may store a password that is already hashed")]
    Hashed,
    #[error("the password {0}")]
    Weak(Weakness),
    #[error("the password has been used before")]
    InHistory,
    #[error("one request may hold at most {MAX_CLEAR_PASSWORDS} clear passwords")]
    TooMany,
    #[error("the old password is wrong")]
    WrongOldPassword,
}

impl From<ChangeError> for LdapError {
    fn from(cause: ChangeError) -> Self {
        let (code, password_fault) = match cause {
            ChangeError::NotAllowed => (ResultCode::UnwillingToPerform, Some(PasswordFault::ChangeNotAllowed)),
            ChangeError::TooYoung => (ResultCode::ConstraintViolation, Some(PasswordFault::TooYoung)),
            ChangeError::Hashed | ChangeError::Weak(_) => {
                (ResultCode::ConstraintViolation, Some(PasswordFault::InsufficientQuality))
            }
            ChangeError::InHistory => (ResultCode::ConstraintViolation, Some(PasswordFault::InHistory)),
            ChangeError::TooMany => (ResultCode::AdminLimitExceeded, None),
            ChangeError::WrongOldPassword => (ResultCode::InvalidCredentials, None),
        };
        Self { password_fault, ..Self::new(code, cause) }
    }
}

impl<'a> PasswordChange<'a> {
    pub fn new(write: &'a Write, account: &'a StoredEntry, author: &Identity, hashes: &'a mut Hashes) -> Self {
        let (state, now) = (write.state(), write.now().as_second());
        let (policy, is_own) = (state.policy_of(account), author.dn() == Some(account.dn()));
        Self {
            state,
            account,
            policy,
            is_own,
            is_by_administrator: policy.is_administrator(author, state),
            is_permissive: write.manner.is_permissive,
            now,
            hashes,
        }
    }

    pub fn require_old_password(&mut self, old: &[u8]) -> Result<(), LdapError> {
        let matches = stored(self.account, AttrId::USER_PASSWORD).any(|stored| self.hashes.verify(old, stored));
        if matches { Ok(()) } else { Err(ChangeError::WrongOldPassword.into()) }
    }

    /// Makes the attributes of a new entry ready to store. False if they were so already.
    pub fn amend_add(mut self, attributes: &mut Vec<RawAttribute>) -> Result<bool, LdapError> {
        let given: Vec<_> = attributes.iter().collect();
        let mut is_amended = self.count_clear(&given)? > 0;
        self.check_values(&given)?;
        attributes.iter_mut().try_for_each(|attribute| self.hash(attribute))?;

        let end = self.policy.expiry.as_ref().map(|expiry| self.now + expiry.max_age);
        if let Some(end) = self.policy.must_change.then_some(MARK).or(end)
            && self.account.has(AttrId::USER_PASSWORD)
            && !self.account.has(AttrId::PASSWORD_EXPIRATION_TIME)
        {
            attributes.push(self.attribute(AttrId::PASSWORD_EXPIRATION_TIME, [time_value(end)]));
            is_amended = true;
        }
        self.hashes.require_answers().map(|()| is_amended)
    }

    /// Makes the changes ready to apply, and adds those to the account's state.
    pub fn amend_modify(mut self, changes: &mut Vec<Modification>) -> Result<(), LdapError> {
        let schema = self.state.schema();
        self.count_clear(&changes.iter().map(|change| &change.attribute).collect::<Vec<_>>())?;
        let is_change = changes.iter().any(|change| is_user_password(&change.attribute, schema));
        if is_change {
            let brought = changes.iter().filter(|change| change.kind != ModifyKind::Delete);
            let brought: Vec<_> = brought.map(|change| &change.attribute).collect();
            self.check_turn()?;
            self.check_values(&brought)?;
            self.check_history(&brought)?;
        }
        for Modification { kind, attribute } in changes.iter_mut() {
            if *kind == ModifyKind::Delete || (*kind == ModifyKind::Add && self.is_permissive) {
                self.find_stored(attribute);
            }
            if *kind != ModifyKind::Delete {
                self.hash(attribute)?;
            }
        }
        if changes.iter().any(|change| is_user_password(&change.attribute, schema) && !self.is_skipped(change)) {
            let state = self.new_state().into_iter();
            changes.extend(state.map(|attribute| Modification { kind: ModifyKind::Replace, attribute }));
        }
        self.hashes.require_answers()
    }

    fn count_clear(&self, given: &[&RawAttribute]) -> Result<usize, ChangeError> {
        let count = count_clear(given.iter().copied(), self.state.schema());
        if count > MAX_CLEAR_PASSWORDS { Err(ChangeError::TooMany) } else { Ok(count) }
    }

    fn check_turn(&self) -> Result<(), ChangeError> {
        if self.is_by_administrator || (self.is_own && self.policy.demands_change(self.account)) {
            return Ok(());
        }
        if self.is_own && !self.policy.allows_own_change {
            return Err(ChangeError::NotAllowed);
        }
        let earliest = time_of(self.account, AttrId::PASSWORD_ALLOW_CHANGE_TIME).filter(|_| self.policy.min_age > 0);
        if earliest.is_some_and(|earliest| self.now < earliest) { Err(ChangeError::TooYoung) } else { Ok(()) }
    }

    fn check_values(&self, brought: &[&RawAttribute]) -> Result<(), ChangeError> {
        let schema = self.state.schema();
        let personal = || {
            let kinds = self.policy.quality.personal_attributes(schema);
            let is_personal =
                |given: &&&RawAttribute| schema.describe(&given.name).is_ok_and(|it| kinds.contains(it.id));
            let given = brought.iter().filter(is_personal).flat_map(|given| &given.values).map(Vec::as_slice);
            let present = self.account.attributes_where(|id| kinds.contains(id)).flat_map(Attribute::values);
            present.map(|value| value.raw).chain(given).collect::<Vec<_>>()
        };
        for value in self.passwords_to_check(brought) {
            match password::is_hashed(value) {
                true if self.state.settings().allows_hashed_passwords => {}
                true => return Err(ChangeError::Hashed),
                false => self.policy.quality.check(value, personal).map_err(ChangeError::Weak)?,
            }
        }
        Ok(())
    }

    fn check_history(&mut self, brought: &[&RawAttribute]) -> Result<(), ChangeError> {
        let Some(kept) = self.policy.history else { return Ok(()) };
        let earlier = state::earlier_passwords(self.account, kept);
        let used: Vec<_> = stored(self.account, AttrId::USER_PASSWORD).chain(earlier).collect();
        for value in self.passwords_to_check(brought) {
            let is_hashed = password::is_hashed(value);
            if used.iter().any(|used| if is_hashed { value == *used } else { self.hashes.verify(value, used) }) {
                return Err(ChangeError::InHistory);
            }
        }
        Ok(())
    }

    fn passwords_to_check<'r>(&self, brought: &[&'r RawAttribute]) -> Vec<&'r [u8]> {
        let is_checked =
            |given: &&&RawAttribute| !self.is_by_administrator && is_user_password(given, self.state.schema());
        brought.iter().filter(is_checked).flat_map(|given| &given.values).map(Vec::as_slice).collect()
    }

    fn hash(&mut self, attribute: &mut RawAttribute) -> Result<(), LdapError> {
        let Some(scheme) = scheme_for(&attribute.name, self.policy, self.state) else { return Ok(()) };
        for value in attribute.values.iter_mut().filter(|value| !password::is_hashed(value)) {
            *value = self.hashes.hash(value, scheme, self.state.settings().password_iterations)?;
        }
        Ok(())
    }

    /// Whether a permissive modify passes over all of it. The old password must not gain a new life by that.
    fn is_skipped(&self, Modification { kind, attribute }: &Modification) -> bool {
        let stored = || self.account.values_named(&attribute.name, self.state.schema());
        let is_stored = |value: &Vec<u8>| stored().any(|stored| stored.raw == value.as_slice());
        match kind {
            _ if !self.is_permissive => false,
            ModifyKind::Add => attribute.values.iter().all(is_stored),
            ModifyKind::Delete if attribute.values.is_empty() => stored().next().is_none(),
            ModifyKind::Delete => !attribute.values.iter().any(is_stored),
            ModifyKind::Replace | ModifyKind::Increment => false,
        }
    }

    /// A clear password becomes the stored hash that it matches.
    fn find_stored(&mut self, attribute: &mut RawAttribute) {
        if !holds_passwords(attribute, self.state.schema()) {
            return;
        }
        for value in attribute.values.iter_mut().filter(|value| !password::is_hashed(value)) {
            let mut stored = self.account.values_named(&attribute.name, self.state.schema());
            if let Some(stored) = stored.find(|stored| self.hashes.verify(value, stored.raw)) {
                *value = stored.raw.to_vec();
            }
        }
    }

    fn attribute(&self, id: AttrId, values: impl IntoIterator<Item = impl Into<Vec<u8>>>) -> RawAttribute {
        RawAttribute::new(self.state.schema().attribute(id).name(), values)
    }
}

fn stored(entry: &Entry, id: AttrId) -> impl Iterator<Item = &[u8]> {
    entry.values(id).map(|value| value.raw)
}
