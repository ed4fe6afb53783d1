//! Differences that are known by their cause: the servers agree once that one thing is said otherwise, or left out.

use crate::differential::step::{Filter, Operation, Step};
use crate::differential::tree::{Tree, acis, remove_values, split};

type Detour = fn(&mut Tree, &mut Step);

/// These mean the same, so Alder's answer must stay, and 389 DS must come round to it.
pub const REWORDINGS: &[(&str, Detour)] = &[
    ("An alias, or a DN with an escape, in a compare", |_, step| match &mut step.operation {
        Operation::Compare { attribute: attribute @ "surname", .. } => *attribute = "sn",
        Operation::Compare { value, .. } if value.ends_with("dc=com") => *value = value.replace("\\,", "\\2C"),
        _ => {}
    }),
    ("`*` beside an attribute with an option", |_, step| match &mut step.operation {
        Operation::Search { attributes, .. } if attributes.contains(&"*") => {
            attributes.retain(|name| !name.contains(';'))
        }
        _ => {}
    }),
    ("`>=` with a run of spaces, on an indexed attribute", |_, step| {
        if let Operation::Search { filter, .. } = &mut step.operation {
            single_spaces_in_lower_bounds(filter);
        }
    }),
    ("A substring in the filter of an LDAP URL, during a search", |tree, step| {
        for values in tree.values_mut().flat_map(|entry| entry.values_mut()).filter(|_| step.kind() == "search") {
            *values = values.iter().map(|value| value.split_inclusive('"').map(fold_substrings).collect()).collect();
        }
    }),
    ("A deny of `read` without `targetattr`, for those whom it does not name", |tree, step| {
        // This allow covers no attribute, so it gives nothing.
        let idle = r#"(version 3.0; acl "idle"; allow (read) userdn = "ldap:///anyone";)"#;
        if !step.is_write() {
            rewrite(tree, |aci| [aci].into_iter().chain(hides_entries(aci).then_some(idle)).map(Into::into).collect());
        }
    }),
    ("A replace of an absent attribute under `selfwrite`", |tree, step| {
        let (Operation::Modify(changes), Some(entry)) = (&mut step.operation, tree.get(&step.dn)) else { return };
        let names = Vec::from_iter(changes.iter().map(|change| change.attribute));
        for change in changes.iter_mut().filter(|change| change.kind == "replace" && change.values.contains(&step.who))
        {
            let is_alone = names.iter().filter(|name| **name == change.attribute).count() == 1;
            if is_alone && !entry.contains_key(&change.attribute.to_lowercase()) {
                change.kind = "add";
            }
        }
    }),
    ("One ACI that both allows and denies", |tree, step| {
        if matches!(step.operation, Operation::Rename { .. } | Operation::Search { .. }) {
            rewrite(tree, one_for_each_permission);
        }
    }),
    ("`userattr != \"…#USERDN\"`", |tree, _| reword(tree, "userattr != ", "not userattr = ")),
    ("`userdn != \"ldap:///anyone\"` in an anonymous search", |tree, step| {
        if step.who.is_empty() && !step.is_write() {
            reword(tree, r#"userdn != "ldap:///anyone""#, r#"(userdn = "ldap:///all" and userdn != "ldap:///all")"#);
        }
    }),
    ("An allow with `!=` or `not` in an anonymous search, beside one for `anyone`", |tree, step| {
        if step.who.is_empty() && !step.is_write() {
            reword(tree, r#"userdn = "ldap:///anyone""#, r#"(userdn = "ldap:///all" or userdn != "ldap:///all")"#);
        }
    }),
];

/// For these, 389 DS has no other words that it gets right.
pub const OMISSIONS: &[(&str, Detour)] = &[
    ("`*` in the attributes of a search", |_, step| match &mut step.operation {
        Operation::Search { attributes, .. } if attributes.contains(&"*") => attributes.push("aci"),
        _ => {}
    }),
    ("A filter on `cn`, where only `cn;lang-fr` is hidden", |tree, step| {
        let Operation::Search { filter, .. } = &step.operation else { return };
        let hides_option = acis(tree).any(|(_, aci)| aci.contains("description;lang-fr"));
        if hides_option && filter.to_string().contains("(description") {
            remove_values(tree, |_, name, _| name.contains(';'));
        }
    }),
    ("`userattr = \"A#value\"` that does not hold", |tree, _| {
        leave_out(tree, |aci| aci.contains("\"l#") && has_any(aci, &["deny", "not ", " or "]));
    }),
    ("`userattr` in an add, under `not`, in an `or` or in a deny", |tree, step| {
        if step.kind() == "add" {
            leave_out(tree, |aci| aci.contains("DN\"") && has_any(aci, &["deny", "not ", " or "]));
        }
    }),
    ("A replace of an absent attribute under `targattrfilters`", |tree, step| {
        let (Operation::Modify(changes), Some(entry)) = (&step.operation, tree.get(&step.dn)) else { return };
        let replaced = changes.iter().filter(|change| change.kind == "replace");
        let absent = replaced.map(|change| change.attribute.to_lowercase()).filter(|name| !entry.contains_key(name));
        let filters: Vec<_> = absent.map(|name| format!("{}:(", name.trim_end_matches(";lang-fr"))).collect();
        leave_out(tree, |aci| filters.iter().any(|start| aci.contains(start)));
    }),
    ("A modify of a value with an option, under `targattrfilters`", |tree, step| {
        let Operation::Modify(changes) = &step.operation else { return };
        if changes.iter().any(|change| change.attribute == "description;lang-fr") {
            leave_out(tree, |aci| aci.contains("description:("));
        }
    }),
    ("An add onto a name that is taken", |tree, step| {
        if step.kind() == "add" {
            remove_values(tree, |dn, name, _| dn == step.dn && name == "aci");
        }
    }),
    ("`#SELFDN` under `not`, with several values", |tree, _| {
        leave_out(tree, |aci| aci.contains("#SELFDN") && aci.contains("not "));
    }),
    ("`parent[…]` with `#ROLEDN` or `#SELFDN`", |tree, _| {
        leave_out(tree, |aci| has_any(aci, &["].seeAlso#ROLEDN", "].seeAlso#SELFDN"]));
    }),
    ("`parent[…]` with `#GROUPDN`, where the value names the user", |tree, step| {
        if acis(tree).any(|(_, aci)| aci.contains("].seeAlso#GROUPDN")) {
            remove_values(tree, |_, name, value| name == "seealso" && value == step.who);
        }
    }),
    ("A rename that names a missing entry, under a deny of `moddn` with `targattrfilters`", |tree, step| {
        let Operation::Rename { new_superior, .. } = &step.operation else { return };
        if new_superior.iter().chain([&step.dn]).any(|dn| !tree.contains_key(dn)) {
            leave_out(tree, |aci| aci.contains("deny") && aci.contains("(targattrfilters"));
        }
    }),
    ("An add below a missing entry, under a deny with `targattrfilters`", |tree, step| {
        if step.kind() == "add" && !tree.contains_key(split(&step.dn).1) {
            leave_out(tree, |aci| aci.contains("deny") && aci.contains("(targattrfilters"));
        }
    }),
    ("`!=` in one of `target`, `target_from` and `target_to`", |tree, _| {
        let count = |aci: &str, signs: &[&str]| {
            let starts = ["(target ", "(target_from ", "(target_to "];
            starts.iter().filter(|start| signs.iter().any(|sign| aci.contains(&format!("{start}{sign}")))).count()
        };
        leave_out(tree, |aci| count(aci, &["!="]) > 0 && count(aci, &["=", "!="]) > 1);
    }),
    ("A missing entry below one that a deny without `targetattr` hides", |tree, step| {
        if !step.is_write() && !tree.contains_key(&step.dn) {
            leave_out(tree, hides_entries);
        }
    }),
    ("Deeply nested or circular groups", |tree, _| break_cycles(tree)),
];

fn has_any(aci: &str, words: &[&str]) -> bool {
    words.iter().any(|word| aci.contains(word))
}

fn hides_entries(aci: &str) -> bool {
    aci.contains("deny") && !has_any(aci, &["(targetattr", "(targattrfilters"])
}

fn single_spaces_in_lower_bounds(filter: &mut Filter) {
    match filter {
        Filter::Item("sn", rest) if rest.starts_with(">=") => *rest = rest.replace("  ", " "),
        Filter::Item(..) => {}
        Filter::Not(term) => single_spaces_in_lower_bounds(term),
        Filter::Join(_, terms) => terms.iter_mut().for_each(single_spaces_in_lower_bounds),
    }
}

/// Any text but a URL with a filter stays as it is.
fn fold_substrings(text: &str) -> String {
    let Some((base, search)) = text.split_once("??") else { return text.into() };
    let fold = |item: &str| match item.contains('*') && !item.contains("=*)") {
        true => item.to_lowercase(),
        false => item.into(),
    };
    format!("{base}??{}", search.split_inclusive('(').map(fold).collect::<String>())
}

fn reword(tree: &mut Tree, old: &str, new: &str) {
    rewrite(tree, |aci| vec![aci.replace(old, new)]);
}

fn rewrite(tree: &mut Tree, replacements: impl Fn(&str) -> Vec<String>) {
    for acis in tree.values_mut().filter_map(|entry| entry.get_mut("aci")) {
        *acis = acis.iter().flat_map(|aci| replacements(aci)).collect();
    }
}

fn one_for_each_permission(aci: &str) -> Vec<String> {
    let (targets, body) = aci.strip_suffix(";)").unwrap().split_once("(version 3.0; ").unwrap();
    let (name, permissions) = body.split_once("; ").unwrap();
    permissions.split("; ").map(|permission| format!("{targets}(version 3.0; {name}; {permission};)")).collect()
}

fn leave_out(tree: &mut Tree, is_affected: impl Fn(&str) -> bool) {
    remove_values(tree, |_, name, value| name == "aci" && is_affected(value));
}

fn break_cycles(tree: &mut Tree) {
    let before = tree.clone();
    remove_values(tree, |group, name, member| name.ends_with("member") && leads_to(&before, member, group, 6));
}

fn leads_to(tree: &Tree, from: &str, to: &str, steps: usize) -> bool {
    let lists = tree.get(from).into_iter().flatten().filter(|(name, _)| name.ends_with("member"));
    from == to || steps > 0 && lists.flat_map(|(_, members)| members).any(|next| leads_to(tree, next, to, steps - 1))
}
