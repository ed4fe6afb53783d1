//! Differences that are known by the two answers, or by one more question.

use std::collections::BTreeSet;

use ldap3::Scope;

use crate::differential::case::{Case, Servers};
use crate::differential::server::Answer;
use crate::differential::shrink::simpler;
use crate::differential::step::{Filter, Operation, Step};
use crate::differential::tree;
use crate::support::{ROOT_DN, SUFFIX};

type Sign = fn(&Case, &mut Servers) -> bool;

/// In `codes`, Alder's comes first.
pub const SIGNS: &[(&str, Sign)] = &[
    ("A compare on a missing entry, without the right to know", |case, _| {
        case.step.kind() == "compare" && case.codes() == (50, 0) && !case.tree.contains_key(&case.step.dn)
    }),
    ("A move below an entry that has the new RDN and the old parent", |case, _| {
        let Operation::Rename { new_rdn, new_superior: Some(superior), .. } = &case.step.operation else {
            return false;
        };
        let namesake = format!("{},{}", new_rdn.to_lowercase(), tree::split(&case.step.dn).1);
        case.ds389.code == 53
            && namesake != case.step.dn
            && (*superior == namesake || tree::is_below(superior, &namesake))
    }),
    ("A move onto a name that is taken, or below itself, without the right", |case, servers| {
        matches!((case.step.kind(), case.codes()), ("move" | "rename", (50, 68 | 53))) && root_is_told_so(case, servers)
    }),
    ("A rename or move that keeps its RDN to the letter", |case, _| {
        let Operation::Rename { new_rdn, deletes_old: true, .. } = &case.step.operation else { return false };
        let Some((name, _)) = new_rdn.split_once('=') else { return false };
        let name = name.to_lowercase();
        let spellings = |answer: &Answer| {
            let values = answer.entries.values().filter_map(|entry| entry.get(&name)).flatten();
            BTreeSet::from_iter(values.map(|value| value.to_lowercase()))
        };
        new_rdn.to_lowercase() == tree::split(&case.step.dn).0
            && differs_only_in(&name, case)
            && spellings(&case.alder) == spellings(&case.ds389)
    }),
    ("`moddn` allowed without `target_from`", |case, servers| {
        case.step.kind() == "move" && case.alder.code == 50 && agrees_once_any_source_is_named(case, servers)
    }),
    ("An invalid ACI in a modify, before a change without the right", |case, servers| {
        case.codes() == (50, 21) && case.step.to_string().contains("\naci: ") && starts_invalid(case, servers)
    }),
    ("An invalid value that a later change of the same modify removes", |case, servers| {
        case.codes() == (0, 21) && starts_invalid(case, servers)
    }),
    ("An add that repeats a value, without the right", |case, servers| {
        let Operation::Add(values) = &case.step.operation else { return false };
        let is_mended = |step: &Step| servers.replay(&case.tree, step).ds389.code != 20;
        case.codes() == (50, 20) && values.len() > 1 && simpler(&case.step).iter().any(is_mended)
    }),
    ("A request with several faults", |case, servers| {
        let (ours, theirs) = case.codes();
        let are_faults = ours != theirs && ![ours, theirs].iter().any(|code| [0, 50].contains(code));
        let has_one_of_them =
            |step: &Step| [(ours, ours), (theirs, theirs)].contains(&servers.replay(&case.tree, step).codes());
        are_faults && simpler(&case.step).iter().any(has_one_of_them)
    }),
    ("`>=` or `<=` on an indexed attribute with several values", |case, _| {
        let Operation::Search { filter, .. } = &case.step.operation else { return false };
        let mut once = case.ds389.clone();
        once.entries.retain(|dn, _| !dn.ends_with(tree::AGAIN));
        ["(sn>=", "(sn<="].iter().any(|item| filter.to_string().contains(item)) && once == case.alder
    }),
    ("`(!(\\|(open=x)(hidden=y)))`", |case, servers| {
        let Operation::Search { filter, .. } = &case.step.operation else { return false };
        let (ours, theirs) = (&case.alder.entries, &case.ds389.entries);
        let finds_more = theirs.len() > ours.len() && ours.iter().all(|(dn, entry)| theirs.get(dn) == Some(entry));
        finds_more && filter.to_string().contains("(!(|") && agrees_without_the_negated_or(case, servers)
    }),
    ("An add or delete under an allow with `targattrfilters`", |case, servers| {
        let is_ruled = tree::acis(&case.tree).any(|(_, aci)| aci.contains("description:("));
        let is_refused = matches!(case.step.kind(), "add" | "delete") && case.alder.code == 50;
        is_ruled && is_refused && agrees_without_options(case, servers)
    }),
    ("A `uid` that is not ASCII", |case, _| {
        case.ds389.code == 19 && case.alder.code != 50 && case.step.to_string().contains("uid: nö such")
    }),
    ("`nsRole` of an entry that has just moved", |case, _| {
        case.step.kind() == "move" && differs_only_in("nsrole", case)
    }),
    ("`userdn = \"ldap:///parent\"` in a search", |case, servers| {
        tree::acis(&case.tree).any(|(_, aci)| aci.contains("///parent")) && agrees_entry_by_entry(case, servers)
    }),
];

