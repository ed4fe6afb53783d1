//! The client's operation that a write is carrying out, for the plugins that must not lend it their power.

use alder_acl::syntax::Side;
use alder_acl::{About, Requester, Right, ValueChange, Written};
use alder_model::{AttrId, Dn};

use super::Write;
use crate::Snapshot;
use crate::access::Access;

#[derive(Debug)]
pub(super) struct Request {
    requester: Requester,
    /// The directory before the operation, so that nothing in it can authorise itself.
    before: Snapshot,
}

impl Write {
    /// Lets the next operations delete what a plugin protects, as the Relax Rules control asks. No access check is lifted.
    pub fn forced(&mut self, is_forced: bool) -> &mut Self {
        self.is_forced = is_forced;
        self
    }

    /// All that `work` sets off counts as done for `requester`.
    pub(crate) fn on_behalf_of<T>(&mut self, requester: &Requester, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.snapshot();
        let outer = self.request.replace(Request { requester: requester.clone(), before });
        let outcome = work(self);
        self.request = outer;
        outcome
    }

    /// Without a requester, the server's own writes pass. Those of plugins do not, because anybody's data may drive them.
    pub(super) fn requester_may_write_acis(&self, dn: &Dn) -> bool {
        let Some(Request { requester, before }) = &self.request else { return self.causes.is_empty() };
        let state = before.state();
        let Some(entry) = state.find(dn).or_else(|| state.nearest(dn).filter(|above| !above.dn().is_root())) else {
            return requester.is_root();
        };
        let (access, attribute) = (Access::new(state, requester), AttrId::ACI.into());
        [Side::Add, Side::Delete].into_iter().all(|side| {
            let change = ValueChange { attribute: &attribute, side, value: Written::Unknown, is_naming: false };
            access.on(entry).may(Right::Write, About::Change(&change))
        })
    }
}
