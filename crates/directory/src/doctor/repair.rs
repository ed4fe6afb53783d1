//! Repairs, in commits so short that other writers hardly wait for them.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use alder_acl::Requester;
use alder_model::LdapError;
use alder_plugins::Finding;

use super::staleness::is_stale;
use super::{Diagnosis, Doctor, DoctorReport, Repair};
use crate::effect::Effect;
use crate::order::Order;
use crate::tasks::SLICE;
use crate::{Directory, Snapshot, Write, origin_of};

/// Each round examines the whole directory.
const MAX_ROUNDS: usize = 100;
/// Rounds in which other writers made every finding stale.
const MAX_IDLE_ROUNDS: usize = 3;

impl Doctor {
    pub const REPAIR_OID: &'static str = "2.25.92314129069745397528705701828544515753.1.7";

    /// Examines and repairs in turns, because one repair may settle, alter or uncover other findings.
    pub fn repair(self, directory: &Directory, requester: &Requester) -> Result<DoctorReport, LdapError> {
        if directory.pipeline.leads() {
            return self.repair_here(directory, requester);
        }
        directory.forward_json(Order::Repair, &self, requester)
    }

    pub(crate) fn repair_here(self, directory: &Directory, requester: &Requester) -> Result<DoctorReport, LdapError> {
        self.check(requester)?;
        let (mut repairs, mut tried, mut rounds, mut idle_rounds) = (Vec::new(), HashSet::new(), 0, 0);
        loop {
            let examined = directory.snapshot();
            let findings = self.examine(examined.state());
            let is_due = |finding: &&Finding| {
                let is_wanted = !finding.may_be_deliberate || self.names(finding);
                is_wanted && !finding.repair.is_empty() && !tried.contains(&identity(&Diagnosis::of(finding)))
            };
            let due: VecDeque<_> = findings.iter().filter(is_due).cloned().collect();
            if due.is_empty() || rounds == MAX_ROUNDS || idle_rounds == MAX_IDLE_ROUNDS {
                return Ok(DoctorReport { repairs, findings: findings.iter().map(Diagnosis::of).collect() });
            }
            let done = repair_all(due, &examined, directory, requester)?;
            rounds += 1;
            idle_rounds += usize::from(done.is_empty());
            tried.extend(done.iter().map(|repair| identity(&repair.finding)));
            repairs.extend(done);
        }
    }
}

fn identity(finding: &Diagnosis) -> [String; 3] {
    [&finding.kind, &finding.entry, &finding.message].map(String::clone)
}

fn repair_all(
    mut due: VecDeque<Finding>,
    examined: &Arc<Snapshot>,
    directory: &Directory,
    requester: &Requester,
) -> Result<Vec<Repair>, LdapError> {
    let mut repairs = Vec::new();
    while !due.is_empty() {
        let (examined, origin, requester) = (Arc::clone(examined), origin_of(requester), requester.clone());
        let slice = move |write: &mut Write| {
            let (start, mut done) = (Instant::now(), Vec::new());
            while let Some(finding) = due.pop_front() {
                if !is_stale(&finding, examined.state(), write.state()) {
                    done.push(repair_one(&finding, &requester, write));
                }
                if start.elapsed() >= SLICE {
                    break;
                }
            }
            Ok((due, done))
        };
        let (rest, done) = directory.write(origin, slice)?.value;
        due = rest;
        repairs.extend(done);
    }
    Ok(repairs)
}

fn repair_one(finding: &Finding, requester: &Requester, write: &mut Write) -> Repair {
    let earlier = write.changes().len();
    let refusal = write.on_behalf_of(requester, |write| write.repair(finding)).err().map(Into::into);
    let changes = write.changes().iter().skip(earlier);
    let changes = changes.filter_map(|change| Effect::of(change, write.state().schema(), |_| true)).collect();
    Repair { finding: Diagnosis::of(finding), changes, warnings: write.take_warnings(), refusal }
}
