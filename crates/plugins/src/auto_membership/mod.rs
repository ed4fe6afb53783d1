//! Auto Membership: new entries join groups by rule.

mod definition;
mod doctor;
mod patterns;
mod perl;
mod rebuild;

use alder_model::{Dn, LdapError};
use alder_storage::{StoredEntry, View};
pub use definition::Definition;
use definition::Group;
use rebuild::Rebuild;

use crate::context::unwilling;
use crate::{Context, Event, Finding, Plugin, Reader, Registration, Setup, Task};

pub const REGISTRATION: Registration = Registration {
    is_enabled: true,
    defaults: &[("autoMemberProcessModifyOps", "off")],
    tolerates_failure: true,
    tasks: Some("automember rebuild membership"),
    ..Registration::of::<AutoMembership>("Auto Membership Plugin")
};

#[derive(Debug)]
struct AutoMembership {
    definitions: Vec<Definition>,
    follows_modifies: bool,
}

impl Plugin for AutoMembership {
    fn compile(setup: &mut Setup) -> Self {
        let follows_modifies = setup.settings.switch("autoMemberProcessModifyOps", "off");
        Self { definitions: Definition::read_all(setup), follows_modifies }
    }

    fn after(&self, event: &Event, write: &mut Context) -> Result<(), LdapError> {
        let (old, new) = match *event {
            Event::Added { new } => (None, new),
            Event::Modified { old, new, .. } if self.follows_modifies => (Some(old), new),
            Event::Renamed { new, .. } | Event::Moved { new, .. } if self.follows_modifies => (None, new),
            _ => return Ok(()),
        };
        for definition in &self.definitions {
            if definition.members.selects(new, write.view()) {
                place(definition, old, new, write).map_err(unwilling)?;
            }
        }
        Ok(())
    }

    fn placement(&self, dn: &Dn) -> Option<&Definition> {
        self.definitions.iter().find(|definition| definition.dn == *dn)
    }

    fn task(&self, request: &mut Reader) -> Option<Box<dyn Task + '_>> {
        Some(Box::new(Rebuild::read(request, &self.definitions)?))
    }

    fn examine(&self, view: View) -> Vec<Finding> {
        self.definitions.iter().flat_map(|definition| doctor::examine(definition, view)).collect()
    }
}

/// After a modify, which gives `old`, the entry also leaves the groups that were its own until now.
fn place(
    definition: &Definition,
    old: Option<&StoredEntry>,
    new: &StoredEntry,
    write: &mut Context,
) -> Result<(), LdapError> {
    let Some(value) = definition.value_of(new, write.view()) else { return Ok(()) };
    let groups = groups_for(definition, new, write)?.unwrap_or_default();
    for group in &groups {
        let skipped = match definition.listing(group, &value, write.view()) {
            Some((id, false)) => {
                definition.join(group, id, &value, write)?;
                continue;
            }
            Some((_, true)) => "the group lists the entry already",
            None => "the group does not exist",
        };
        // A modify meets these cases each time.
        if old.is_none() {
            tracing::warn!(entry = new.dn().as_str(), group = group.dn.as_str(), "Auto Membership Plugin: {skipped}");
        }
    }

    let Some(old) = old.filter(|_| !groups.is_empty()) else { return Ok(()) };
    let Some(value) = definition.value_of(old, write.view()) else { return Ok(()) };
    let earlier = groups_for(definition, old, write)?.unwrap_or_default();
    let mut left = earlier.into_iter().filter(|group| groups.iter().all(|kept| kept.dn != group.dn));
    left.try_for_each(|group| definition.leave(group, &value, write))
}

/// `None` if the rules could not be applied, and that is tolerated.
fn groups_for<'d>(
    definition: &'d Definition,
    entry: &StoredEntry,
    write: &mut Context,
) -> Result<Option<Vec<&'d Group>>, LdapError> {
    match definition.groups_for(entry) {
        Ok(groups) => Ok(Some(groups)),
        Err(cause) => write
            .following(&definition.dn)
            .tolerate("apply the rules", entry.dn(), |_| Err(cause.clone()))
            .map(|()| None),
    }
}
