//! The differences that docs/differences.md lists, each under the subject that it has there.

mod detours;
mod signs;

use detours::{OMISSIONS, REWORDINGS};
use signs::SIGNS;

use super::case::{Case, Servers};
use super::tree;

const STALE_DECISION: &str = "A decision after a change";

/// Names the known difference that this is. Otherwise returns the case with all known causes taken out.
pub fn recognise(case: &Case, servers: &mut Servers) -> Result<&'static str, Box<Case>> {
    if let Some(subject) = by_sign(case, servers) {
        return Ok(subject);
    }
    let mut rest = servers.replay(&case.tree, &case.step);
    // A tree does not hold the spelling of its names, so a rename that changes only that leaves other values next time.
    if rest.alder.code != case.alder.code || rest.alder != case.alder && case.step.kind() != "rename" {
        return Err(case.clone().into());
    }
    if rest.ds389 != case.ds389 && (!rest.differs() || by_sign(&rest, servers).is_some()) {
        return Ok(STALE_DECISION);
    }
    for (detours, means_the_same) in [(REWORDINGS, true), (OMISSIONS, false)] {
        for (subject, take) in detours {
            let (mut tree, mut step) = (rest.tree.clone(), rest.step.clone());
            take(&mut tree, &mut step);
            if tree == rest.tree && step == rest.step {
                continue;
            }
            let next = servers.replay(&tree, &step);
            // Found entries may show the reworded ACI, so only their names count.
            let outcome = |case: &Case| (case.alder.code, Vec::from_iter(case.alder.entries.keys().cloned()));
            if means_the_same && outcome(&next) != outcome(&rest) {
                return Err(rest.into());
            }
            if !next.differs() || by_sign(&next, servers).is_some() {
                return Ok(subject);
            }
            rest = next;
        }
    }
    // 389 DS forgets what it knows of a user's groups when members change, but not when a group is renamed.
    let mut without_rules = rest.tree.clone();
    tree::remove_values(&mut without_rules, |_, name, _| name == "aci" || name.contains("member"));
    servers.set_tree(&without_rules);
    let afresh = servers.replay(&rest.tree, &rest.step);
    if afresh.alder == rest.alder && !afresh.differs() { Ok(STALE_DECISION) } else { Err(rest.into()) }
}

fn by_sign(case: &Case, servers: &mut Servers) -> Option<&'static str> {
    SIGNS.iter().find(|(_, shows)| shows(case, servers)).map(|(subject, _)| *subject)
}

#[test]
fn each_known_difference_is_in_the_manual() {
    let page = include_str!("../../../../docs/differences.md");
    let detours = REWORDINGS.iter().chain(OMISSIONS).map(|(subject, _)| *subject);
    for subject in SIGNS.iter().map(|(subject, _)| *subject).chain(detours).chain([STALE_DECISION]) {
        assert!(page.contains(&format!("\n| {subject} |")), "no row has the subject {subject:?}");
    }
}
