//! ACIs that are valid, but cannot be what their author meant.

mod hazards;
mod names;
mod shadow;
mod useless;

use alder_model::{AttrId, AttrSet, Dn, Schema, Value};
use alder_storage::Data;
use serde::{Deserialize, Serialize};

use super::{AciRef, World};
use crate::compiled::Search;
use crate::{CompiledAci, Holder, RenameRules};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Finding {
    pub kind: Kind,
    pub aci: AciRef,
    pub problem: String,
    pub advice: String,
    /// The other entry that is involved, such as the missing group or the role.
    pub related: Option<String>,
}

/// The dangerous ones come first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    ExposesPasswords,
    SelfEscalation,
    WritableRuleInput,
    OpenEndedWrite,
    PullsEntriesIn,
    Invalid,
    NeverMatches,
    Shadowed,
    MissingGroup,
    MissingRole,
    MissingEntry,
    UnknownAttribute,
}

pub struct Lint<'a> {
    pub world: World<'a>,
    pub root_dn: &'a Dn,
    pub rename_rules: RenameRules,
    pub definitions: &'a [Definition],
}

/// A role, a dynamic group or a plugin's rule, which treats entries by their attributes.
#[derive(Debug)]
pub struct Definition {
    /// Such as "filtered role".
    pub kind: &'static str,
    pub dn: Dn,
    /// The subtree that it applies to.
    pub scope: Dn,
    pub reads: AttrSet,
}

/// The ACI that is being examined, and what has been found.
struct Case<'a, 'f> {
    lint: &'a Lint<'a>,
    holder: &'a Holder,
    aci: &'a CompiledAci,
    findings: &'f mut Vec<Finding>,
}

impl Lint<'_> {
    pub fn findings(&self, holders: &[&Holder]) -> Vec<Finding> {
        let (stakes, mut findings) = (hazards::Stakes::new(self.world, holders), Vec::new());
        for (holder, aci) in holders.iter().flat_map(|holder| holder.acis().iter().map(move |aci| (holder, aci))) {
            let mut case = Case { lint: self, holder, aci, findings: &mut findings };
            case.check_names();
            if aci.fault().is_none() && case.check_use() {
                case.check_shadows();
                case.check_hazards(&stakes);
            }
        }
        findings.sort();
        findings.dedup();
        findings
    }
}

impl Definition {
    pub fn dynamic_groups(data: &Data) -> impl Iterator<Item = Self> {
        data.entries_with(AttrId::MEMBER_URL).into_iter().flat_map(|group| {
            let urls = group.values(AttrId::MEMBER_URL).filter_map(Value::text);
            urls.filter_map(|url| Search::from_url(url, data.schema())).map(|search| Self {
                kind: "dynamic group",
                dn: group.dn().clone(),
                scope: search.base,
                reads: search.filter.reads,
            })
        })
    }
}

impl<'a> Case<'a, '_> {
    fn report(&mut self, kind: Kind, related: Option<&Dn>, problem: impl Into<String>, advice: impl Into<String>) {
        let (aci, related) = (AciRef::new(self.holder.dn(), self.aci), related.map(Dn::to_string));
        self.findings.push(Finding { kind, aci, problem: problem.into(), advice: advice.into(), related });
    }

    fn schema(&self) -> &'a Schema {
        self.lint.world.view.data.schema()
    }

    /// The top of a subtree that holds all that the ACI covers.
    fn top(&self) -> &'a Dn {
        let place = self.aci.targets.place.as_ref().filter(|place| !place.is_negated());
        place.and_then(|place| place.subtree()).unwrap_or(self.holder.dn())
    }

    /// Such as "`cn`, `sn`".
    fn quoted(&self, ids: impl IntoIterator<Item = AttrId>) -> String {
        let names = ids.into_iter().map(|id| format!("`{}`", self.schema().attribute(id).name()));
        names.collect::<Vec<_>>().join(", ")
    }
}
