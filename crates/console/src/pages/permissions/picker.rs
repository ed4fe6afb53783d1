//! The attributes that a permission's form offers.

use std::collections::{BTreeMap, BTreeSet};

use alder_model::Schema;

/// All that these allow is offered. The schema's other attributes can be typed.
const CLASSES: [&str; 6] =
    ["inetOrgPerson", "posixAccount", "ldapPublicKey", "groupOfNames", "groupOfUniqueNames", "posixGroup"];
const OPERATIONAL: [&str; 3] = ["memberOf", "nsAccountLock", "nsRoleDN"];

/// Each with whether it is chosen. Those come first, and keep their spelling.
pub fn offered(chosen: &BTreeSet<String>, schema: &Schema) -> Vec<(String, bool)> {
    let key = |name: &str| schema.find_attribute(name).map_or(name, |known| known.name()).to_ascii_lowercase();
    let classes = CLASSES.into_iter().filter_map(|name| schema.find_class(name));
    let usual = classes.flat_map(|class| class.allowed.iter()).map(|id| schema.attribute(id).name());
    let mut others: BTreeMap<_, _> = usual.chain(OPERATIONAL).map(|name| (key(name), name)).collect();
    for name in chosen {
        others.remove(&key(name));
    }
    let others = others.into_values().map(|name| (name.to_owned(), false));
    chosen.iter().map(|name| (name.clone(), true)).chain(others).collect()
}

/// For a field to suggest.
pub fn all_names(schema: &Schema) -> Vec<String> {
    let mut names: Vec<_> = schema.attributes().map(|attribute| attribute.name().to_owned()).collect();
    names.sort_by_cached_key(|name| name.to_ascii_lowercase());
    names
}
