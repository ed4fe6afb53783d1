//! The writing operations as clients ask for them: find the entry, check access, then write.

use std::sync::Arc;

use alder_acl::{Requester, Right};
use alder_model::request::{Modification, ModifyRequest, RenameRequest, WriteRequest};
use alder_model::{Dn, LdapError, PasswordFault, RawEntry, ResultCode};
use alder_storage::{EntryId, StoredEntry};

use crate::Write;
use crate::access::{Access, require};
use crate::account::Hashes;
use crate::account::change::PasswordChange;
use crate::account::secrets::{holds_passwords, is_user_password};
use crate::tree_delete::delete_tree;

impl Write {
    /// A request with clear passwords needs [`Directory::submit_with_passwords`](crate::Directory::submit_with_passwords).
    pub fn perform(
        &mut self,
        request: WriteRequest,
        requester: &Requester,
        hashes: &mut Hashes,
    ) -> Result<(), LdapError> {
        self.on_behalf_of(requester, |write| match request {
            WriteRequest::Add(request) => add(request, requester, write, hashes),
            WriteRequest::Modify(request) => {
                let schema = write.state().schema();
                let sets_password = request.changes.iter().any(|change| is_user_password(&change.attribute, schema));
                modify(request, requester, write, hashes).map_err(|refusal| match refusal.code {
                    ResultCode::InsufficientAccessRights if sets_password => {
                        refusal.with_password_fault(PasswordFault::ChangeNotAllowed)
                    }
                    _ => refusal,
                })
            }
            WriteRequest::Delete { dn } => delete(&dn, requester, write),
            WriteRequest::Rename(request) => rename(&request, requester, write),
        })
    }
}

fn add(mut request: RawEntry, requester: &Requester, write: &mut Write, hashes: &mut Hashes) -> Result<(), LdapError> {
    let dn = write.state().parse_dn(&request.dn)?;
    if !write.state().config().serves(&dn) {
        return Err(write.state().no_such_entry(&dn));
    }
    write.require_writable(&dn)?;
    let mut draft = write.draft(&dn, &request.attributes);
    Access::new(write.state(), requester).require_add(&draft.entry)?;
    if request.attributes.iter().any(|given| holds_passwords(given, write.state().schema())) {
        // It has no number yet, but its place already decides its policy.
        let parent = write.state().data.find_key(dn.parent_key()).map(|parent| parent.id);
        let account = StoredEntry::new(EntryId(0), parent, draft.entry.clone());
        if PasswordChange::new(write, &account, &requester.identity, hashes).amend_add(&mut request.attributes)? {
            draft = write.draft(&dn, &request.attributes);
        }
    }
    write.add_draft(draft).map(drop)
}

fn modify(
    request: ModifyRequest,
    requester: &Requester,
    write: &mut Write,
    hashes: &mut Hashes,
) -> Result<(), LdapError> {
    let dn = write.state().parse_dn(&request.dn)?;
    write.require_writable(&dn)?;
    let mut changes = without_what_the_server_keeps(request.changes, write)?;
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
    if changes.iter().any(|change| holds_passwords(&change.attribute, write.state().schema())) {
        PasswordChange::new(write, &entry, &requester.identity, hashes).amend_modify(&mut changes)?;
    }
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
    if write.manner.deletes_tree { delete_tree(&dn, requester, write) } else { write.delete(&entry).map(drop) }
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
