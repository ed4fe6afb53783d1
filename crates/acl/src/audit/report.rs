//! What the reports share. Their JSON form is documented in docs/access-tools.md, and may only grow.

use alder_model::Dn;
use serde::{Deserialize, Serialize};

use super::Proviso;
use crate::CompiledAci;
use crate::evaluator::Source;
use crate::syntax::{Effect, Span};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct AciRef {
    pub holder: String,
    pub name: String,
    pub text: String,
}

/// Something that must hold for an allow, or must not hold for a deny.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Condition {
    pub on: Proviso,
    pub effect: Effect,
    pub clause: String,
}

/// A list that may have been cut short.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Names {
    pub count: usize,
    pub dns: Vec<String>,
}

impl AciRef {
    pub fn new(holder: &Dn, aci: &CompiledAci) -> Self {
        Self { holder: holder.to_string(), name: aci.name().to_owned(), text: aci.text().to_owned() }
    }
}

impl Condition {
    pub(super) fn new(&(source, on): &(Source, Proviso)) -> Self {
        let quote = |span: &Span| source.aci.text().get(span.clone());
        let clause = source.aci.syntax().and_then(|aci| match on {
            Proviso::Connection => Some(quote(&aci.permissions.get(source.number)?.span)?.split_once(')')?.1),
            Proviso::Value => quote(&aci.targets.targattrfilters.as_ref()?.span),
            Proviso::Origin => quote(&aci.targets.target_from.as_ref()?.span),
        });
        let clause = clause.unwrap_or_default().trim_end_matches(';').trim().to_owned();
        Self { on, effect: source.permission().effect, clause }
    }
}

impl Names {
    /// The first `limit` in alphabetical order.
    pub(super) fn new<'d>(dns: impl IntoIterator<Item = &'d Dn>, limit: usize) -> Self {
        let mut dns: Vec<_> = dns.into_iter().collect();
        dns.sort_unstable_by_key(|dn| dn.key());
        dns.dedup();
        Self { count: dns.len(), dns: dns.into_iter().take(limit).map(Dn::to_string).collect() }
    }
}
