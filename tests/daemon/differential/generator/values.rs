//! Attributes, their values, and filters on them.

use ldap3::ldap_escape;

use super::Generator;
use crate::differential::step::Filter;

pub const TENANTS: [&str; 4] = ["acme", "zeta", "lab", "r,d"];
pub const USERS: [&str; 8] = ["ann", "abe", "bob", "cy", "di", "eve", "fay", "gus"];
pub const GROUPS: [&str; 4] = ["admins", "staff", "acme", "zeta"];
const WORDS: [&str; 6] = ["red", "Red", "green", "dark red", "dark  RED", "Zoë"];

/// What any person may have. The first four fit a unit as well.
pub const OPTIONAL: [&str; 12] = [
    "description",
    "l",
    "seeAlso",
    "telephoneNumber",
    "description;lang-fr",
    "title",
    "o",
    "mail",
    "manager",
    "displayName",
    "labeledURI",
    "nsRoleDN",
];

impl Generator {
    pub(super) fn attribute(&self) -> &'static str {
        match self.below(10) {
            0..4 => self.pick(&OPTIONAL[..3]),
            4..7 => self.pick(&OPTIONAL),
            _ => self.pick(&["cn", "sn", "uid", "ou", "objectClass", "member", "uniqueMember", "owner", "gidNumber"]),
        }
    }

    /// A value that fits the attribute's syntax.
    pub(super) fn value(&self, attribute: &str) -> String {
        let word = match attribute {
            "member" | "uniqueMember" | "owner" | "seeAlso" if self.chance(30) => return self.group(),
            "seeAlso" if self.chance(15) => return self.role(),
            "member" | "uniqueMember" | "owner" | "seeAlso" | "manager" => return self.person(),
            "nsRoleDN" | "nsRole" => return self.role(),
            "memberURL" | "labeledURI" => return self.url(),
            "aci" => return self.aci(&self.base),
            "objectClass" => self.pick(&["person", "organizationalUnit", "groupOfNames", "extensibleObject", "TOP"]),
            "uid" => self.pick(&USERS),
            "cn" => self.pick(&[&USERS[..4], &GROUPS].concat()),
            "o" | "ou" => self.pick(&TENANTS),
            "mail" => self.pick(&["ann@example.com", "ANN@example.com", "bob@example.org"]),
            "telephoneNumber" => self.pick(&["+1 555 0100", "+1-555-0100", "+1 555 0199"]),
            "uidNumber" | "gidNumber" => self.pick(&["5", "20", "100"]),
            _ => self.pick(&WORDS),
        };
        word.to_owned()
    }

    /// A search for people.
    pub(super) fn url(&self) -> String {
        let base = if self.chance(60) { self.base.clone() } else { self.unit() };
        format!("ldap:///{base}??{}?{}", self.pick(&["sub", "sub", "one"]), self.rule_filter()).replace('ë', "%C3%AB")
    }

    /// A filter for an ACI, a dynamic group or a role.
    pub(super) fn rule_filter(&self) -> Filter {
        self.filter(1, &|| self.pick(&["description", "l", "title", "uid", "objectClass", "gidNumber"]))
    }

    pub(super) fn filter(&self, depth: usize, attribute: &dyn Fn() -> &'static str) -> Filter {
        let term = || self.filter(depth - 1, attribute);
        match if depth == 0 { 9 } else { self.below(10) } {
            0 | 1 => Filter::Not(Box::new(term())),
            2..6 => Filter::Join(self.pick(&['&', '|', '|']), (0..2 + self.below(2)).map(|_| term()).collect()),
            _ => self.item(attribute()),
        }
    }

    fn item(&self, attribute: &'static str) -> Filter {
        let value = self.value(attribute);
        let is_text = value.len() < 20 && !["objectClass", "gidNumber"].contains(&attribute);
        let (start, end) = value.split_at(value.char_indices().nth(self.below(3) + 1).map_or(1, |(at, _)| at));
        let rest = match self.below(10) {
            0..3 => "=*".to_owned(),
            3 if is_text => format!("={start}*"),
            4 if is_text && !end.is_empty() => format!("=*{end}{}", self.pick(&["", "*"])),
            5 | 6 if ["gidNumber", "sn", "title"].contains(&attribute) => format!("{}={value}", self.pick(&['<', '>'])),
            _ => format!("={}", ldap_escape(value)),
        };
        Filter::Item(attribute, rest)
    }
}
