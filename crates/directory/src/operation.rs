//! The writing operations as clients ask for them: find the entry, check access, then write.

use std::sync::Arc;

use alder_acl::{Requester, Right};
use alder_model::request::{Modification, ModifyRequest, RenameRequest, WriteRequest};
use alder_model::{Dn, LdapError, RawEntry, ResultCode};

use crate::Write;
use crate::access::{Access, require};

impl Write {
    /// Passwords must have been hashed: see [`Snapshot::hash_passwords`](crate::Snapshot::hash_passwords).
    pub fn perform(&mut self, request: WriteRequest, requester: &Requester) -> Result<(), LdapError> {
        match request {
            WriteRequest::Add(request) => add(&request, requester, self),
            WriteRequest::Modify(request) => modify(request, requester, self),
            WriteRequest::Delete { dn } => delete(&dn, requester, self),
            WriteRequest::Rename(request) => rename(&request, requester, self),
        }
    }
}

fn add(request: &RawEntry, requester: &Requester, write: &mut Write) -> Result<(), LdapError> {
    let dn = write.state().parse_dn(&request.dn)?;
    if !write.state().config().serves(&dn) {
        return Err(write.state().no_such_entry(&dn));
    }
    write.require_writable(&dn)?;
    let draft = write.draft(&dn, &request.attributes);
    Access::new(write.state(), requester).require_add(&draft.entry)?;
    write.add_draft(draft).map(drop)
}

fn modify(request: ModifyRequest, requester: &Requester, write: &mut Write) -> Result<(), LdapError> {
    let dn = write.state().parse_dn(&request.dn)?;
    write.require_writable(&dn)?;
    let changes = without_what_the_server_keeps(request.changes, write)?;
    let entry = {
        let access = Access::new(write.state(), requester);
        let entry = access.find(&dn, Right::Write)?;
        let rights = access.on(entry);
        if !rights.may_modify(&changes) {
            // A client that found nothing to change succeeds, but without `write` it leaves no mark.
            return require(changes.is_empty() && rights.is_visible());
        }
        Arc::clone(entry)
    };
    write.modify(&entry, &changes).map(drop)
}

fn delete(dn: &str, requester: &Requester, write: &mut Write) -> Result<(), LdapError> {
    let dn = write.state().parse_dn(dn)?;
    write.require_writable(&dn)?;
    let entry = {
        let access = Access::new(write.state(), requester);
        let entry = access.find(&dn, Right::Delete)?;
        require(access.on(entry).may_delete())?;
        Arc::clone(entry)
    };
    write.delete(&entry).map(drop)
}

fn rename(request: &RenameRequest, requester: &Requester, write: &mut Write) -> Result<(), LdapError> {
    let (state, delete_old_rdn) = (write.state(), request.delete_old_rdn);
    let (dn, new_rdn) = (state.parse_dn(&request.dn)?, Dn::parse_rdn(&request.new_rdn, state.schema())?);
    let new_superior = request.new_superior.as_ref().map(|text| state.parse_dn(text)).transpose()?;
    write.require_writable(&dn)?;
    let entry = Arc::clone(Access::new(state, requester).find_to_rename(
        &dn,
        &new_rdn,
        new_superior.as_ref(),
        delete_old_rdn,
    )?);
    let new_dn = new_rdn.under(&new_superior.unwrap_or_else(|| entry.dn().parent()));
    write.rename(&entry, &new_dn, delete_old_rdn).map(drop)
}

/// Such changes are passed over, so that a client can write back what it has read.
fn without_what_the_server_keeps(
    mut changes: Vec<Modification>,
    write: &Write,
) -> Result<Vec<Modification>, LdapError> {
    let is_kept = |change: &Modification| {
        write.state().schema().describe(&change.attribute.name).is_ok_and(|named| write.is_kept_by_the_server(&named))
    };
    if let Some(first) = changes.first().filter(|_| changes.iter().all(is_kept)) {
        let message = format_args!("the server keeps `{}`; nobody else can change it", first.attribute.name);
        return Err(LdapError::new(ResultCode::UnwillingToPerform, message));
    }
    changes.retain(|change| !is_kept(change));
    Ok(changes)
}
