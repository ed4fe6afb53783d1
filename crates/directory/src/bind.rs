//! Simple bind (RFC 4513 5.1).

use alder_acl::Identity;
use alder_model::{AttrId, Dn, LdapError, ResultCode};

use crate::{Snapshot, password};

/// A bind with only the password left to check, which may take long.
pub struct Authentication {
    identity: Identity,
    password: Vec<u8>,
    stored: Vec<Vec<u8>>,
}

impl Snapshot {
    pub fn authenticate(&self, name: &str, password: Vec<u8>) -> Result<Authentication, LdapError> {
        let (state, settings) = (self.state(), self.settings());
        let nobody = |password| Ok(Authentication { identity: Identity::Anonymous, password, stored: Vec::new() });
        if password.is_empty() && !name.is_empty() && !settings.allows_unauthenticated_binds {
            return Err(LdapError::new(ResultCode::UnwillingToPerform, "a bind with a name needs a password"));
        }
        let dn = Dn::parse(name, self.schema()).ok().filter(|dn| !dn.is_root() && !password.is_empty());
        let Some(dn) = dn else { return nobody(password) };
        if dn == settings.root_dn {
            let identity = Identity::Root(settings.root_dn.clone());
            return Ok(Authentication { identity, password, stored: settings.root_passwords.clone() });
        }
        let Some(stored) = state.find(&dn) else { return nobody(password) };

        let entry = state.view().resolve(stored, &state.view().wanted(|id| id == AttrId::NS_ACCOUNT_LOCK));
        if entry.contains(AttrId::NS_ACCOUNT_LOCK, b"true") {
            return Err(LdapError::new(ResultCode::UnwillingToPerform, "the account is inactivated"));
        }
        let stored = entry.values(AttrId::USER_PASSWORD).map(|value| value.raw.to_vec()).collect();
        Ok(Authentication { identity: Identity::User(entry.dn().clone()), password, stored })
    }
}

impl Authentication {
    /// Whether [`Self::verify`] belongs on the hashing pool.
    pub fn is_slow(&self) -> bool {
        self.stored.iter().any(|stored| password::is_slow(stored))
    }

    /// A wrong password, an unknown name and an entry without a password get the same answer.
    pub fn verify(self) -> Result<Identity, LdapError> {
        if self.password.is_empty() {
            return Ok(Identity::Anonymous);
        }
        match self.stored.iter().any(|stored| password::verify(&self.password, stored)) {
            true => Ok(self.identity),
            false => Err(LdapError::new(ResultCode::InvalidCredentials, "invalid credentials")),
        }
    }
}
