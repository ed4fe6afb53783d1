//! Random histories with every plugin on. A model that knows entries only by number says what each must hold.

use std::collections::BTreeSet;

use alder_model::ResultCode;
use alder_model::request::ModifyKind::{Add, Delete};
use alder_storage::{EntryId, StoredEntry};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::world::{DNA, MEMBER_OF, Outcome, PERSON, REFERENCES, SUFFIX, UNIQUENESS, UNIT, World, set};

/// Outside every plugin's scope but that of uniqueness.
const STAGED: &str = "ou=staged,o=x";
const PEOPLE: &str = "ou=people,o=x";
const EVERYONE: &str = "cn=everyone,o=x";
const GROUPING: [&str; 2] = ["member", "uniqueMember"];

const DEFINITIONS: [(&str, &str); 10] = [
    (STAGED, UNIT),
    ("ou=private,o=x", UNIT),
    ("ou=lab,ou=people,o=x", UNIT),
    (EVERYONE, "objectClass: groupOfNames"),
    (
        "cn=ids,cn=Distributed Numeric Assignment Plugin,cn=plugins,cn=config",
        "objectClass: extensibleObject\ndnaType: uidNumber\ndnaNextValue: 1\ndnaFilter: uid=*\ndnaScope: o=x",
    ),
    (
        "cn=template,o=x",
        "objectClass: mepTemplateEntry\nmepRDNAttr: cn\nmepStaticAttr: objectClass: posixGroup
         mepMappedAttr: cn: $uid\nmepMappedAttr: gidNumber: $uidNumber",
    ),
    (
        "cn=private,cn=Managed Entries,cn=plugins,cn=config",
        "objectClass: extensibleObject\noriginScope: ou=people,o=x\noriginFilter: uid=*
         managedBase: ou=private,o=x\nmanagedTemplate: cn=template,o=x",
    ),
    (
        "cn=people,cn=Auto Membership Plugin,cn=plugins,cn=config",
        "objectClass: autoMemberDefinition\nautoMemberScope: ou=people,o=x\nautoMemberFilter: uid=*
         autoMemberDefaultGroup: cn=everyone,o=x\nautoMemberGroupingAttr: member:dn",
    ),
    ("cn=first,ou=people,o=x", "objectClass: nsFilteredRoleDefinition\nnsRoleFilter: (memberOf=cn=n0,ou=groups,o=x)"),
    ("cn=nested,o=x", "objectClass: nsNestedRoleDefinition\nnsRoleDN: cn=first,ou=people,o=x"),
];

#[derive(Debug, Clone, Copy)]
enum Action {
    AddPerson,
    AddGroup,
    /// Of a person or a group, to any name in any place.
    Rename,
    RenameLaboratory,
    Delete,
    ToggleMember,
    ToggleLink,
}

/// What to do, two choices among entries or places, and a number for a name.
type Step = (Action, usize, usize, usize);

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let action = prop_oneof![
        3 => Just(Action::AddPerson),
        3 => Just(Action::AddGroup),
        3 => Just(Action::Rename),
        1 => Just(Action::RenameLaboratory),
        1 => Just(Action::Delete),
        9 => Just(Action::ToggleMember),
        3 => Just(Action::ToggleLink),
    ];
    vec((action, 0..60usize, 0..60usize, 0..6usize), 0..160)
}

proptest! {
    #![proptest_config(Config {
        cases: 24,
        max_shrink_iters: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn links_memberships_and_roles_equal_a_recomputation_after_every_step(steps in steps()) {
        let mut model = Model::new();
        for step in steps {
            if let Err(refusal) = model.play(step) {
                let is_clash = [ResultCode::EntryAlreadyExists, ResultCode::ConstraintViolation].contains(&refusal.code);
                prop_assert!(is_clash, "{:?}: {:?}", step, refusal);
            }
            model.forget_the_departed();
            model.check_memberships();
            model.check_links();
            model.check_private_groups();
        }
        prop_assert!(model.world.0.state().chain().failures().all(|(_, count)| count == 0));
    }
}

