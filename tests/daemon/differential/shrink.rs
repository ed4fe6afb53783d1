//! Cuts a case down to what its difference needs.

use super::case::{Case, Servers};
use super::step::{Change, Filter, Operation, Step};
use super::tree::{self, Tree};

pub fn shrink(mut case: Case, servers: &mut Servers) -> Case {
    // The codes must stay, or one difference could turn into another.
    let codes = case.codes();
    let mut attempt = |tree: &Tree, step: &Step| {
        Some(servers.replay(tree, step)).filter(|smaller| smaller.differs() && smaller.codes() == codes)
    };
    for (holder, aci) in tree::acis(&case.tree.clone()) {
        case = attempt(&replace(&case.tree, holder, aci, None), &case.step).unwrap_or(case);
    }
    while let Some(smaller) = simpler(&case.step).iter().find_map(|step| attempt(&case.tree, step)) {
        case = smaller;
    }
    while let Some(smaller) = with_a_shorter_aci(&case.tree).iter().find_map(|tree| attempt(tree, &case.step)) {
        case = smaller;
    }
    for (dn, _) in tree::parents_first(&case.tree.clone()).into_iter().rev() {
        if *dn != case.step.who && !case.tree.keys().any(|other| tree::is_below(other, dn)) {
            let mut tree = case.tree.clone();
            tree.remove(dn);
            case = attempt(&tree, &case.step).unwrap_or(case);
        }
    }
    case
}

fn replace(tree: &Tree, holder: &str, old: &str, new: Option<String>) -> Tree {
    let mut tree = tree.clone();
    tree.get_mut(holder).unwrap().get_mut("aci").unwrap().extend(new);
    tree::remove_values(&mut tree, |dn, _, value| dn == holder && value == old);
    tree
}

fn with_a_shorter_aci(tree: &Tree) -> Vec<Tree> {
    let each = |(holder, aci): (&String, &String)| {
        Vec::from_iter(shorter_acis(aci).into_iter().map(|new| replace(tree, holder, aci, Some(new))))
    };
    tree::acis(tree).flat_map(each).collect()
}

/// Without one of its targets or permissions. Macros need their target, and a lack of `targetattr` has its own effects.
fn shorter_acis(aci: &str) -> Vec<String> {
    let (targets, body) = aci.split_once("(version 3.0; ").unwrap();
    let targets = targets.split_inclusive("\")").filter(|part| !part.contains("($dn)") && !part.contains("targetattr"));
    let permissions: Vec<_> = body.split(';').filter(|part| part.contains("ldap:") || part.contains('#')).collect();
    let permissions = permissions.iter().filter(|_| permissions.len() > 1).map(|text| format!("{text};"));
    targets.map(str::to_owned).chain(permissions).map(|part| aci.replacen(&part, "", 1)).collect()
}

/// With one part of the request left out.
pub fn simpler(step: &Step) -> Vec<Step> {
    let operations = match &step.operation {
        Operation::Search { scope, filter, attributes } => {
            let search = |filter, attributes| Operation::Search { scope: *scope, filter, attributes };
            let filters = simpler_filters(filter).into_iter().map(|filter| search(filter, attributes.clone()));
            filters.chain(all_but_one(attributes).map(|attributes| search(filter.clone(), attributes))).collect()
        }
        Operation::Add(values) => all_but_one(values).map(Operation::Add).collect(),
        Operation::Modify(changes) => {
            let fewer_values = changes.iter().enumerate().flat_map(|(at, change)| {
                let shortened = all_but_one(&change.values).map(|values| Change { values, ..change.clone() });
                shortened.map(move |change| [&changes[..at], &[change], &changes[at + 1..]].concat())
            });
            all_but_one(changes).chain(fewer_values).map(Operation::Modify).collect()
        }
        _ => Vec::new(),
    };
    operations.into_iter().map(|operation| Step { operation, ..step.clone() }).collect()
}

fn simpler_filters(filter: &Filter) -> Vec<Filter> {
    match filter {
        Filter::Item(..) => Vec::new(),
        Filter::Not(term) => {
            let negated = simpler_filters(term).into_iter().map(|term| Filter::Not(term.into()));
            negated.chain([(**term).clone()]).collect()
        }
        Filter::Join(sign, terms) => {
            terms.iter().cloned().chain(all_but_one(terms).map(|terms| Filter::Join(*sign, terms))).collect()
        }
    }
}

/// Never an empty list.
fn all_but_one<T: Clone>(items: &[T]) -> impl Iterator<Item = Vec<T>> {
    (0..items.len()).map(|at| [&items[..at], &items[at + 1..]].concat()).filter(|rest| !rest.is_empty())
}
