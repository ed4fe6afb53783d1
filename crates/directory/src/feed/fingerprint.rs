//! A digest of all that can change a reader's content without a write to the entries in it.

use alder_acl::Requester;
use alder_model::{AttrId, Entry, Schema};
use alder_plugins::cos::Cos;
use alder_plugins::roles::Roles;
use alder_storage::{Applied, EntryId};
use sha2::{Digest, Sha256};

use super::content::{Content, Interest};
use crate::{State, config};

/// Each part is a sum of digests, so it is the same in whatever order a restart finds things.
pub(super) struct Fingerprint {
    /// The line of commits, and the search.
    search: u64,
    rules: u64,
    reader: u64,
}

impl Fingerprint {
    pub fn of(history_id: u128, content: &Content, interest: &Interest) -> Self {
        let Interest { request, options, requester, .. } = interest;
        let controls = (options.omitted, options.subentries, &options.matched_values, options.target.manages_referrals);
        let search = (&request.base, request.scope, &request.filter, &request.attributes, request.types_only);
        Self {
            search: digest(&[&history_id.to_be_bytes(), format!("{search:?}{controls:?}").as_bytes()]),
            rules: rules(content, interest),
            reader: reader(requester, content.state()),
        }
    }

    /// Ties a commit to this fingerprint.
    pub fn check(&self, commit: u64) -> u64 {
        digest(&[[self.search, self.rules, self.reader, commit].map(u64::to_be_bytes).as_flattened()])
    }

    /// Whether it is the same after a commit.
    pub fn survives(&self, before: &Content, after: &Content, interest: &Interest) -> bool {
        let mut touches_rules = false;
        before.state().data.diff(after.state().data, |old, new| {
            let applied = Applied { before: old.cloned(), after: new.cloned(), moved: Vec::new() };
            touches_rules = touches_rules
                || old.into_iter().chain(new).any(|entry| entry.has(AttrId::ACI) || config::holds(entry.dn()))
                || Roles::is_affected_by(&applied)
                || Cos::is_affected_by(&applied);
        });
        (!touches_rules || self.rules == rules(after, interest))
            && self.reader == reader(&interest.requester, after.state())
    }
}

/// The schema, the suffixes, roles, Class of Service, and the ACIs that can bear on the content.
fn rules(content: &Content, interest: &Interest) -> u64 {
    let state = content.state();
    let sources = Roles::sources(state.data).chain(Cos::sources(state.data)).chain(state.data.get(EntryId::SCHEMA));
    let stamps = [AttrId::MODIFY_TIMESTAMP, AttrId::MODIFIERS_NAME];
    let sources = sources.map(|entry| values(entry, state.schema(), |id| !stamps.contains(&id)));
    let suffixes = state.config().served_suffixes().map(|suffix| digest(&[suffix.key().as_bytes()]));
    let holders = state.policy().holders();
    let holders = holders.filter(|holder| !interest.requester.is_root() && content.is_in_line_with(holder.dn()));
    let acis = holders.flat_map(|holder| {
        holder.acis().iter().map(|aci| digest(&[holder.dn().key().as_bytes(), aci.text().as_bytes()]))
    });
    sum(sources.chain(suffixes).chain(acis))
}

/// What bind rules can ask about the requester.
fn reader(requester: &Requester, state: State) -> u64 {
    let Requester { identity, proxy, method, address, host_name, ssf } = requester;
    if requester.is_root() {
        return 0;
    }
    let connection = format!("{:?}", (identity.dn().map(|dn| dn.key()), method, address, host_name, ssf));
    let is_trait = |id| id != AttrId::USER_PASSWORD && !state.schema().attribute(id).is_operational();
    let own = identity.dn().and_then(|dn| state.data.find(dn)).map(|own| values(own, state.schema(), is_trait));
    let evaluator = state.evaluator(requester);
    let affiliations = evaluator.affiliations().map(|key| digest(&[key.as_bytes()]));
    let bound = proxy.as_ref().map(|bound| digest(&[&reader(bound, state).to_be_bytes()]));
    sum(affiliations.chain(own).chain(bound).chain([digest(&[connection.as_bytes()])]))
}

fn values(entry: &Entry, schema: &Schema, counts: impl FnMut(AttrId) -> bool) -> u64 {
    sum(entry.attributes_where(counts).flat_map(|attribute| {
        let (dn, name) = (entry.dn().key().as_bytes(), attribute.name(schema).as_bytes());
        attribute.values().map(move |value| digest(&[dn, name, value.raw]))
    }))
}

fn sum(digests: impl Iterator<Item = u64>) -> u64 {
    digests.fold(0, u64::wrapping_add)
}

fn digest(parts: &[&[u8]]) -> u64 {
    let with_length =
        |hash: Sha256, part: &&[u8]| hash.chain_update((part.len() as u64).to_be_bytes()).chain_update(part);
    let hash = parts.iter().fold(Sha256::new(), with_length).finalize();
    hash.iter().take(8).fold(0, |number, byte| number << 8 | u64::from(*byte))
}
