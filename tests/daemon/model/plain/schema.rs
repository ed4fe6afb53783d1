//! The attributes and classes that histories use (RFC 4519, 2798 and 2307), and how their values compare (RFC 4517).

use super::{Code, Entry};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Syntax {
    Text,
    Ascii,
    Exact,
    Phone,
    Integer,
    Dn,
    Class,
}

pub fn syntax(attribute: &str) -> Option<Syntax> {
    Some(match type_of(attribute) {
        "name" | "cn" | "sn" | "ou" | "title" | "uid" | "description" | "departmentNumber" => Syntax::Text,
        "mail" => Syntax::Ascii,
        "homeDirectory" | "nsRoleFilter" => Syntax::Exact,
        "telephoneNumber" => Syntax::Phone,
        "uidNumber" | "gidNumber" => Syntax::Integer,
        "member" | "uniqueMember" | "memberOf" | "seeAlso" | "secretary" | "manager" => Syntax::Dn,
        "mepManagedBy" | "mepManagedEntry" | "nsRole" | "nsRoleDN" | "nsRoleScopeDN" => Syntax::Dn,
        "objectClass" => Syntax::Class,
        _ => return None,
    })
}

/// Whether a filter on `asked` looks at `attribute`.
pub fn covers(asked: &str, attribute: &str) -> bool {
    let kind = type_of(attribute);
    asked == attribute || asked == kind || (asked == "name" && matches!(kind, "cn" | "sn" | "ou" | "title"))
}

fn type_of(attribute: &str) -> &str {
    attribute.strip_suffix(";lang-fr").unwrap_or(attribute)
}

pub fn is_valid(attribute: &str, value: &str) -> bool {
    match syntax(attribute) {
        None => false,
        Some(Syntax::Ascii) => value.is_ascii(),
        Some(Syntax::Integer) => value.parse::<i64>().is_ok(),
        Some(Syntax::Dn) => value.contains('='),
        Some(_) => !value.is_empty(),
    }
}

/// What equal values have in common.
pub fn normal(attribute: &str, value: &str) -> String {
    match syntax(attribute) {
        Some(Syntax::Exact | Syntax::Integer) => value.to_owned(),
        Some(Syntax::Dn) => normal_name(value),
        _ => normal_part(attribute, value).trim().to_owned(),
    }
}

/// As [`normal`], but a space at either end stays, as it does beside the `*` of a substring filter.
pub fn normal_part(attribute: &str, part: &str) -> String {
    if syntax(attribute) == Some(Syntax::Phone) {
        return part.replace([' ', '-'], "");
    }
    let mut part = part.to_lowercase();
    while part.contains("  ") {
        part = part.replace("  ", " ");
    }
    part
}

/// No RDN here has a space or a comma in its value.
pub fn normal_name(name: &str) -> String {
    name.to_ascii_lowercase().replace(' ', "")
}

/// The name, the superclasses, what is required and what is allowed.
type Class = (&'static str, &'static [&'static str], &'static [&'static str], &'static [&'static str]);

const OF_A_PERSON: &[&str] = &["uid", "ou", "title", "mail", "departmentNumber", "secretary", "manager"];
const CLASSES: [Class; 20] = [
    ("top", &[], &["objectClass"], &["nsRoleDN"]),
    ("organizationalunit", &[], &["ou"], &["description", "seeAlso", "telephoneNumber"]),
    ("person", &[], &["cn", "sn"], &["description", "seeAlso", "telephoneNumber"]),
    ("organizationalperson", &["person"], &[], &[]),
    ("inetorgperson", &["organizationalperson"], &[], OF_A_PERSON),
    ("posixaccount", &[], &["cn", "uid", "uidNumber", "gidNumber", "homeDirectory"], &["description"]),
    ("posixgroup", &[], &["gidNumber"], &["cn", "description"]),
    ("groupofnames", &[], &["cn"], &["member", "ou", "description", "seeAlso"]),
    ("groupofuniquenames", &[], &["cn"], &["uniqueMember", "ou", "description", "seeAlso"]),
    ("device", &[], &["cn"], &["ou", "description", "seeAlso"]),
    ("nsmemberof", &[], &[], &["memberOf"]),
    ("meporiginentry", &[], &[], &["mepManagedEntry"]),
    ("mepmanagedentry", &[], &[], &["mepManagedBy"]),
    ("ldapsubentry", &[], &[], &["cn"]),
    ("nsroledefinition", &["ldapsubentry"], &[], &["description", "nsRoleScopeDN"]),
    ("nssimpleroledefinition", &["nsroledefinition"], &[], &[]),
    ("nscomplexroledefinition", &["nsroledefinition"], &[], &[]),
    ("nsmanagedroledefinition", &["nssimpleroledefinition"], &[], &[]),
    ("nsfilteredroledefinition", &["nscomplexroledefinition"], &["nsRoleFilter"], &[]),
    ("nsnestedroledefinition", &["nscomplexroledefinition"], &["nsRoleDN"], &[]),
];

fn classes_of(entry: &Entry) -> impl Iterator<Item = &'static Class> {
    CLASSES.iter().filter(|(name, ..)| entry.is(name))
}

pub fn add_superclasses(entry: &mut Entry) {
    entry.insert("objectClass", "top");
    // A class comes after its superclasses.
    for (name, above, ..) in CLASSES.iter().rev() {
        if entry.is(name) {
            above.iter().for_each(|class| _ = entry.insert("objectClass", class));
        }
    }
}

pub fn allows(entry: &Entry, attribute: &str) -> bool {
    let kind = type_of(attribute);
    classes_of(entry).any(|(_, _, required, allowed)| required.contains(&kind) || allowed.contains(&kind))
}

pub fn faults(entry: &Entry) -> Vec<Code> {
    let has = |kind: &&str| entry.attributes().any(|attribute| type_of(attribute) == *kind);
    let is_single = |attribute| matches!(attribute, "uidNumber" | "gidNumber" | "homeDirectory" | "nsRoleScopeDN");
    let fits = |attribute| allows(entry, attribute) && !(is_single(attribute) && entry.values(attribute).count() > 1);
    let fits_its_classes = classes_of(entry).count() == entry.values("objectClass").count()
        && classes_of(entry).all(|(_, _, required, _)| required.iter().all(has))
        && entry.attributes().all(fits);
    let is_sound = |attribute| syntax(attribute).is_none() || entry.values(attribute).all(|it| is_valid(attribute, it));
    let checks = [(fits_its_classes, Code::ClassViolation), (entry.attributes().all(is_sound), Code::InvalidSyntax)];
    checks.into_iter().filter(|(passes, _)| !passes).map(|(_, code)| code).collect()
}
