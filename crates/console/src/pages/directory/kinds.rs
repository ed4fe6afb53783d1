//! The kinds of entry that people know by name.

use crate::reading::Seen;

/// A starting point for a new entry.
pub struct Kind {
    pub key: &'static str,
    pub name: &'static str,
    pub summary: &'static str,
    pub classes: &'static [&'static str],
    /// What the form opens with. The first one names the entry.
    pub attributes: &'static [&'static str],
}

pub const KINDS: [Kind; 6] = [
    Kind {
        key: "unix-person",
        name: "Person with a Unix account",
        summary: "Can log in to machines too",
        classes: &["inetOrgPerson", "posixAccount"],
        attributes: &[
            "uid",
            "cn",
            "givenName",
            "sn",
            "mail",
            "departmentNumber",
            "uidNumber",
            "gidNumber",
            "homeDirectory",
            "loginShell",
        ],
    },
    Kind {
        key: "person",
        name: "Person",
        summary: "A name, an address and a password",
        classes: &["inetOrgPerson"],
        attributes: &["uid", "cn", "givenName", "sn", "mail", "departmentNumber"],
    },
    Kind {
        key: "group",
        name: "Group",
        summary: "A list of people and other groups",
        classes: &["groupOfNames"],
        attributes: &["cn", "description", "member"],
    },
    Kind {
        key: "unix-group",
        name: "Unix group",
        summary: "A group with a number",
        classes: &["groupOfNames", "posixGroup"],
        attributes: &["cn", "description", "gidNumber", "member"],
    },
    Kind {
        key: "service",
        name: "Service account",
        summary: "For an application to bind as",
        classes: &["applicationProcess", "simpleSecurityObject"],
        attributes: &["cn", "description"],
    },
    Kind {
        key: "unit",
        name: "Unit",
        summary: "A branch that holds other entries",
        classes: &["organizationalUnit"],
        attributes: &["ou", "description"],
    },
];

/// The first that fits wins.
const NAMES: [(&str, &[&str]); 8] = [
    ("Person", &["inetOrgPerson", "person", "nsPerson"]),
    ("Permission", &["ipaPermission"]),
    ("Role", &["nsManagedRoleDefinition", "nsFilteredRoleDefinition", "nsNestedRoleDefinition"]),
    ("Group", &["groupOfNames", "groupOfUniqueNames", "posixGroup"]),
    ("Account", &["posixAccount", "account", "nsAccount", "simpleSecurityObject"]),
    ("Template", &["mepTemplateEntry", "cosTemplate"]),
    ("Unit", &["organizationalUnit"]),
    ("Container", &["nsContainer", "domain", "organization"]),
];

/// Of an entry that is none of the known kinds, its first class that says something.
pub fn describe(entry: &Seen) -> &str {
    let known = NAMES.into_iter().find(|(_, classes)| classes.iter().any(|class| entry.has_class(class)));
    let is_telling = |class: &&str| ["top", "ldapSubEntry"].iter().all(|vague| !class.eq_ignore_ascii_case(vague));
    known.map(|(name, _)| name).or_else(|| entry.texts("objectClass").find(is_telling)).unwrap_or_default()
}
