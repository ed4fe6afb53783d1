//! Who is calling, for a transport that has no connection to bind.

use alder_acl::Identity;
use alder_model::{AttrId, Dn, LdapError, PasswordFault, ResultCode};
use alder_storage::EntryId;
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::tree::{dn_of, types_of};
use crate::State;
use crate::account::login::{Account, Refusal};

/// A login that is remembered. It says who, and never what they may do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Ticket {
    pub identity: Identity,
    /// A new entry of the same name is somebody else. `None` for the root DN.
    entry: Option<EntryId>,
    /// A digest of the stored passwords, so that a reset shuts out whoever had the old one.
    passwords: [u8; 32],
}

impl Ticket {
    pub fn entry(&self) -> Option<EntryId> {
        self.entry
    }
}

impl State<'_> {
    /// The DN for a name that is one already, or that of a user in the default suffix.
    pub fn login_name(self, name: &str) -> Option<Dn> {
        if name.contains('=') {
            return self.parse_dn(name).ok();
        }
        let types = types_of(self.config().default_suffix()?, self);
        dn_of(types.iter().find(|known| known.name == "user")?, name, self.schema()).ok()
    }

    /// For an identity that has just bound. It fails while the account is locked or must change its password.
    pub fn ticket(self, identity: Identity) -> Result<Ticket, LdapError> {
        let (entry, passwords) = match &identity {
            Identity::Root(dn) if *dn == self.settings().root_dn => {
                (None, digest(self.settings().root_passwords.iter().map(Vec::as_slice)))
            }
            Identity::User(dn) => {
                let entry = self.find(dn).ok_or(Refusal::Invalid)?;
                Account::new(self, entry, Timestamp::now().as_second()).require_open()?;
                if self.must_change_password(dn) {
                    let message = "the password was reset, and must be changed first";
                    return Err(LdapError::new(ResultCode::UnwillingToPerform, message)
                        .with_password_fault(PasswordFault::ChangeAfterReset));
                }
                (Some(entry.id), digest(entry.values(AttrId::USER_PASSWORD).map(|value| value.raw)))
            }
            Identity::Root(_) | Identity::Anonymous => return Err(Refusal::Invalid.into()),
        };
        Ok(Ticket { identity, entry, passwords })
    }

    /// Whether the account is still there and open, with the same password.
    pub fn honours(self, ticket: &Ticket) -> bool {
        self.ticket(ticket.identity.clone()).is_ok_and(|now| now == *ticket)
    }
}

fn digest<'a>(passwords: impl Iterator<Item = &'a [u8]>) -> [u8; 32] {
    passwords.fold(Sha256::new(), |digest, password| digest.chain_update(password)).finalize().into()
}
