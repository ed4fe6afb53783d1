//! The rules of access control, written down as plainly as possible: no parser, no index, nothing worked out ahead.

use std::collections::HashMap;

use alder_model::Entry;
use alder_storage::Data;

use crate::model::{Aci, Negatable, Permission, Rule, Test};

pub struct Reference<'a> {
    pub data: &'a Data,
    /// By their text.
    pub acis: &'a HashMap<String, Aci>,
    pub computes_roles: bool,
    pub requester: Option<&'a str>,
    pub is_encrypted: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Question<'a> {
    pub right: &'a str,
    pub entry: &'a Entry,
    pub is_new: bool,
    /// For a right on attributes, `None` is one that no list names.
    pub attribute: Option<&'a str>,
    /// The side and the value.
    pub value: Option<(&'a str, &'a str)>,
    pub source: Option<&'a str>,
}

/// `None` cannot be evaluated.
type Maybe = Option<bool>;

impl Reference<'_> {
    pub fn allows(&self, question: Question) -> bool {
        let (mut allowed, mut denied) = (false, false);
        let name = question.entry.dn().key();
        for holder in self.data.entries().filter(|holder| is_within(name, holder.dn().key())) {
            if question.is_new && holder.dn().key() == name {
                continue;
            }
            for aci in self.texts(holder, "aci").iter().map(|text| &self.acis[text]) {
                for permission in aci.permissions.iter().filter(|permission| has_right(permission, question.right)) {
                    if self.targets_match(aci, permission.allows, holder.dn().key(), question) {
                        let holds = self.holds(&permission.rule, question);
                        allowed |= permission.allows && holds == Some(true);
                        denied |= !permission.allows && holds != Some(false);
                    }
                }
            }
        }
        allowed && !denied
    }

    fn targets_match(&self, aci: &Aci, allows: bool, holder: &str, question: Question) -> bool {
        let Question { right, entry, attribute, value, source, .. } = question;
        let with_option = if allows { self.texts(entry, "title;lang-fr") } else { Vec::new() };
        let titles = [self.texts(entry, "title"), with_option].concat();
        let all_titles_pass =
            |side| aci.values.is_none_or(|(own, passing)| own != side || titles.iter().all(|title| title == passing));
        let for_the_right = match (right, aci.values, value) {
            ("add", ..) => all_titles_pass("add"),
            ("delete", ..) => all_titles_pass("del"),
            ("proxy", ..) => true,
            ("moddn", ..) => {
                let is_from =
                    |source| covers(&aci.from, source) && (aci.from.is_some() || !allows || is_within(source, holder));
                covers(&aci.to, entry.dn().key()) && source.is_none_or(is_from)
            }
            (_, Some((own, passing)), Some((side, value)))
                if own == side && attribute.is_some_and(|name| name.starts_with("title")) =>
            {
                value == passing
            }
            _ => match &aci.attributes {
                Some((negated, names)) => names.iter().any(|name| lists(name, attribute)) != *negated,
                None => !allows && right == "read" && aci.values.is_none(),
            },
        };
        for_the_right
            && covers(&aci.target, entry.dn().key())
            && aci.filter.is_none_or(|(negated, title)| self.has_title(entry, title) != negated)
    }

    fn holds(&self, rule: &Rule, question: Question) -> Maybe {
        match rule {
            Rule::Or(left, right) => or([self.holds(left, question), self.holds(right, question)]),
            Rule::And(left, right) => not(or([not(self.holds(left, question)), not(self.holds(right, question))])),
            Rule::Not(rule) => not(self.holds(rule, question)),
            Rule::Test((negated, test)) => self.test(test, question).map(|holds| holds != *negated),
        }
    }

    fn test(&self, test: &Test, Question { entry, is_new, .. }: Question) -> Maybe {
        let is_requester = |name: &str| self.requester == Some(name);
        let is_found =
            |found: &Entry, base: &str, title: &str| is_within(found.dn().key(), base) && self.has_title(found, title);
        let is_member = |group: &str| self.is_member(group, &mut Vec::new());
        Some(match test {
            Test::Users(names) => names.iter().any(|name| match name.as_str() {
                "anyone" => true,
                "all" => self.requester.is_some(),
                "self" => is_requester(entry.dn().key()),
                "parent" => is_requester(entry.dn().parent_key()),
                pattern => self.requester.is_some_and(|requester| matches(pattern, requester)),
            }),
            Test::Groups(names) => names.iter().any(|name| is_member(name)),
            Test::Role(name) => self.has_role(name)?,
            Test::UserSearch(base, title) => self.own_entry().is_some_and(|own| is_found(own, base, title)),
            Test::GroupSearch(base, title) => {
                self.data.entries().any(|group| is_found(group, base, title) && is_member(group.dn().key()))
            }
            Test::Owner(0, form) if is_new && *form != "SELFDN" => {
                let owners = self.texts(entry, "owner");
                let names_requester = match *form {
                    "USERDN" => owners.iter().any(|owner| is_requester(owner)),
                    "GROUPDN" => owners.iter().any(|owner| is_member(owner)),
                    _ => or(owners.iter().map(|owner| self.has_role(owner)))?,
                };
                (!names_requester).then_some(false)?
            }
            Test::Owner(level, form) => {
                let holder = entry.dn().ancestor_keys().nth(*level).and_then(|key| self.data.find_key(key));
                let owners = holder.map(|holder| self.texts(holder, "owner")).unwrap_or_default();
                match *form {
                    "USERDN" => owners.iter().any(|owner| is_requester(owner)),
                    "SELFDN" => owners.len() == 1 && is_requester(&owners[0]),
                    "GROUPDN" => owners.iter().any(|owner| is_member(owner)),
                    _ => or(owners.iter().map(|owner| self.has_role(owner)))?,
                }
            }
            Test::OwnerMacro => self.texts(entry, "owner").iter().any(|owner| is_member(owner)),
            Test::SameTitle(title) => {
                let has_it = |entry: &Entry| self.texts(entry, "title").iter().any(|own| own == title);
                has_it(entry) && self.own_entry().is_some_and(has_it)
            }
            Test::Encrypted => self.is_encrypted,
        })
    }

    /// Downwards from the group, where the real evaluator goes upwards from the requester.
    fn is_member(&self, name: &str, seen: &mut Vec<String>) -> bool {
        let Some(group) = self.data.find_key(name).filter(|group| group.has_class("groupOfNames")) else {
            return false;
        };
        if seen.iter().any(|earlier| earlier == name) {
            return false;
        }
        seen.push(name.to_owned());
        let matches_url = |url: &String| {
            let title = url.trim_start_matches("ldap:///o=x??sub?(title=").trim_end_matches(')');
            self.own_entry().is_some_and(|own| self.has_title(own, title))
        };
        let members = [self.texts(group, "member"), self.texts(group, "uniqueMember")].concat();
        self.texts(group, "memberURL").iter().any(matches_url)
            || members.iter().any(|member| self.requester == Some(member) || self.is_member(member, seen))
    }

    fn has_role(&self, role: &str) -> Maybe {
        let holds = self.own_entry().is_some_and(|own| self.texts(own, "nsRoleDN").iter().any(|held| held == role));
        self.computes_roles.then_some(holds)
    }

    fn has_title(&self, entry: &Entry, title: &str) -> bool {
        ["title", "title;lang-fr"].iter().any(|name| self.texts(entry, name).iter().any(|own| own == title))
    }

    fn own_entry(&self) -> Option<&Entry> {
        self.data.find_key(self.requester?).map(|entry| &***entry)
    }

    fn texts(&self, entry: &Entry, name: &str) -> Vec<String> {
        entry.values_named(name, self.data.schema()).map(|value| value.text().unwrap().to_owned()).collect()
    }
}

