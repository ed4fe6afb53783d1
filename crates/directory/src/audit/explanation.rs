//! The report of [`Explain`](super::Explain).

use alder_acl::audit::AciRef;
use alder_acl::syntax::Effect;
use alder_acl::{Check, Explanation, Finding, Part, Reason, Right};
use alder_model::Dn;
use alder_model::filter::Truth;
use serde::{Deserialize, Serialize};

use super::Circumstances;
use super::sight::Sight;

#[derive(Debug, Serialize, Deserialize)]
pub struct Explained {
    pub allowed: bool,
    /// `None` is anonymous.
    pub subject: Option<String>,
    pub right: Right,
    pub entry: String,
    pub attribute: Option<String>,
    pub to: Option<String>,
    pub connection: Circumstances,
    /// One, but for a move, which may also need `write`.
    pub decisions: Vec<Decision>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Decision {
    pub allowed: bool,
    pub right: Right,
    pub entry: String,
    pub attribute: Option<String>,
    pub reason: Ground,
    pub decided_by: Option<Permission>,
    /// The other permissions that apply.
    pub also_applying: Vec<Permission>,
    /// The allows that fail in just one part.
    pub near_misses: Vec<Permission>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ground {
    RootDn,
    Aci,
    NoAciAllows,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Permission {
    pub aci: AciRef,
    pub effect: Effect,
    pub clauses: Vec<Clause>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Clause {
    pub part: Part,
    /// `None` if it is the absence of the keyword that counts.
    pub text: Option<String>,
    /// `None` if it cannot be evaluated.
    pub holds: Option<bool>,
    /// The groups or roles that lead from the subject to the one named.
    pub through: Vec<String>,
}

impl Decision {
    pub(super) fn new(explanation: &Explanation, sight: &Sight) -> Self {
        let (deciding, report) = (explanation.deciding(), |finding| Permission::new(finding, sight));
        let is_other = |finding: &&Finding| finding.applies && !deciding.is_some_and(|it| std::ptr::eq(it, *finding));
        Self {
            allowed: explanation.allowed,
            right: explanation.right,
            entry: explanation.entry.to_string(),
            attribute: explanation.attribute.clone(),
            reason: match explanation.reason {
                Reason::RootDn => Ground::RootDn,
                Reason::Aci(_) => Ground::Aci,
                Reason::NoAciAllows | Reason::NoProxyRight => Ground::NoAciAllows,
            },
            decided_by: deciding.map(report),
            also_applying: explanation.findings.iter().filter(is_other).map(report).collect(),
            near_misses: explanation.near_misses().map(report).collect(),
        }
    }
}

impl Permission {
    fn new(finding: &Finding, sight: &Sight) -> Self {
        let nesting = sight.state.schema().find_attribute("nsRoleDN").map(|attribute| attribute.id);
        // Groups are known to be readable by now, but the definitions of roles may not be.
        let is_readable = |dn: &Dn| {
            sight.find(dn).is_ok_and(|entry| !entry.has_class("nsRoleDefinition") || sight.reads(entry, nesting))
        };
        let clause = |check: &Check| Clause {
            part: check.part,
            text: finding.quote(check).map(|text| if check.is_under_not { format!("not {text}") } else { text.into() }),
            holds: (check.truth != Truth::Undefined).then_some(check.truth == Truth::True),
            through: match check.through.iter().all(is_readable) {
                true => check.through.iter().map(Dn::to_string).collect(),
                false => Vec::new(),
            },
        };
        let clauses = finding.checks.iter().map(clause).collect();
        Self { aci: AciRef::new(&finding.holder, &finding.aci), effect: finding.effect, clauses }
    }
}
