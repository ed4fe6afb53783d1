//! Decisions with their reasons.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use alder_model::Dn;

use super::bind_rule::Judge;
use super::decision::{Grant, Standing, own_holder};
use super::scope::Candidate;
use super::{About, EntryAccess, ValueChange};
use crate::compiled::tails;
use crate::holder::Position;
use crate::syntax::{Effect, Span};
use crate::truth::{Truth, all, negate_if};
use crate::{CompiledAci, Holder, Identity, Right};

/// One question, its answer, and how each permission fared. It holds no value of any attribute.
#[derive(Debug, Clone)]
pub struct Explanation {
    pub requester: Identity,
    pub right: Right,
    /// For a move, the destination.
    pub entry: Dn,
    pub attribute: Option<String>,
    /// For a move, the entry that moves.
    pub source: Option<Dn>,
    pub allowed: bool,
    pub reason: Reason,
    /// Every permission for the right on the entry or above it, the nearest first.
    pub findings: Vec<Finding>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    RootDn,
    /// The one who is bound lacks `proxy` on the entry.
    NoProxyRight,
    /// The finding at this position decided.
    Aci(usize),
    NoAciAllows,
}

#[derive(Debug, Clone)]
pub struct Finding {
    pub holder: Dn,
    pub aci: Arc<CompiledAci>,
    /// Its position among the permissions of the ACI.
    pub permission: usize,
    pub effect: Effect,
    /// An allow applies if all checks are true; a deny if none is false.
    pub applies: bool,
    /// The targets, and those tests of the bind rule that brought about its outcome.
    pub checks: Vec<Check>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Check {
    pub part: Part,
    /// Where it stands in the ACI. `None` if it is the absence of the keyword that counts.
    pub span: Option<Span>,
    /// Whether a `not` turns the test around. `truth` already allows for that.
    pub is_under_not: bool,
    /// Undefined if it cannot be evaluated.
    pub truth: Truth,
    /// The groups or roles that the test found: first the one that the requester has directly, last the one named.
    pub through: Vec<Dn>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Part {
    /// The ACI has a [fault](CompiledAci::fault).
    Fault,
    Target,
    TargetFilter,
    TargetAttr,
    TargAttrFilters,
    #[serde(rename = "target_from")]
    TargetFrom,
    #[serde(rename = "target_to")]
    TargetTo,
    #[serde(rename = "bind-rule")]
    BindRule,
}

impl EntryAccess<'_, '_> {
    pub fn explain(&self, right: Right, about: About) -> Explanation {
        let allowed = self.decide(right, about) != Grant::None;
        let (reason, findings) = match self.standing {
            Standing::Root => (Reason::RootDn, Vec::new()),
            Standing::NoProxyRight => (Reason::NoProxyRight, Vec::new()),
            Standing::Ruled { .. } => {
                let findings = self.findings(right, about);
                let first = |effect| findings.iter().position(|finding| finding.applies && finding.effect == effect);
                (first(Effect::Deny).or(first(Effect::Allow)).map_or(Reason::NoAciAllows, Reason::Aci), findings)
            }
        };
        let (attribute, source) = match about {
            About::Attribute(attribute) | About::Change(&ValueChange { attribute, .. }) => {
                (Some(attribute.name(self.evaluator.view.schema()).to_owned()), None)
            }
            About::MoveOf(source) | About::MoveOfMissing(source) => (None, Some(source.clone())),
            About::Entry | About::Unlisted => (None, None),
        };
        let (requester, entry) = (self.evaluator.requester.identity.clone(), self.target.dn().clone());
        Explanation { requester, right, entry, attribute, source, allowed, reason, findings }
    }

    fn findings(&self, right: Right, about: About) -> Vec<Finding> {
        let above = tails(self.target.dn().parent_key()).filter_map(|key| self.evaluator.policy.holder_by_key(key));
        let mut findings = Vec::new();
        for holder in own_holder(self.evaluator, self.target).into_iter().chain(above) {
            for (aci_number, aci) in holder.acis().iter().enumerate() {
                let relevant =
                    aci.permissions.iter().enumerate().filter(|(_, permission)| permission.rights.contains(right));
                findings.extend(relevant.map(|(number, _)| self.finding(holder, (aci_number, number), right, about)));
            }
        }
        findings
    }

    fn finding(&self, holder: &Holder, position: Position, right: Right, about: About) -> Finding {
        let candidate = Candidate::new(holder, position);
        let (aci, mut checks) = (candidate.aci, Vec::new());
        let mut note = |part: Part, truth| {
            let span = part.span_in(aci);
            if span.is_some() || truth != Truth::True {
                checks.push(Check { part, span, is_under_not: false, truth, through: Vec::new() });
            }
        };
        note(Part::Fault, candidate.soundness());
        note(Part::Target, self.is_in(aci.targets.place.as_ref()));
        note(Part::TargetFilter, self.passes_filter(aci));
        self.fits(&candidate, right, about, note);
        let mut judge = Judge::new(self.evaluator, aci, Some(self.target));
        judge.trace = Some(checks);
        judge.rule(&candidate.permission.rule);

        let checks = judge.trace.unwrap_or_default();
        Finding {
            holder: holder.dn().clone(),
            aci: Arc::clone(&holder.acis()[position.0]),
            permission: position.1,
            effect: candidate.permission.effect,
            applies: candidate.applies(all(checks.iter().map(|check| check.truth))),
            checks,
        }
    }
}

impl Explanation {
    pub fn deciding(&self) -> Option<&Finding> {
        if let Reason::Aci(position) = self.reason { self.findings.get(position) } else { None }
    }

    /// The allows that fail in just one part, such as their `targetattr` or their bind rule.
    pub fn near_misses(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| {
            let mut parts = finding.failures().map(|check| check.part);
            finding.effect == Effect::Allow && parts.next().is_some_and(|first| parts.all(|part| part == first))
        })
    }
}

impl Finding {
    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| check.truth != Truth::True)
    }

    /// The words of the ACI that a check is about.
    pub fn quote(&self, check: &Check) -> Option<&str> {
        self.aci.text().get(check.span.clone()?)
    }
}

