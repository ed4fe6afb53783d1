//! The task that applies the definitions to entries which already exist.

use alder_model::{LdapError, Scope};
use alder_storage::{EntryId, StoredEntry, View};

use super::definition::{Definition, Group, Member};
use crate::{Context, Reader, Selector, Task};

pub struct Rebuild<'a> {
    definitions: &'a [Definition],
    entries: Selector,
    /// Whether entries leave the groups that they do not belong in.
    cleans_up: bool,
}

/// Where one definition puts the entry.
struct Placement<'a> {
    definition: &'a Definition,
    member: Member,
    groups: Vec<&'a Group>,
}

impl<'a> Rebuild<'a> {
    pub fn read(request: &mut Reader, definitions: &'a [Definition]) -> Option<Self> {
        let base = request.required("basedn", "a DN", request.dn());
        let filter = request.filter("filter", None);
        let scopes = [("base", Some(Scope::Base)), ("one", Some(Scope::OneLevel)), ("sub", Some(Scope::Subtree))];
        let scope = request.choice("scope", "sub", &scopes);
        let cleans_up = request.choice("cleanup", "yes", &[("yes", true), ("on", true), ("no", false), ("off", false)]);
        Some(Self { definitions, entries: Selector::new(base?, scope?, filter?, request.schema()), cleans_up })
    }
}

impl Task for Rebuild<'_> {
    fn entries(&self, view: View) -> Result<Vec<EntryId>, LdapError> {
        self.entries.ids(view)
    }

    fn visit(&self, entry: &StoredEntry, write: &mut Context) -> Result<(), LdapError> {
        let view = write.view();
        let mut placements = Vec::new();
        for definition in self.definitions.iter().filter(|definition| definition.members.selects(entry, view)) {
            if let Some(member) = definition.value_of(entry, view) {
                placements.push(Placement { definition, member, groups: definition.groups_for(entry)? });
            }
        }
        for placement @ Placement { definition, member, groups } in &placements {
            for group in groups {
                if let Some((id, false)) = definition.listing(group, member, write.view()) {
                    definition.join(group, id, member, write)?;
                }
            }
            // One definition must not undo what another wants.
            let is_wanted = |group: &Group| placements.iter().any(|other| other.shares(placement, group));
            for group in definition.groups().filter(|group| self.cleans_up && !is_wanted(group)) {
                definition.leave(group, member, write)?;
            }
        }
        Ok(())
    }
}

impl Placement<'_> {
    /// Whether it puts into this group the very value that `other` would.
    fn shares(&self, other: &Self, group: &Group) -> bool {
        self.groups.iter().any(|own| own.dn == group.dn)
            && self.definition.grouping == other.definition.grouping
            && self.member.normal == other.member.normal
    }
}
