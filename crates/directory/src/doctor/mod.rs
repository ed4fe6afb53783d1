//! Finding what is not as the plugins would have left it, and putting it right.

mod repair;
mod staleness;

use std::fmt::Display;

use alder_acl::Requester;
use alder_model::{Dn, LdapError, ResultCode};
use alder_plugins::Finding;
use serde::{Deserialize, Serialize};

use crate::effect::Effect;
use crate::inquiry::Inquiry;
use crate::preview::Refusal;
use crate::{Snapshot, State, config};

pub const KINDS: [&str; 21] = [
    "invalid-configuration",
    "faulty-role",
    "faulty-cos",
    "missing-managed-entry",
    "broken-link",
    "stale-managed-entry",
    "orphaned-managed-entry",
    "unplaced-entry",
    "missing-group",
    "wrong-member-of",
    "dangling-reference",
    "duplicate-value",
    "range-used-up",
    "wrong-back-link",
    "link-without-target",
    "missing",
    "differs",
    "duplicate",
    "misplaced",
    "invalid",
    "orphan",
];

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Doctor {
    /// Empty for all.
    pub kinds: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct DoctorReport {
    pub repairs: Vec<Repair>,
    /// What is still wrong.
    pub findings: Vec<Diagnosis>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Diagnosis {
    pub kind: String,
    pub entry: String,
    pub message: String,
    pub plugin: Option<String>,
    pub may_be_deliberate: bool,
    pub repairable: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Repair {
    pub finding: Diagnosis,
    pub changes: Vec<Effect>,
    pub warnings: Vec<String>,
    /// If there is one, nothing was changed.
    pub refusal: Option<Refusal>,
}

impl Inquiry for Doctor {
    const OID: &'static str = "2.25.92314129069745397528705701828544515753.1.6";
    type Report = DoctorReport;

    fn answer(self, snapshot: &Snapshot, requester: &Requester) -> Result<DoctorReport, LdapError> {
        self.check(requester)?;
        let findings = self.examine(snapshot.state()).iter().map(Diagnosis::of).collect();
        Ok(DoctorReport { repairs: Vec::new(), findings })
    }
}

impl Doctor {
    fn check(&self, requester: &Requester) -> Result<(), LdapError> {
        if !requester.is_root() {
            let message = "insufficient access: the doctor is for the root DN alone";
            return Err(LdapError::new(ResultCode::InsufficientAccessRights, message));
        }
        // A misspelled kind would otherwise look like a clean bill of health.
        let Some(unknown) = self.kinds.iter().find(|kind| !KINDS.contains(&kind.as_str())) else { return Ok(()) };
        let message = format!("there is no kind {unknown:.64?}; the kinds are {}", KINDS.join(", "));
        Err(LdapError::new(ResultCode::UnwillingToPerform, message))
    }

    pub(crate) fn examine(&self, state: State) -> Vec<Finding> {
        let settings = state.parse_dn(config::CONFIG).unwrap_or_default();
        let fault = |kind, entry: &Dn, problem: &dyn Display| Finding::new(kind, entry, problem);
        let of_config = state.config().faults.iter().map(|it| fault("invalid-configuration", &settings, it));
        let of_roles = state.roles().faults().iter().map(|it| fault("faulty-role", &it.definition, &it.problem));
        let of_cos = state.cos().faults().iter().map(|it| fault("faulty-cos", &it.definition, &it.problem));
        let all = of_config.chain(of_roles).chain(of_cos).chain(state.chain().examine(state.view()));
        all.filter(|finding| self.kinds.is_empty() || self.names(finding)).collect()
    }

    fn names(&self, finding: &Finding) -> bool {
        self.kinds.iter().any(|kind| kind == finding.kind)
    }
}

impl Diagnosis {
    fn of(finding: &Finding) -> Self {
        Self {
            kind: finding.kind.to_owned(),
            entry: finding.entry.to_string(),
            message: finding.message.clone(),
            plugin: Some(finding.plugin.clone()).filter(|name| !name.is_empty()),
            may_be_deliberate: finding.may_be_deliberate,
            repairable: !finding.repair.is_empty(),
        }
    }
}
