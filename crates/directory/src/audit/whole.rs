//! The inquiries about all ACIs at once. Only the root DN's take in `cn=config`, `cn=schema` and the root DSE.

use std::sync::Arc;

use alder_acl::{Holder, Requester};
use alder_model::request::WriteRequest;
use alder_model::{AttrId, AttrSet, Dn, LdapError};
use serde::{Deserialize, Serialize};

use super::sight::{Sight, require};
use super::{definitions, diff, lint};
use crate::account::Hashes;
use crate::account::secrets::holds_passwords;
use crate::inquiry::{Inquiry, Proposal};
use crate::{Snapshot, State, Write, config, origin_of};

/// A report may have a thousand changes, each with two lists.
const MAX_NAMES_IN_A_DIFF: usize = 1000;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lint {}

#[derive(Debug, Serialize, Deserialize)]
pub struct LintReport {
    pub acis_checked: usize,
    pub findings: Vec<lint::Finding>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Diff {
    pub changes: Vec<Proposal>,
    /// How many names a list may hold.
    pub limit: Option<usize>,
}

pub type DiffReport = diff::Diff;

impl Inquiry for Lint {
    const OID: &'static str = "2.25.92314129069745397528705701828544515753.1.3";
    type Report = LintReport;

    fn answer(self, snapshot: &Snapshot, requester: &Requester) -> Result<LintReport, LdapError> {
        let (state, sight) = (snapshot.state(), Sight::new(snapshot.state(), requester));
        sight.require_suffixes(&[state])?;
        let holders: Vec<_> = sight.holders(state).collect();
        let definitions = definitions::all(state, |entry, ids| sight.reads(entry, ids.iter().copied()));
        let (root_dn, rename_rules) = (&state.settings().root_dn, state.settings().rename_rules);
        Ok(LintReport {
            acis_checked: holders.iter().map(|holder| holder.acis().len()).sum(),
            findings: lint::Lint { world: state.world(), root_dn, rename_rules, definitions: &definitions }
                .findings(&holders),
        })
    }
}

impl Inquiry for Diff {
    const OID: &'static str = "2.25.92314129069745397528705701828544515753.1.4";
    type Report = DiffReport;

    fn answer(self, snapshot: &Snapshot, requester: &Requester) -> Result<DiffReport, LdapError> {
        let (before, sight) = (snapshot.state(), Sight::new(snapshot.state(), requester));
        sight.require_suffixes(&[before])?;
        let apply_all = |write: &mut Write| self.changes.iter().try_for_each(|change| apply(change, requester, write));
        let (changed, _, ()) = snapshot.write(origin_of(requester), apply_all)?;
        let after = changed.state();
        // New rules could test what is hidden today.
        sight.require_suffixes(&[before, after])?;
        let is_included = |dn: &Dn| sight.takes_in(dn, before) || sight.takes_in(dn, after);
        let limit = self.limit.unwrap_or(usize::MAX).min(MAX_NAMES_IN_A_DIFF);
        Ok(diff::diff([before.world(), after.world()], is_included, limit))
    }
}

fn apply(change: &Proposal, requester: &Requester, write: &mut Write) -> Result<(), LdapError> {
    let mut request = change.request()?;
    // Passwords give no rights, and hashing them would take long.
    let schema = write.schema();
    match &mut request {
        WriteRequest::Add(entry) => entry.attributes.retain(|attribute| !holds_passwords(attribute, &schema)),
        WriteRequest::Modify(request) => request.changes.retain(|change| !holds_passwords(&change.attribute, &schema)),
        WriteRequest::Delete { .. } | WriteRequest::Rename(_) => {}
    }
    write.perform(request, requester, &mut Hashes::default()).map_err(|cause| LdapError {
        message: format!("the change at line {} would fail: {cause}", change.line),
        ..cause
    })
}

impl Sight<'_> {
    fn takes_in(&self, dn: &Dn, state: State) -> bool {
        state.config().serves(dn) && (self.is_unlimited() || !config::is_servers_own(dn))
    }

    fn holders<'s>(&self, state: State<'s>) -> impl Iterator<Item = &'s Holder> {
        state.policy().holders().filter(move |holder| self.takes_in(holder.dn(), state))
    }

    /// Requires every entry of the suffixes, with its ACIs and all that the rules of these states read.
    fn require_suffixes(&self, states: &[State]) -> Result<(), LdapError> {
        if self.is_unlimited() {
            return Ok(());
        }
        let mut read = AttrSet::from_iter([AttrId::ACI, AttrId::OBJECT_CLASS]);
        let entries = || self.state.data.entries().filter(|entry| self.takes_in(entry.dn(), self.state));
        let what = "every entry of every suffix, with its ACIs and the attributes that they test";
        require(entries().next().is_some() && entries().all(|entry| self.reads(entry, read.iter())), what)?;
        for state in states {
            let is_same_directory = Arc::ptr_eq(state.data.schema(), self.state.data.schema())
                && state.config().served_suffixes().eq(self.state.config().served_suffixes());
            require(is_same_directory, "everything, since the schema or the suffixes change")?;
            let inputs = self.require_groups(self.holders(*state).flat_map(Holder::acis).map(|aci| &**aci), *state)?;
            for tested in [&inputs.of_target, &inputs.of_entry, &inputs.of_ancestors, &inputs.of_requester] {
                read.union_with(tested);
            }
            if read.contains(AttrId::NS_ROLE) {
                definitions::of_roles(*state).iter().for_each(|role| read.union_with(&role.reads));
            }
        }
        let read: Vec<_> = read.iter().collect();
        require(entries().all(|entry| self.reads(entry, read.iter().copied())), what)
    }
}
