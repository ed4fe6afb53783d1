//! Every access decision. Below the root DSE, only the root DN sees or changes anything.

use std::sync::Arc;

use alder_acl::Requester;
use alder_model::{AttrId, Description, Dn, Entry, LdapError, ResultCode};
use alder_storage::StoredEntry;

use crate::State;

/// One requester's rights, for one operation.
pub struct Access<'a> {
    state: State<'a>,
    requester: &'a Requester,
}

impl<'a> Access<'a> {
    pub fn new(state: State<'a>, requester: &'a Requester) -> Self {
        Self { state, requester }
    }

    /// The target of an operation. Whether it is missing is told only to someone who could have used it.
    pub fn find(&self, dn: &Dn) -> Result<&'a Arc<StoredEntry>, LdapError> {
        self.state.find(dn).ok_or_else(|| self.missing(dn))
    }

    pub fn missing(&self, dn: &Dn) -> LdapError {
        if self.requester.is_root() || !self.state.config().serves(dn) {
            self.state.no_such_entry(dn)
        } else {
            refusal()
        }
    }

    pub fn may_see(&self, entry: &Entry) -> bool {
        self.requester.is_root() || entry.dn().is_root()
    }

    pub fn may_read(&self, entry: &Entry, attribute: &Description) -> bool {
        self.requester.is_root() || (entry.dn().is_root() && attribute.id != AttrId::ACI)
    }

    pub fn require_read(&self, entry: &Entry, attribute: &Description) -> Result<(), LdapError> {
        if self.may_read(entry, attribute) { Ok(()) } else { Err(refusal()) }
    }

    pub fn require_write(&self) -> Result<(), LdapError> {
        if self.requester.is_root() { Ok(()) } else { Err(refusal()) }
    }
}

fn refusal() -> LdapError {
    LdapError::new(ResultCode::InsufficientAccessRights, "insufficient access")
}
