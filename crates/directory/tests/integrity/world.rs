use std::collections::BTreeSet;
use std::sync::Arc;

use alder_directory::{Capabilities, Snapshot, Write, own_origin};
use alder_model::request::{Modification, ModifyKind};
use alder_model::{Dn, LdapError, RawAttribute};
use alder_plugins::Finding;
use alder_storage::StoredEntry;

pub const SUFFIX: &str = "o=x";
pub const MEMBER_OF: &str = "cn=MemberOf Plugin,cn=plugins,cn=config";
pub const REFERENCES: &str = "cn=referential integrity postoperation,cn=plugins,cn=config";
pub const UNIQUENESS: &str = "cn=attribute uniqueness,cn=plugins,cn=config";
pub const DNA: &str = "cn=Distributed Numeric Assignment Plugin,cn=plugins,cn=config";
pub const LINKS: &str = "cn=reports,cn=Linked Attributes,cn=plugins,cn=config";

pub const PERSON: &str = "objectClass: inetOrgPerson\ncn: c\nsn: s";
pub const UNIT: &str = "objectClass: organizationalUnit";

/// How many changes the commit has, or why there is none.
pub type Outcome = Result<usize, LdapError>;

#[derive(Clone)]
pub struct World(pub Snapshot, Making);

#[derive(Clone, Copy, PartialEq)]
enum Making {
    Written,
    ReplayedInTurns,
}

impl World {
    /// The suffix, `ou=people` and `ou=groups`, with these plugins switched on.
    pub fn with(plugins: &[&str]) -> Self {
        let mut world = Self(Snapshot::initial(Capabilities::default()).unwrap(), Making::Written);
        let suffix = world.dn(SUFFIX);
        world.write(|write| write.add_suffix(&suffix)).unwrap();
        world.add(SUFFIX, "objectClass: organization").unwrap();
        world.add("ou=people,o=x", UNIT).unwrap();
        world.add("ou=groups,o=x", UNIT).unwrap();
        plugins.iter().for_each(|plugin| world.switch_on(plugin));
        world
    }

    /// From now on every third commit is taken as a follower takes it, as if the lead kept changing hands.
    pub fn replaying(self) -> Self {
        Self(self.0, Making::ReplayedInTurns)
    }

    pub fn switch_on(&mut self, plugin: &str) {
        self.modify(plugin, ModifyKind::Replace, "nsslapd-pluginEnabled: on").unwrap();
    }

    /// Makes `seeAlso` a link, and `manager` its back link.
    pub fn define_links(&mut self) {
        let settings = "linkType: seeAlso\nmanagedType: manager\nlinkScope: ou=people,o=x";
        self.add(LINKS, &format!("objectClass: extensibleObject\n{settings}")).unwrap();
    }

    pub fn write<T>(&mut self, work: impl FnOnce(&mut Write) -> Result<T, LdapError>) -> Outcome {
        let (next, commit, _) = self.0.write(own_origin("test"), work)?;
        self.0 = match &commit {
            Some(commit) if self.1 == Making::ReplayedInTurns && commit.number % 3 == 0 => {
                let replayed = self.0.replay(commit).unwrap();
                assert_eq!(replayed.digest(), next.digest(), "{commit:?}");
                replayed
            }
            _ => next,
        };
        Ok(commit.map_or(0, |commit| commit.changes.len()))
    }

    /// Each line is `name: value`.
    pub fn add(&mut self, dn: &str, lines: &str) -> Outcome {
        let dn = self.dn(dn);
        self.write(|write| write.add(&dn, &attributes(lines)))
    }

    pub fn add_group(&mut self, dn: &str, members: &[impl AsRef<str>]) -> Outcome {
        let members: String = members.iter().map(|member| format!("\nmember: {}", member.as_ref())).collect();
        self.add(dn, &format!("objectClass: groupOfNames{members}"))
    }

    pub fn modify(&mut self, dn: &str, kind: ModifyKind, lines: &str) -> Outcome {
        let changes: Vec<_> = attributes(lines).into_iter().map(|attribute| Modification { kind, attribute }).collect();
        let entry = self.entry(dn);
        self.write(|write| write.modify(&entry, &changes))
    }

    pub fn rename(&mut self, dn: &str, new_dn: &str) -> Outcome {
        let (entry, new_dn) = (self.entry(dn), self.dn(new_dn));
        self.write(|write| write.rename(&entry, &new_dn, true))
    }

    pub fn delete(&mut self, dn: &str) -> Outcome {
        let entry = self.entry(dn);
        self.write(|write| write.delete(&entry))
    }

    pub fn dn(&self, text: &str) -> Dn {
        self.0.state().parse_dn(text).unwrap()
    }

    #[track_caller]
    pub fn entry(&self, dn: &str) -> Arc<StoredEntry> {
        self.0.data().find(&self.dn(dn)).cloned().unwrap_or_else(|| panic!("there is no {dn}"))
    }

    /// The normal forms of the values that a reader sees.
    #[track_caller]
    pub fn values(&self, dn: &str, attribute: &str) -> BTreeSet<String> {
        let (view, entry) = (self.0.state().view(), self.entry(dn));
        let id = self.0.schema().find_attribute(attribute).unwrap().id;
        let entry = view.resolve(&entry, &view.wanted(|wanted| wanted == id));
        entry.values(id).map(|value| value.normal_text().unwrap().to_owned()).collect()
    }

    pub fn findings(&self) -> Vec<Finding> {
        self.0.state().chain().examine(self.0.state().view())
    }
}

pub fn set<const N: usize>(values: [&str; N]) -> BTreeSet<String> {
    values.into_iter().map(str::to_owned).collect()
}

fn attributes(lines: &str) -> Vec<RawAttribute> {
    let pairs = lines.lines().map(|line| line.trim().split_once(": ").unwrap());
    pairs.map(|(name, value)| RawAttribute::new(name, [value])).collect()
}