impl Check {
    pub(super) fn negate(&mut self) {
        (self.is_under_not, self.truth) = (!self.is_under_not, negate_if(true, self.truth));
    }
}

impl Part {
    fn span_in(self, aci: &CompiledAci) -> Option<Span> {
        let targets = &aci.syntax()?.targets;
        let span = match self {
            Self::Target => &targets.target.as_ref()?.span,
            Self::TargetFilter => &targets.targetfilter.as_ref()?.span,
            Self::TargetAttr => &targets.targetattr.as_ref()?.span,
            Self::TargAttrFilters => &targets.targattrfilters.as_ref()?.span,
            Self::TargetFrom => &targets.target_from.as_ref()?.span,
            Self::TargetTo => &targets.target_to.as_ref()?.span,
            Self::Fault | Self::BindRule => return None,
        };
        Some(span.clone())
    }
}

/// One line, fit for a log: names are quoted and escaped.
impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", if self.allowed { "allow" } else { "deny" }, self.right)?;
        if let Some(attribute) = &self.attribute {
            write!(f, " of {attribute}")?;
        }
        match &self.source {
            Some(source) => write!(f, " from {source:?} to {:?}", self.entry)?,
            None => write!(f, " on {:?}", self.entry)?,
        }
        match self.requester.dn() {
            Some(requester) => write!(f, " for {requester:?}: ")?,
            None => f.write_str(" for anonymous: ")?,
        }
        match (self.deciding(), self.reason) {
            (Some(finding), _) => write!(f, "by the ACI {:?} on {:?}", finding.aci.name(), finding.holder),
            (_, Reason::RootDn) => f.write_str("no ACI binds the root DN"),
            (_, Reason::NoProxyRight) => f.write_str("the bound user lacks the proxy right"),
            _ => f.write_str("no ACI allows it"),
        }
    }
}
