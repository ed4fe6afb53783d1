//! Active Directory's in-chain rule. No entry can decide it alone: whoever can see the others supplies the way.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Item, Predicate, Test};
use crate::Description;
use crate::matching::Syntax;

const OID: &str = "1.2.840.113556.1.4.1941";
const NAME: &str = "inChainMatch";

/// The keys of a chain's end, and of the entries that lead to it.
pub type Waypoints = Arc<BTreeSet<Vec<u8>>>;

/// The rule as the schema lists it.
pub fn in_chain_definition() -> String {
    format!("( {OID} NAME '{NAME}' SYNTAX {} )", Syntax::named("DN").oid)
}

pub(super) fn is_named(rule: &str) -> bool {
    rule == OID || rule.eq_ignore_ascii_case(NAME)
}

impl Predicate {
    /// The attribute to follow and the key to reach, for each in-chain item.
    pub fn chains(&self) -> Vec<(&Description<'static>, &[u8])> {
        let mut chains = Vec::new();
        self.for_each_item(&mut |item| {
            if let Item { attribute: Some(attribute), test: Test::InChain(end), .. } = item {
                chains.push((attribute, end.as_slice()));
            }
        });
        chains
    }

    /// Makes the items of [`Self::chains`] decidable, in that order.
    pub fn resolve_chains(&mut self, found: &mut impl Iterator<Item = Waypoints>) {
        match self {
            Self::And(terms) | Self::Or(terms) => terms.iter_mut().for_each(|term| term.resolve_chains(found)),
            Self::Not(term) => term.resolve_chains(found),
            Self::Item(item @ Item { test: Test::InChain(_), .. }) => {
                if let Some(waypoints) = found.next() {
                    (item.test, item.can_be_false) = (Test::OneOf(waypoints), true);
                }
            }
            Self::Item(_) | Self::Undefined => {}
        }
    }
}
