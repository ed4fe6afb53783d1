//! What a reader sees: the entries with `memberOf` and `nsRole` worked out from scratch, and searches as full scans.

use std::collections::{BTreeMap, BTreeSet};

use super::{Directory, Entry, Filter, GROUPS, STAGED, Test, is_within, parent};

pub type Tree = BTreeMap<String, Entry>;

/// In the order of their numbers on the wire.
#[derive(Debug, Clone, Copy)]
pub enum Scope {
    Base,
    OneLevel,
    Subtree,
    Children,
}

#[derive(Debug)]
pub struct Search {
    pub base: String,
    pub scope: Scope,
    pub filter: Filter,
}

/// All that a filtered role may have, so that the model needs no parser.
pub fn role_filters() -> [Filter; 4] {
    let title = |parts: [&str; 3]| Filter::Item("title".into(), Test::Substrings(parts.map(str::to_owned).into()));
    let is_numbered = Filter::Item("uidNumber".into(), Test::AtLeast("1010".into()));
    [
        Filter::equal("memberOf", &format!("cn=n0,{GROUPS}")),
        Filter::Or(vec![Filter::equal("departmentNumber", "Sales"), title(["", "TERN", ""])]),
        Filter::And(vec![is_numbered, Filter::Not(title(["a", "d", ""]).into())]),
        Filter::Not(Filter::equal("objectClass", "person").into()),
    ]
}

impl Directory {
    pub fn tree(&self) -> Tree {
        let mut direct_groups = BTreeMap::<_, Vec<_>>::new();
        self.memberships().for_each(|(group, member)| direct_groups.entry(member).or_default().push(group));
        let roles: Vec<_> = self.entries.iter().filter_map(|(name, entry)| Role::read(name, entry)).collect();
        let read = |name: &str, stored: &Entry| {
            let (mut entry, mut below) = (stored.clone(), vec![name]);
            while let Some(member) = below.pop() {
                let groups = direct_groups.get(member).into_iter().flatten();
                below.extend(groups.filter(|group| **group != name && entry.insert("memberOf", group)));
            }
            while let Some(role) = roles.iter().find(|it| !entry.has("nsRole", it.name) && it.is_held_by(name, &entry))
            {
                entry.insert("nsRole", role.name);
            }
            (name.to_owned(), entry)
        };
        self.entries.iter().map(|(name, entry)| read(name, entry)).collect()
    }

    /// The class that allows `memberOf` comes with the first group, and stays after the last.
    pub(super) fn give_members_their_class(&mut self) {
        let members = self.memberships().filter(|(group, member)| group != member).map(|(_, member)| member);
        let lacking = members.filter(|member| self.get(member).is_some_and(|entry| !entry.is("nsmemberof")));
        for member in lacking.map(str::to_owned).collect::<BTreeSet<_>>() {
            self.edit(&member, |entry| _ = entry.insert("objectClass", "nsMemberOf")).unwrap();
        }
    }

    /// Each group with each name that it lists.
    fn memberships(&self) -> impl Iterator<Item = (&str, &str)> {
        let groups = self.entries.iter().filter(|(name, group)| group.is("groupofnames") && !is_within(name, STAGED));
        groups.flat_map(|(name, group)| {
            let members = group.values("member").chain(group.values("uniqueMember"));
            members.filter(|member| !is_within(member, STAGED)).map(|member| (&**name, member))
        })
    }
}

struct Role<'a> {
    name: &'a str,
    definition: &'a Entry,
    scope: &'a str,
    filter: Option<Filter>,
}

impl<'a> Role<'a> {
    fn read(name: &'a str, definition: &'a Entry) -> Option<Self> {
        definition.is("nsroledefinition").then(|| Self {
            name,
            definition,
            scope: definition.first("nsRoleScopeDN").unwrap_or(parent(name)),
            filter: role_filters().into_iter().find(|filter| definition.has("nsRoleFilter", &filter.to_string())),
        })
    }

    /// `entry` has the roles that are known so far.
    fn is_held_by(&self, name: &str, entry: &Entry) -> bool {
        is_within(name, self.scope)
            && match &self.filter {
                Some(filter) => filter.evaluate(entry) == Some(true),
                None if self.definition.is("nsmanagedroledefinition") => entry.has("nsRoleDN", self.name),
                None => self.definition.values("nsRoleDN").any(|inner| entry.has("nsRole", inner)),
            }
    }
}

impl Search {
    /// The sorted names that it finds, or `None` if its base is missing.
    pub fn scan<'t>(&self, tree: &'t Tree) -> Option<Vec<&'t str>> {
        let Self { base, scope, filter } = self;
        let shows_subentries = matches!(scope, Scope::Base) || filter.asks_for_subentries();
        let is_in_scope = |name: &str| match scope {
            Scope::Base => name == base,
            Scope::OneLevel => parent(name) == base,
            Scope::Subtree => is_within(name, base),
            Scope::Children => is_within(parent(name), base),
        };
        let seen = tree.iter().filter(|(name, it)| is_in_scope(name) && (shows_subentries || !it.is("ldapsubentry")));
        let found = seen.filter(|(_, entry)| filter.evaluate(entry) == Some(true));
        tree.contains_key(base).then(|| found.map(|(name, _)| name.as_str()).collect())
    }
}
