//! Entries in one spelling, so that those of two servers can be compared.

use std::collections::{BTreeMap, BTreeSet};

use ldap3::SearchEntry;

use super::dn::plain_dn;

/// Values by the attribute's name in lower case.
pub type Entry = BTreeMap<String, BTreeSet<String>>;
/// Entries by their plain DN.
pub type Tree = BTreeMap<String, Entry>;

/// Follows the name of an entry that a search returns a second time.
pub const AGAIN: &str = " again";
const DN_VALUED: [&str; 7] = ["member", "uniquemember", "owner", "manager", "seealso", "nsroledn", "nsrole"];

pub fn entry<N: AsRef<str>>(values: impl IntoIterator<Item = (N, String)>) -> Entry {
    let mut entry = Entry::new();
    for (name, value) in values {
        let name = name.as_ref().to_lowercase();
        let value = match name.as_str() {
            "objectclass" => value.to_lowercase(),
            name if DN_VALUED.contains(&name) => plain_dn(&value),
            _ => value,
        };
        entry.entry(name).or_default().insert(value);
    }
    entry
}

pub fn from_search(found: Vec<SearchEntry>) -> Tree {
    let mut tree = Tree::new();
    for SearchEntry { dn, attrs, .. } in found {
        let values = attrs.iter().flat_map(|(name, values)| values.iter().map(move |value| (name, value.clone())));
        let dn = plain_dn(&dn);
        tree.insert(if tree.contains_key(&dn) { dn + AGAIN } else { dn }, entry(values));
    }
    tree
}

/// The RDN and the parent.
pub fn split(dn: &str) -> (&str, &str) {
    let comma = dn.match_indices(',').map(|(at, _)| at).find(|&at| !dn[..at].ends_with('\\'));
    comma.map_or((dn, ""), |at| (&dn[..at], &dn[at + 1..]))
}

pub fn is_below(dn: &str, ancestor: &str) -> bool {
    dn.strip_suffix(ancestor).is_some_and(|rest| rest.ends_with(','))
}

pub fn has(entry: &Entry, name: &str, value: &str) -> bool {
    entry.get(name).is_some_and(|values| values.contains(value))
}

pub fn parents_first(tree: &Tree) -> Vec<(&String, &Entry)> {
    let mut entries: Vec<_> = tree.iter().collect();
    entries.sort_by_key(|(dn, _)| dn.len());
    entries
}

/// What a client can write: all but the computed roles.
pub fn stored(entry: &Entry) -> impl Iterator<Item = (&String, &BTreeSet<String>)> {
    entry.iter().filter(|(name, _)| *name != "nsrole")
}

/// Each ACI, with the entry that holds it.
pub fn acis(tree: &Tree) -> impl Iterator<Item = (&String, &String)> {
    tree.iter().flat_map(|(dn, entry)| entry.get("aci").into_iter().flatten().map(move |aci| (dn, aci)))
}

/// `is_unwanted` gets the entry's DN, the attribute and the value.
pub fn remove_values(tree: &mut Tree, is_unwanted: impl Fn(&str, &str, &str) -> bool) {
    for (dn, entry) in tree {
        entry.retain(|name, values| {
            values.retain(|value| !is_unwanted(dn, name, value));
            !values.is_empty()
        });
    }
}

/// A line for each entry and each value that `tree` has and `other` lacks.
pub fn surplus(tree: &Tree, other: &Tree) -> Vec<String> {
    let mut lines = Vec::new();
    for (dn, entry) in tree {
        let Some(other) = other.get(dn) else {
            lines.push(dn.clone());
            continue;
        };
        for (name, values) in entry {
            let lacking = values.iter().filter(|value| !has(other, name, value));
            lines.extend(lacking.map(|value| format!("{dn} with {name}: {value}")));
        }
    }
    lines
}