fn has_right(permission: &Permission, right: &str) -> bool {
    permission.rights.contains(&right) || (permission.rights.contains(&"all") && right != "proxy")
}

fn lists(name: &str, attribute: Option<&str>) -> bool {
    name == "*"
        || attribute.is_some_and(|attribute| matches(name, attribute) || attribute.starts_with(&format!("{name};")))
}

fn covers(place: &Option<Negatable<String>>, name: &str) -> bool {
    place.as_ref().is_none_or(|(negated, pattern)| is_within(name, pattern) != *negated)
}

fn is_within(name: &str, pattern: &str) -> bool {
    matches(pattern, name) || name.split_once(',').is_some_and(|(_, parent)| is_within(parent, pattern))
}

fn matches(pattern: &str, text: &str) -> bool {
    match pattern.split_once('*') {
        Some((start, rest)) => {
            text.strip_prefix(start).is_some_and(|text| (0..=text.len()).any(|skip| matches(rest, &text[skip..])))
        }
        None => pattern == text,
    }
}

fn not(value: Maybe) -> Maybe {
    value.map(|holds| !holds)
}

fn or(values: impl IntoIterator<Item = Maybe>) -> Maybe {
    let values: Vec<_> = values.into_iter().collect();
    if values.contains(&Some(true)) { Some(true) } else { (!values.contains(&None)).then_some(false) }
}