struct Model {
    world: World,
    laboratory: EntryId,
    people: Vec<EntryId>,
    groups: Vec<EntryId>,
    /// The group, the attribute and the member.
    memberships: BTreeSet<(EntryId, &'static str, EntryId)>,
    /// The holder and the target.
    links: BTreeSet<(EntryId, EntryId)>,
    /// An entry keeps its back links when it leaves their scope, and nothing follows them there.
    once_staged: BTreeSet<EntryId>,
}

impl Model {
    fn new() -> Self {
        let mut world = World::with(&[MEMBER_OF, REFERENCES, UNIQUENESS, DNA]).replaying();
        DEFINITIONS.iter().for_each(|(dn, lines)| _ = world.add(dn, lines).unwrap());
        world.define_links();
        let settings = format!("memberOfGroupAttr: uniqueMember\nmemberOfEntryScopeExcludeSubtree: {STAGED}");
        world.modify(MEMBER_OF, Add, &settings).unwrap();
        world.modify(REFERENCES, Add, &format!("nsslapd-pluginExcludeEntryScope: {STAGED}")).unwrap();
        let laboratory = world.entry("ou=lab,ou=people,o=x").id;
        let (people, groups, memberships, links, once_staged) = Default::default();
        Self { world, laboratory, people, groups, memberships, links, once_staged }
    }

    fn play(&mut self, (action, first, second, number): Step) -> Outcome {
        let everything = [&self.people[..], &self.groups].concat();
        let pick = |choice: usize, ids: &[EntryId]| (!ids.is_empty()).then(|| ids[choice % ids.len()]);
        let place = |places: &[&str]| places[second % places.len()].to_owned();
        let laboratory = self.name(self.laboratory);
        let person = format!("uid=n{number},{}", place(&[PEOPLE, PEOPLE, &laboratory, &laboratory, STAGED]));
        let group = format!("cn=n{number},{}", place(&["ou=groups,o=x", "ou=groups,o=x", &laboratory, STAGED]));
        match (action, pick(first, &everything)) {
            (Action::AddPerson, _) => self.add_person(&person),
            (Action::AddGroup, _) => {
                let changes = self.world.add(&group, "objectClass: groupOfNames\nobjectClass: groupOfUniqueNames")?;
                self.groups.push(self.world.entry(&group).id);
                Ok(changes)
            }
            (Action::RenameLaboratory, _) => {
                self.world.rename(&laboratory, &format!("ou=n{number},{}", place(&[PEOPLE, PEOPLE, PEOPLE, STAGED])))
            }
            (Action::Rename, Some(id)) => {
                self.world.rename(&self.name(id), if self.people.contains(&id) { &person } else { &group })
            }
            (Action::Delete, Some(id)) => self.world.delete(&self.name(id)),
            (Action::ToggleMember, Some(member)) if !self.is_staged(member) => {
                let Some(group) = pick(second, &self.groups) else { return Ok(0) };
                let attribute = GROUPING[number % 2];
                let is_new = toggle(&mut self.memberships, (group, attribute, member));
                self.write_reference(group, attribute, member, is_new)
            }
            (Action::ToggleLink, _) => match (pick(first, &self.people), pick(second, &self.people)) {
                (Some(holder), Some(target)) if !self.is_staged(target) => {
                    let is_new = toggle(&mut self.links, (holder, target));
                    self.write_reference(holder, "seeAlso", target, is_new)
                }
                _ => Ok(0),
            },
            _ => Ok(0),
        }
    }

    fn add_person(&mut self, dn: &str) -> Outcome {
        let account = "objectClass: posixAccount\ngidNumber: 1\nhomeDirectory: /";
        let changes = self.world.add(dn, &format!("{PERSON}\n{account}"))?;
        let id = self.world.entry(dn).id;
        self.people.push(id);
        self.memberships.insert((self.world.entry(EVERYONE).id, "member", id));
        Ok(changes)
    }

    fn write_reference(&mut self, holder: EntryId, attribute: &str, target: EntryId, is_new: bool) -> Outcome {
        let line = format!("{attribute}: {}", self.name(target));
        self.world.modify(&self.name(holder), if is_new { Add } else { Delete }, &line)
    }

