//! Linked attributes: an entry that a link names gets a value that points back.

mod definition;
mod fixup;

use alder_model::{Description, Dn, LdapError};
use alder_storage::{IndexKinds, StoredEntry, View};

use self::definition::Definition;
use self::fixup::Fixup;
use crate::references::Departure;
use crate::{Context, Event, Finding, Plugin, Reader, Registration, Setup, Task, member_of, referential_integrity};

pub const REGISTRATION: Registration = Registration {
    is_enabled: true,
    tasks: Some("fixup linked attributes"),
    ..Registration::of::<LinkedAttributes>("Linked Attributes")
};

#[derive(Debug)]
struct LinkedAttributes {
    definitions: Vec<Definition>,
}

impl Plugin for LinkedAttributes {
    fn compile(setup: &mut Setup) -> Self {
        let mut definitions = Vec::new();
        for entry in setup.definitions(None) {
            let definition = setup.read(entry, |reader, setup| Definition::read(reader, setup, &definitions));
            definitions.extend(definition);
        }
        let attributes = definitions.iter().flat_map(|definition| [definition.link, definition.back_link]);
        attributes.for_each(|attribute| setup.index(attribute, IndexKinds::EQUALITY));
        Self { definitions }
    }

    fn keeps(&self, entry: &StoredEntry, attribute: &Description, _: View) -> bool {
        self.definitions.iter().any(|it| *attribute == it.back_link.into() && it.region.holds(entry.dn()))
    }

    fn after(&self, event: &Event, write: &mut Context) -> Result<(), LdapError> {
        self.definitions.iter().try_for_each(|definition| {
            let is_new = !is_rewrite(write);
            let write = &mut write.following(&definition.dn);
            match *event {
                Event::Added { new } => definition.link(new, new.values(definition.link), is_new, write),
                Event::Modified { new, deltas, .. } => {
                    let Some(delta) = deltas.iter().find(|delta| delta.description == definition.link.into()) else {
                        return Ok(());
                    };
                    definition.unlink(new, delta.lost(), write)?;
                    definition.link(new, delta.gained(), is_new, write)
                }
                Event::Renamed { old, new, .. } => {
                    let earlier_name = |dn: &Dn| dn.moved(new.dn(), old.dn()).unwrap_or_else(|| dn.clone());
                    definition.follow(Departure::all_in(event, &write.view()), earlier_name, write)
                }
                Event::Deleted { .. } => definition.follow(Departure::all_in(event, &write.view()), Dn::clone, write),
                Event::Moved { .. } => Ok(()),
            }
        })
    }

    fn task(&self, request: &mut Reader) -> Option<Box<dyn Task + '_>> {
        Some(Box::new(Fixup::read(&self.definitions, request)))
    }

    fn examine(&self, view: View) -> Vec<Finding> {
        self.definitions.iter().flat_map(|definition| fixup::examine(definition, &view)).collect()
    }
}

/// Whether the change only follows a rename or delete. Its links are old ones, which must not fail it.
fn is_rewrite(write: &Context) -> bool {
    let followers = [REGISTRATION.name, member_of::REGISTRATION.name, referential_integrity::REGISTRATION.name];
    write.caused_by().is_some_and(|plugin| followers.contains(&plugin))
}