fn root_is_told_so(case: &Case, servers: &mut Servers) -> bool {
    servers.replay(&case.tree, &Step { who: ROOT_DN.into(), ..case.step.clone() }).alder.code == case.ds389.code
}

/// Whether both refuse a modify with 21 once its last changes are left out.
fn starts_invalid(case: &Case, servers: &mut Servers) -> bool {
    let Operation::Modify(changes) = &case.step.operation else { return false };
    (1..changes.len()).any(|length| {
        let step = Step { operation: Operation::Modify(changes[..length].to_vec()), ..case.step.clone() };
        servers.replay(&case.tree, &step).codes() == (21, 21)
    })
}

/// Whether Alder comes round to the answer of 389 DS once each ACI says what 389 DS takes it to mean.
fn agrees_once_any_source_is_named(case: &Case, servers: &mut Servers) -> bool {
    let from_anywhere = |aci: &String| match aci.contains("(target_from") {
        true => aci.clone(),
        false => format!(r#"(target_from = "ldap:///{SUFFIX}"){aci}"#),
    };
    let mut tree = case.tree.clone();
    for acis in tree.values_mut().filter_map(|entry| entry.get_mut("aci")) {
        *acis = acis.iter().map(from_anywhere).collect();
    }
    servers.replay(&tree, &case.step).alder.code == case.ds389.code
}

/// By De Morgan's law, which holds for Undefined too.
fn agrees_without_the_negated_or(case: &Case, servers: &mut Servers) -> bool {
    fn reword(filter: &Filter) -> Filter {
        match filter {
            Filter::Not(term) => match reword(term) {
                Filter::Join('|', terms) => {
                    Filter::Join('&', terms.into_iter().map(Box::new).map(Filter::Not).collect())
                }
                term => Filter::Not(term.into()),
            },
            Filter::Join(sign, terms) => Filter::Join(*sign, terms.iter().map(reword).collect()),
            Filter::Item(..) => filter.clone(),
        }
    }
    let mut step = case.step.clone();
    if let Operation::Search { filter, .. } = &mut step.operation {
        *filter = reword(filter);
    }
    let reworded = servers.replay(&case.tree, &step);
    reworded.alder == case.alder && !reworded.differs()
}

/// Whether Alder comes round to the answer of 389 DS once the entry has no value with an option.
fn agrees_without_options(case: &Case, servers: &mut Servers) -> bool {
    let (mut tree, mut step) = (case.tree.clone(), case.step.clone());
    tree::remove_values(&mut tree, |dn, name, _| dn == step.dn && name.contains(';'));
    if let Operation::Add(values) = &mut step.operation {
        values.retain(|(name, _)| !name.contains(';'));
    }
    servers.replay(&tree, &step).codes() == (case.ds389.code, case.ds389.code)
}

fn differs_only_in(attribute: &str, case: &Case) -> bool {
    let mut answers = [case.alder.clone(), case.ds389.clone()];
    answers.iter_mut().flat_map(|answer| answer.entries.values_mut()).for_each(|entry| _ = entry.remove(attribute));
    answers[0] == answers[1]
}

/// Whether 389 DS shows what Alder found, once it is asked for each disputed entry alone.
fn agrees_entry_by_entry(case: &Case, servers: &mut Servers) -> bool {
    let Operation::Search { scope: Scope::OneLevel | Scope::Subtree, filter, attributes } = &case.step.operation else {
        return false;
    };
    let operation = Operation::Search { scope: Scope::Base, filter: filter.clone(), attributes: attributes.clone() };
    let (ours, theirs) = (&case.alder.entries, &case.ds389.entries);
    let mut disputed = ours.keys().chain(theirs.keys()).filter(|dn| ours.get(*dn) != theirs.get(*dn));
    let agrees = |dn: &String| {
        let step = Step { who: case.step.who.clone(), dn: dn.clone(), operation: operation.clone() };
        servers.replay(&case.tree, &step).ds389.entries.get(dn) == ours.get(dn)
    };
    case.codes() == (0, 0) && disputed.all(agrees)
}