    /// A move to the staged entries counts as a delete of the references to an entry, but not of those in it.
    fn forget_the_departed(&mut self) {
        let data = self.world.0.data();
        let exists = |id: &EntryId| data.get(*id).is_some();
        let is_active = |id: &EntryId| data.get(*id).is_some_and(|entry| !entry.dn().key().ends_with(STAGED));
        self.people.retain(exists);
        self.groups.retain(exists);
        self.memberships.retain(|(group, _, member)| exists(group) && is_active(member));
        self.links.retain(|(holder, target)| exists(holder) && is_active(target));
        self.once_staged.extend(self.people.iter().filter(|id| !is_active(id)));
    }

    fn check_memberships(&self) {
        for &id in self.people.iter().chain(&self.groups).chain([&self.world.entry(EVERYONE).id]) {
            let name = self.name(id);
            for attribute in GROUPING {
                let members = self.memberships.iter().filter(|(group, by, _)| (*group, *by) == (id, attribute));
                assert_eq!(self.world.values(&name, attribute), self.names(members.map(|row| row.2)), "{name}");
            }
            let groups = self.names(self.groups_above(id));
            assert_eq!(self.world.values(&name, "memberOf"), groups, "{name}");

            let has_roles = name.ends_with(PEOPLE) && groups.contains("cn=n0,ou=groups,o=x");
            let roles = if has_roles { set(["cn=first,ou=people,o=x", "cn=nested,o=x"]) } else { set([]) };
            assert_eq!(self.world.values(&name, "nsRole"), roles, "{name}");
        }
    }

    fn groups_above(&self, id: EntryId) -> impl Iterator<Item = EntryId> {
        let mut reached = BTreeSet::from([id]);
        while let Some((group, ..)) = self
            .memberships
            .iter()
            .find(|(group, _, member)| reached.contains(member) && !reached.contains(group) && !self.is_staged(*group))
        {
            reached.insert(*group);
        }
        reached.into_iter().filter(move |group| *group != id)
    }

    fn check_links(&self) {
        for &id in &self.people {
            let name = self.name(id);
            let targets = self.links.iter().filter(|(holder, _)| *holder == id).map(|link| link.1);
            assert_eq!(self.world.values(&name, "seeAlso"), self.names(targets), "{name}");

            let holders = self.links.iter().filter(|(holder, target)| *target == id && !self.is_staged(*holder));
            let (expected, mut found) = (self.names(holders.map(|link| link.0)), self.world.values(&name, "manager"));
            found.retain(|holder| expected.contains(holder) || !self.once_staged.contains(&id));
            assert_eq!(found, expected, "{name}");
        }
    }

    fn check_private_groups(&self) {
        let (mut private_groups, mut numbers) = (BTreeSet::new(), BTreeSet::new());
        for &id in &self.people {
            let name = self.name(id);
            let number = self.world.values(&name, "uidNumber");
            assert!(number.len() == 1 && numbers.insert(number.clone()), "{name}");
            if self.is_staged(id) {
                assert_eq!(self.world.values(&name, "mepManagedEntry"), set([]), "{name}");
                continue;
            }
            let group = format!("{},ou=private,{SUFFIX}", self.entry(id).dn().rdn_text().replace("uid", "cn"));
            assert_eq!(self.world.values(&name, "mepManagedEntry"), set([&group]));
            assert_eq!(self.world.values(&group, "mepManagedBy"), set([&name]));
            assert_eq!(self.world.values(&group, "gidNumber"), number);
            private_groups.insert(group);
        }
        let stored = self.world.0.data().children(&self.world.dn("ou=private,o=x"));
        assert_eq!(self.names(stored.into_iter().map(EntryId)), private_groups);
    }

    fn entry(&self, id: EntryId) -> &StoredEntry {
        self.world.0.data().get(id).unwrap()
    }

    fn name(&self, id: EntryId) -> String {
        self.entry(id).dn().key().to_owned()
    }

    fn names(&self, ids: impl Iterator<Item = EntryId>) -> BTreeSet<String> {
        ids.map(|id| self.name(id)).collect()
    }

    fn is_staged(&self, id: EntryId) -> bool {
        self.name(id).ends_with(STAGED)
    }
}

/// True if the item is now in the set.
fn toggle<T: Ord>(items: &mut BTreeSet<T>, item: T) -> bool {
    !items.remove(&item) && items.insert(item)
}
