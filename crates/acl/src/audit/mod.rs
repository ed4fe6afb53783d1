//! Questions about the rules as a whole: who may, what is wrong, and what a change would do.
//!
//! Nothing here checks who asks. [`Inputs`] tells a caller what an answer would give away.

pub mod diff;
mod inputs;
pub mod lint;
mod report;
pub mod who_can;

use alder_model::{AttrId, Dn, Entry};
use alder_storage::{StoredEntry, View};
pub use inputs::Inputs;
pub use report::{AciRef, Condition, Names};

use crate::compiled::tails;
pub use crate::evaluator::Proviso;
use crate::evaluator::Source;
use crate::{CompiledAci, EntryAccess, Evaluator, Holder, Identity, Policy, Requester, Right};

/// The entries of one snapshot, with the policy that was compiled from them.
#[derive(Clone, Copy)]
pub struct World<'a> {
    pub policy: &'a Policy,
    pub view: View<'a>,
}

impl<'a> World<'a> {
    /// The entries whose ACIs count for this name, the nearest first.
    pub fn holders_over(self, dn: &Dn) -> impl Iterator<Item = &'a Holder> {
        self.policy.holder(dn).into_iter().chain(self.holders_from(dn.parent_key()))
    }

    /// The ACIs over this name that speak of the right.
    pub fn acis_on(self, dn: &Dn, right: Right) -> impl Iterator<Item = &'a CompiledAci> {
        let acis = self.holders_over(dn).flat_map(Holder::acis).map(|aci| &**aci);
        acis.filter(move |aci| aci.permissions.iter().any(|permission| permission.rights.contains(right)))
    }

    fn holders_from(self, key: &str) -> impl Iterator<Item = &'a Holder> {
        tails(key).filter_map(move |key| self.policy.holder_by_key(key))
    }

    fn evaluator(self, requester: &'a Requester) -> Evaluator<'a> {
        Evaluator::new(self.policy, self.view, requester).on_any_connection()
    }

    /// Someone who is bound, has no entry, and whom no rule names.
    fn stranger(self) -> Requester {
        user(&Dn::parse("cn=5d0c1b7e-stranger", self.view.schema()).unwrap_or_default())
    }
}

/// Whether somebody can bind as this entry, or could once it has a password.
pub fn is_account(entry: &Entry) -> bool {
    const CLASSES: [&[u8]; 8] = [
        b"person",
        b"account",
        b"posixaccount",
        b"simplesecurityobject",
        b"applicationprocess",
        b"nsperson",
        b"nsaccount",
        b"inetuser",
    ];
    entry.has(AttrId::USER_PASSWORD) || entry.values(AttrId::OBJECT_CLASS).any(|class| CLASSES.contains(&class.normal))
}

fn user(dn: &Dn) -> Requester {
    Requester { identity: Identity::User(dn.clone()), ..Requester::default() }
}

/// As enforcement sees it: for `add`, the entry does not exist yet.
fn access<'e, 'a>(evaluator: &'e Evaluator<'a>, entry: &'e StoredEntry, right: Right) -> EntryAccess<'e, 'a> {
    if right == Right::Add { evaluator.on_new(entry) } else { evaluator.on(entry) }
}

fn sources<'a>(holder: &'a Holder, aci: &'a CompiledAci) -> impl Iterator<Item = Source<'a>> {
    (0..aci.permissions.len()).map(move |number| Source { holder, aci, number })
}
