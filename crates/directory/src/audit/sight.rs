//! What the one who asks may read.
//!
//! Even a bare "allowed" tells of the groups and values behind it. So an answer is given only to someone who could
//! have worked it out from searches, and whether they could never depends on the hidden values themselves.

use std::sync::Arc;

use alder_acl::audit::Inputs;
use alder_acl::{CompiledAci, Evaluator, Requester, Right};
use alder_model::{AttrId, AttrSet, Dn, LdapError, ResultCode};
use alder_storage::StoredEntry;

use crate::State;

pub struct Sight<'a> {
    pub state: State<'a>,
    evaluator: Evaluator<'a>,
}

impl<'a> Sight<'a> {
    pub fn new(state: State<'a>, requester: &'a Requester) -> Self {
        Self { state, evaluator: state.evaluator(requester) }
    }

    pub fn is_unlimited(&self) -> bool {
        self.evaluator.requester().is_root()
    }

    /// Whether a search shows the entry, with these attributes if it has them.
    pub fn reads(&self, entry: &StoredEntry, ids: impl IntoIterator<Item = AttrId>) -> bool {
        let access = self.evaluator.on(entry);
        let reads = |id: AttrId| {
            let mut variants = entry.attributes_where(|present| present == id);
            access.may_read(&id.into()) && variants.all(|variant| access.may_read(&variant.description()))
        };
        self.is_unlimited()
            || (self.state.config().serves(entry.dn()) && access.is_visible() && ids.into_iter().all(reads))
    }

    /// A hidden entry gets the same answer as a missing one.
    pub fn find(&self, dn: &Dn) -> Result<&'a Arc<StoredEntry>, LdapError> {
        let entry = self.state.find(dn).filter(|entry| self.reads(entry, []));
        entry.ok_or_else(|| {
            let doubt = if self.is_unlimited() { "" } else { ", or you may not read it" };
            LdapError::new(ResultCode::NoSuchObject, format!("there is no entry {dn}{doubt}"))
        })
    }

    /// Requires all that these rights on the entry rest on. Returns what they rest on in the entry of an account.
    pub fn require_grounds(&self, entry: &StoredEntry, rights: &[Right]) -> Result<AttrSet, LdapError> {
        if self.is_unlimited() {
            return Ok(AttrSet::default());
        }
        let (world, data) = (self.state.world(), self.state.data);
        let mut holders = world.holders_over(entry.dn()).filter_map(|holder| data.find(holder.dn()));
        require(holders.all(|holder| self.reads(holder, [AttrId::ACI])), "the ACIs on this entry and above it")?;

        let acis = rights.iter().flat_map(|right| world.acis_on(entry.dn(), *right));
        let inputs = self.require_groups(acis, self.state)?;
        let mut ancestors = entry.dn().ancestor_keys().skip(1).filter_map(|key| data.find_key(key));
        let of_entry: AttrSet = inputs.of_target.iter().chain(inputs.of_entry.iter()).collect();
        // An entry that is yet to be added has nothing to hide.
        let is_readable = (entry.id.0 == 0 || self.reads(entry, of_entry.iter()))
            && (inputs.of_ancestors.is_empty() || ancestors.all(|it| self.reads(it, inputs.of_ancestors.iter())));
        require(is_readable, "the attributes that the ACIs test on this entry and above it")?;
        Ok(inputs.of_requester)
    }

    /// Requires the groups that these ACIs of `state` rest on, as they are now.
    pub fn require_groups<'c>(
        &self,
        acis: impl Iterator<Item = &'c CompiledAci>,
        state: State,
    ) -> Result<Inputs, LdapError> {
        let mut inputs = Inputs::of(acis, state.world());
        let groups = inputs.follow_groups(state.world());
        let lists = [AttrId::OBJECT_CLASS, AttrId::MEMBER, AttrId::UNIQUE_MEMBER, AttrId::MEMBER_URL];
        let mut groups = groups.iter().filter_map(|group| self.state.data.get(group.id));
        let mut missing = inputs.named_groups.iter().filter(|dn| self.state.data.find(dn).is_none());
        let is_known_missing =
            |dn| self.state.nearest(dn).is_none_or(|above| self.evaluator.on(above).may_learn_of_absence(Right::Read));
        let is_readable = groups.all(|group| self.reads(group, lists.into_iter().chain(inputs.of_groups.iter())))
            && missing.all(is_known_missing);
        require(is_readable, "the members of every group that the ACIs rest on").map(|()| inputs)
    }
}

pub fn require(is_readable: bool, what: &str) -> Result<(), LdapError> {
    let message = format_args!("insufficient access: the answer is only for someone who may read {what}");
    if is_readable { Ok(()) } else { Err(LdapError::new(ResultCode::InsufficientAccessRights, message)) }
}
