//! A client's write with its controls, alone or with others in a transaction.

use std::sync::Arc;

use alder_acl::Requester;
use alder_model::control::{ReadEntries, WriteControls};
use alder_model::request::WriteRequest;
use alder_model::{Dn, Filter, LdapError, RawEntry, ResultCode};
use alder_storage::EntryId;
use serde::{Deserialize, Serialize};

use crate::access::Access;
use crate::search::Reading;
use crate::write::Manner;
use crate::{Hashes, Write, assertion};

#[derive(Debug, Clone)]
pub struct Update {
    pub request: WriteRequest,
    pub controls: WriteControls,
    pub requester: Arc<Requester>,
}

/// Why a transaction has changed nothing.
#[derive(Debug, Serialize, Deserialize)]
pub struct FailedUpdate {
    pub position: usize,
    pub refusal: LdapError,
}

impl Write {
    /// As [`Self::perform`], with all that the controls ask before and after.
    pub fn update(&mut self, update: Update, hashes: &mut Hashes) -> Result<ReadEntries, LdapError> {
        let Update { request, controls, requester } = update;
        if !controls.target.manages_referrals && !self.state().rules.referrals.is_empty() {
            self.require_local(&request, &requester)?;
        }
        let mut perform = |write: &mut Self, request| {
            write.manner = Manner { is_permissive: controls.is_permissive, deletes_tree: controls.deletes_tree };
            let outcome = write.forced(controls.relaxes_rules).perform(request, &requester, hashes);
            write.forced(false).manner = Manner::default();
            outcome
        };
        if controls.target.assertion.is_none() && controls.pre_read.is_none() && controls.post_read.is_none() {
            return perform(self, request).map(|()| ReadEntries::default());
        }

        let dn = self.state().parse_dn(request.dn())?;
        if let Some(assertion) = &controls.target.assertion
            && let Err(failure) = self.assert(assertion, &request, &dn, &requester)
        {
            let is_visible = self
                .state()
                .find(&dn)
                .is_some_and(|entry| Access::new(self.state(), &requester).on(entry).is_visible());
            if is_visible {
                return Err(failure);
            }
            // Only the operation itself knows whether it would be refused. Whatever it does is undone.
            return self.attempt(|write| {
                Err(perform(write, request).err().filter(assertion::outranks_failure).unwrap_or(failure))
            });
        }
        let id = match request {
            WriteRequest::Add(_) => u32::try_from(self.state().data.head().next_entry_id).ok().map(EntryId),
            _ => self.state().find(&dn).map(|entry| entry.id),
        };
        let before = self.read(id, controls.pre_read.as_deref(), &requester);
        perform(self, request)?;
        Ok(ReadEntries { before, after: self.read(id, controls.post_read.as_deref(), &requester) })
    }

    /// A transaction (RFC 5805). Each update sees those before it, and if one fails all are undone.
    pub fn update_all(&mut self, updates: &[Update], hashes: &mut Hashes) -> Result<Vec<ReadEntries>, FailedUpdate> {
        let mut position = 0;
        let outcome = self.attempt(|write| {
            let mut read = Vec::with_capacity(updates.len());
            for (at, update) in updates.iter().enumerate() {
                position = at;
                match write.attempt(|write| write.update(update.clone(), hashes)) {
                    Ok(entries) => read.push(entries),
                    // All will run again. Going on gathers the later updates' passwords for the same round of hashing.
                    Err(_) if hashes.has_open_questions() => {}
                    Err(refusal) => return Err(refusal),
                }
            }
            hashes.require_answers().map(|()| read)
        });
        outcome.map_err(|refusal| FailedUpdate { position, refusal })
    }

    fn require_local(&self, request: &WriteRequest, requester: &Requester) -> Result<(), LdapError> {
        let access = Access::new(self.state(), requester);
        let dn = self.state().parse_dn(request.dn())?;
        access.require_local(&dn, None)?;
        let WriteRequest::Rename(rename) = request else { return Ok(()) };
        let superior = rename.new_superior.as_ref().map(|text| self.state().parse_dn(text)).transpose()?;
        let new_dn = Dn::parse_rdn(&rename.new_rdn, self.state().schema())?.under(&superior.unwrap_or(dn.parent()));
        access
            .require_local(&new_dn, None)
            .map_err(|_| LdapError::new(ResultCode::AffectsMultipleDsas, "another server holds the new name"))
    }

    fn assert(&self, filter: &Filter, request: &WriteRequest, dn: &Dn, requester: &Requester) -> Result<(), LdapError> {
        let access = Access::new(self.state(), requester);
        match request {
            WriteRequest::Add(new) => access.require_assertion_on_new(filter, &self.draft(dn, &new.attributes).entry),
            _ => access.require_assertion(filter, dn),
        }
    }

    fn read(&self, id: Option<EntryId>, wanted: Option<&[String]>, requester: &Requester) -> Option<RawEntry> {
        let (state, wanted) = (self.state(), wanted?);
        let entry = state.data.get(id?)?;
        let attributes = Reading::new(wanted, state).of(entry, &Access::new(state, requester))?;
        Some(RawEntry { dn: entry.dn().to_string(), attributes })
    }
}
