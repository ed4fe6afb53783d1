//! Random operations on the present tree. Most are valid, and the rest are wrong in the ways that clients' are.

use ldap3::Scope;

use super::Generator;
use super::entries::rdn;
use crate::differential::step::{Change, Filter, Operation, Step};
use crate::differential::tree::{self, Entry};
use crate::migration::peers::HASH;
use crate::support::{PASSWORD, ROOT_DN};

impl Generator {
    /// `previous` often goes on, so that connections see several operations.
    pub fn step(&self, previous: &str) -> Step {
        let can_bind = |entry: &Entry| tree::has(entry, "userpassword", HASH);
        let who = match self.below(40) {
            _ if self.tree.get(previous).is_some_and(can_bind) && self.chance(60) => previous.to_owned(),
            0..10 => ROOT_DN.to_owned(),
            10..18 => String::new(),
            _ => Some(self.dn_where(|_, entry| can_bind(entry))).filter(|dn| *dn != self.base).unwrap_or_default(),
        };
        let (dn, operation) = match self.below(100) {
            0..30 => self.search(&who),
            30..40 => {
                let (dn, attribute) = (self.target(&who), self.any_attribute());
                let value = self.value_for(&dn, attribute, &who);
                (dn, Operation::Compare { attribute, value })
            }
            40..52 => self.add(&who),
            52..77 => {
                let dn = self.target(&who);
                let changes = (0..self.pick(&[1, 1, 1, 2, 3])).map(|_| self.change(&dn, &who)).collect();
                (dn, Operation::Modify(changes))
            }
            77..91 => self.rename(&who),
            91..97 => (self.target(&who), Operation::Delete),
            _ => {
                let dn = if self.chance(70) { self.person() } else { self.target(&who) };
                (dn, Operation::Bind { password: self.pick(&[PASSWORD, PASSWORD, "wrong", ""]) })
            }
        };
        Step { who, dn, operation }
    }

    /// Never a role's definition, because 389 DS takes a while to follow a change to one.
    fn target(&self, who: &str) -> String {
        match self.below(20) {
            0 => format!("{},{}", self.pick(&["cn=nobody", "cn=nobody,ou=nowhere"]), self.unit()),
            1..4 if self.tree.contains_key(who) => who.to_owned(),
            _ => self.dn_where(|_, entry| !is_role(entry)),
        }
    }

    fn any_attribute(&self) -> &'static str {
        if self.chance(5) { self.pick(&["shoeSize", "nsRole", "surname", "DESCRIPTION"]) } else { self.attribute() }
    }

    /// Often one that the entry has, or the requester's own name.
    fn value_for(&self, dn: &str, attribute: &str, who: &str) -> String {
        let present = self.tree.get(dn).and_then(|entry| entry.get(&attribute.to_lowercase()));
        match (self.below(20), present) {
            (0..7, Some(values)) => self.pick(&Vec::from_iter(values)).clone(),
            (7..13, _) if ["member", "uniqueMember", "seeAlso"].contains(&attribute) && who.starts_with("uid") => {
                who.into()
            }
            (13, _) if attribute != "aci" => self.pick(&["", "nö such"]).into(),
            _ => self.value(attribute),
        }
    }

    fn search(&self, who: &str) -> (String, Operation) {
        let (dn, scope) = match self.below(10) {
            0..5 => (self.base.clone(), Scope::Subtree),
            5 | 6 => (self.unit(), self.pick(&[Scope::OneLevel, Scope::Subtree])),
            _ => (self.target(who), self.pick(&[Scope::Base, Scope::Base, Scope::OneLevel, Scope::Subtree])),
        };
        let name = || match self.chance(25) {
            true => self.pick(&["*", "1.1", "aci", "userPassword", "nsRole", "numSubordinates"]),
            false => self.any_attribute(),
        };
        let attributes = if self.chance(30) { Vec::new() } else { self.some(4, name) };
        let filter = match self.chance(25) {
            true => Filter::Item("objectClass", "=*".into()),
            false => self.filter(self.below(3), &|| self.any_attribute()),
        };
        (dn, Operation::Search { scope, filter, attributes })
    }

    fn add(&self, who: &str) -> (String, Operation) {
        let kinds = [("person", "uid"), ("person", "uid"), ("organizationalunit", "ou"), ("groupofnames", "cn")];
        let (class, naming) = self.pick(&kinds);
        let rdn = rdn(naming, &self.value(naming));
        let dn = format!("{rdn},{}", if self.chance(75) { self.unit() } else { self.target(who) });
        let mut values = self.values_of(class, &rdn);
        match self.below(10) {
            0 | 1 => _ = values.remove(self.below(values.len())),
            2 | 3 => {
                let attribute = self.any_attribute();
                values.push((attribute, self.value_for(&dn, attribute, who)));
                values.sort();
                values.dedup();
            }
            _ => {}
        }
        (dn, Operation::Add(values))
    }

    fn change(&self, dn: &str, who: &str) -> Change {
        let kind = self.pick(&["add", "delete", "replace"]);
        let attribute = if self.chance(4) { "aci" } else { self.any_attribute() };
        let value = || self.value_for(dn, attribute, who);
        let values = if kind != "add" && self.chance(25) { Vec::new() } else { self.some(self.pick(&[1, 2]), value) };
        Change { kind, attribute, values }
    }

    fn rename(&self, who: &str) -> (String, Operation) {
        let dn = std::iter::repeat_with(|| self.target(who)).find(|dn| self.is_movable(dn)).unwrap();
        let old_rdn = tree::split(&dn).0;
        let new_superior = self.chance(60).then(|| if self.chance(85) { self.unit() } else { self.target(who) });
        let naming = ["uid", "ou", "cn"].into_iter().find(|name| old_rdn.starts_with(name)).unwrap_or("cn");
        let new_rdn = match self.below(20) {
            _ if new_superior.is_some() && self.chance(60) => old_rdn.to_owned(),
            0 => old_rdn.to_uppercase(),
            1 | 2 => self.pick(&["l=red", "cn=ann", "description=green", "cn=abe+sn=red", "shoeSize=9"]).to_owned(),
            _ => rdn(naming, &self.value(naming)),
        };
        (dn, Operation::Rename { new_rdn, deletes_old: self.chance(70), new_superior })
    }

    /// 389 DS loses track of the ACIs and roles below a moved entry until it restarts. And an ACI that has moved away
    /// from its `target` could not be written again.
    fn is_movable(&self, top: &str) -> bool {
        let mut below = self.tree.iter().filter(|(dn, _)| tree::is_below(dn, top));
        top != self.base
            && !below.any(|(_, entry)| entry.contains_key("aci") || is_role(entry))
            && !tree::acis(&self.tree).any(|(holder, aci)| holder == top && aci.contains("(target "))
    }
}

fn is_role(entry: &Entry) -> bool {
    tree::has(entry, "objectclass", "nsroledefinition")
}
