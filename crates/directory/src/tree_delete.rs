//! The tree delete control: an entry and all below it, in one commit.

use alder_acl::Requester;
use alder_model::{Dn, LdapError, ResultCode};
use alder_storage::EntryId;

use crate::Write;
use crate::access::{Access, require};

/// No other write runs meanwhile.
const MAX_ENTRIES: usize = 100_000;

pub fn delete_tree(top: &Dn, requester: &Requester, write: &mut Write) -> Result<(), LdapError> {
    let mut waiting = deepest_first(top, requester, write)?;
    // A plugin may guard an entry until another has gone, and may then delete it itself.
    loop {
        let (count, mut first_refusal) = (waiting.len(), None);
        waiting.retain(|id| {
            let Ok(entry) = write.existing(*id) else { return false };
            let Err(refusal) = write.attempt(|write| write.delete(&entry)) else { return false };
            first_refusal.get_or_insert(refusal);
            true
        });
        match first_refusal {
            None => return Ok(()),
            Some(refusal) if waiting.len() == count => return Err(refusal),
            Some(_) => {}
        }
    }
}

/// Rights are judged before anything goes, so that they do not depend on the order.
fn deepest_first(top: &Dn, requester: &Requester, write: &Write) -> Result<Vec<EntryId>, LdapError> {
    let (access, entries) = (Access::new(write.state(), requester), write.state().data.subtree(top));
    require(entries.iter().take(MAX_ENTRIES).all(|entry| access.on(entry).may_delete()))?;
    if entries.len() > MAX_ENTRIES {
        let message = format_args!("a tree delete takes at most {MAX_ENTRIES} entries; delete parts of the tree first");
        return Err(LdapError::new(ResultCode::AdminLimitExceeded, message));
    }
    if entries.iter().skip(1).any(|entry| entry.parent.is_none()) {
        return Err(LdapError::new(ResultCode::AffectsMultipleDsas, "another suffix lies below the entry"));
    }
    Ok(entries.iter().rev().map(|entry| entry.id).collect())
}
