//! The tree that a round starts with: units, people, groups and roles.

use super::Generator;
use super::values::{GROUPS, OPTIONAL, TENANTS, USERS};
use crate::differential::tree;
use crate::migration::peers::HASH;

pub type Values = Vec<(&'static str, String)>;

impl Generator {
    /// Names come first, so that a value can name any entry, and groups and roles can form cycles.
    pub(super) fn plant(&mut self) {
        self.sow(self.base.clone(), "organizationalUnit");
        for tenant in TENANTS {
            let parent = if self.chance(70) { self.base.clone() } else { self.unit() };
            let dn = format!("{},{parent}", rdn("ou", tenant));
            if self.chance(50) {
                self.sow(format!("ou=people,{dn}"), "organizationalUnit");
            }
            self.sow(dn, "organizationalUnit");
        }
        for uid in &USERS[..6] {
            let parent = if self.chance(15) { self.person() } else { self.unit() };
            self.sow(format!("uid={uid},{parent}"), "person");
        }
        for _ in 0..5 {
            let class = self.pick(&["groupOfNames", "groupOfNames", "groupOfUniqueNames", "groupOfURLs"]);
            self.sow(format!("cn={},{}", self.pick(&GROUPS), self.unit()), class);
        }
        for kind in ["managed", "filtered", "nested"] {
            let parent = if self.chance(80) { self.base.clone() } else { self.unit() };
            self.sow(format!("cn={kind},{parent}"), "nsRoleDefinition");
        }
        let grown = self.tree.iter().map(|(dn, seed)| {
            let class = seed["objectclass"].first().unwrap();
            (dn.clone(), tree::entry(self.values_of(class, tree::split(dn).0)))
        });
        self.tree = grown.collect();
    }

    fn sow(&mut self, dn: String, class: &str) {
        self.tree.insert(dn, tree::entry([("objectClass", class.to_owned())]));
    }

    /// A valid entry. `class` is in lower case.
    pub(super) fn values_of(&self, class: &str, rdn: &str) -> Values {
        let name = rdn.split_once('=').unwrap().1.replace('\\', "");
        let fixed =
            |values: &[(&'static str, &str)]| values.iter().map(|&(name, value)| (name, value.into())).collect();
        let (mut values, random, optional): (Values, &[_], &[_]) = match class {
            "organizationalunit" => (fixed(&[("objectClass", class), ("ou", &name)]), &[], &OPTIONAL[..4]),
            "person" => {
                let mut values: Values = fixed(&[("objectClass", class), ("objectClass", "inetOrgPerson")]);
                values.extend(fixed(&[("uid", &name), ("userPassword", HASH)]));
                if self.chance(50) {
                    values.extend(fixed(&[("objectClass", "posixAccount"), ("homeDirectory", "/home")]));
                    values.extend(["uidNumber", "gidNumber"].map(|name| (name, self.value(name))));
                }
                (values, &["cn", "sn"], &OPTIONAL)
            }
            "nsroledefinition" => {
                let mut values: Values = fixed(&[("objectClass", "ldapSubEntry"), ("objectClass", class)]);
                values.extend([("objectClass", format!("ns{name}RoleDefinition")), ("cn", name.clone())]);
                let filter = || self.rule_filter().to_string().replace('ë', "\\c3\\ab");
                values.extend((name == "filtered").then(|| ("nsRoleFilter", filter())));
                (values, if name == "nested" { &["nsRoleDN"] } else { &[] }, &[])
            }
            _ => {
                let members: &[_] = match class {
                    "groupofnames" => &["member", "member"],
                    "groupofuniquenames" => &["uniqueMember", "uniqueMember"],
                    _ => &["memberURL"],
                };
                (fixed(&[("objectClass", class), ("cn", &name)]), members, &["description", "owner", "seeAlso", "o"])
            }
        };
        for &name in random.iter().chain(optional.iter().filter(|_| self.chance(55))) {
            let most = if name == "displayName" { 1 } else { 2 };
            values.extend(self.some(most, || self.value(name)).into_iter().map(|value| (name, value)));
        }
        let meaning = |(name, value): &(&'static str, String)| (*name, value.to_lowercase().replace([' ', '-'], ""));
        values.sort_by_key(meaning);
        values.dedup_by_key(|line| meaning(line));
        values
    }
}

pub fn rdn(attribute: &str, value: &str) -> String {
    format!("{attribute}={}", value.replace(',', "\\,"))
}
