//! The Password Modify operation (RFC 3062).

use alder_acl::Requester;
use alder_model::request::{Modification, ModifyKind, ModifyRequest, WriteRequest};
use alder_model::{AttrId, Dn, LdapError, PasswordFault, RawAttribute, ResultCode};
use serde::{Deserialize, Serialize};

use crate::access::Access;
use crate::account::Hashes;
use crate::account::change::PasswordChange;
use crate::{State, Write, password};

#[derive(Serialize, Deserialize)]
pub struct PasswordRequest {
    account: String,
    old: Option<Vec<u8>>,
    new: Vec<u8>,
    is_generated: bool,
}

impl State<'_> {
    /// `user` is a DN, with or without `dn:`, or `u:NAME`. Without it, the password is the requester's own.
    pub fn password_request(
        self,
        user: Option<&str>,
        old: Option<Vec<u8>>,
        new: Option<Vec<u8>>,
        requester: &Requester,
    ) -> Result<PasswordRequest, LdapError> {
        let refuse = |code, message: &str| LdapError::new(code, message);
        let own = requester.identity.dn();
        let own = own.ok_or_else(|| refuse(ResultCode::InsufficientAccessRights, "bind before changing a password"))?;
        let account = match user.filter(|user| !user.is_empty()) {
            None => own.clone(),
            Some(user) if ["dn:", "u:"].iter().any(|prefix| user.starts_with(prefix)) => {
                let unknown = if requester.is_root() {
                    refuse(ResultCode::NoSuchObject, "no one account has that name")
                } else {
                    refuse(ResultCode::InsufficientAccessRights, "insufficient access")
                        .with_password_fault(PasswordFault::ChangeNotAllowed)
                };
                // Any later answer, such as that the backend is read-only, would tell that the user name is in use.
                let access = Access::new(self, requester);
                let may_set = |dn: &Dn| {
                    self.find(dn).is_some_and(|entry| access.on(entry).may_write_some(&AttrId::USER_PASSWORD.into()))
                };
                self.sasl_name(user).filter(|dn| user.starts_with("dn:") || may_set(dn)).ok_or(unknown)?
            }
            Some(user) => self.parse_dn(user)?,
        };
        if account == self.settings().root_dn {
            let message = "the root DN's password is `nsslapd-rootpw` on cn=config; replace it there";
            return Err(refuse(ResultCode::UnwillingToPerform, message));
        }
        let (old, new) = (old.filter(|old| !old.is_empty()), new.filter(|new| !new.is_empty()));
        let is_generated = new.is_none();
        let new = match (new, self.find(&account)) {
            (Some(new), _) => new,
            (None, Some(entry)) => self.policy_of(entry).generate_password(entry, self.schema())?,
            (None, None) => password::generate()?.into_bytes(),
        };
        Ok(PasswordRequest { account: account.to_string(), old, new, is_generated })
    }
}

impl PasswordRequest {
    /// Refuses an account that lies on or below a referral.
    pub fn require_local(&self, state: State, requester: &Requester) -> Result<(), LdapError> {
        Access::new(state, requester).require_local(&state.parse_dn(&self.account)?, None)
    }

    /// Returns the new password if the server has made it.
    pub fn perform(
        &self,
        write: &mut Write,
        requester: &Requester,
        hashes: &mut Hashes,
    ) -> Result<Option<Vec<u8>>, LdapError> {
        let attribute = RawAttribute::new("userPassword", [self.new.clone()]);
        let changes = vec![Modification { kind: ModifyKind::Replace, attribute }];
        if let Some(old) = &self.old {
            // Only someone who could set the password may learn whether a guess at it is right.
            let access = Access::new(write.state(), requester);
            let account = write.state().parse_dn(&self.account)?;
            if let Some(entry) = write.state().find(&account).filter(|entry| access.on(entry).may_modify(&changes)) {
                PasswordChange::new(write, entry, &requester.identity, hashes).require_old_password(old)?;
            }
        }
        let request = WriteRequest::Modify(ModifyRequest { dn: self.account.clone(), changes });
        write.perform(request, requester, hashes).map_err(|refusal| refusal.with_matched_dn(""))?;
        Ok(self.is_generated.then(|| self.new.clone()))
    }
}
