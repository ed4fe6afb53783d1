//! Permissions, privileges and roles. Every page reads and writes them by the calls of the JSON API.

mod calls;
pub mod delete;
mod draft;
pub mod editor;
pub mod grouping;
mod kind;
pub mod list;
pub mod picker;
mod preview;
mod refusal;
mod relations;
pub mod show;

use alder_directory::api::types_of;
use alder_model::Dn;
use alder_plugins::permissions::ObjectType;

use crate::link::link;
use crate::visit::Visit;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Permission,
    Privilege,
    Role,
}

impl Class {
    const ALL: [Self; 3] = [Self::Permission, Self::Privilege, Self::Role];

    fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|class| class.name() == name)
    }

    /// Also that of its type, and the start of its methods.
    fn name(self) -> &'static str {
        match self {
            Self::Permission => "permission",
            Self::Privilege => "privilege",
            Self::Role => "role",
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::Permission => "Permissions",
            Self::Privilege => "Privileges",
            Self::Role => "Roles",
        }
    }

    /// Of the list. The other pages lie below it.
    fn path(self) -> &'static str {
        match self {
            Self::Permission => "/permissions",
            Self::Privilege => "/permissions/privileges",
            Self::Role => "/permissions/roles",
        }
    }

    /// The address of a page about the object of this name.
    pub fn link(self, page: &str, name: &str) -> String {
        link(&format!("{}/{page}", self.path()), &[("of", name)])
    }

    /// The title of the form for the object of this name, or for a new one, and where to go on leaving it.
    fn form_heading(self, name: &str) -> (String, String) {
        match name {
            "" => (format!("New {}", self.name()), self.path().to_owned()),
            _ => (format!("Edit {name}"), self.link("show", name)),
        }
    }

    /// That of the entry, by its place.
    pub fn of_entry(visit: &Visit, dn: &Dn) -> Option<Self> {
        let parent = dn.parent();
        object_types(visit).iter().filter(|known| known.container == parent).find_map(|known| Self::named(&known.name))
    }
}

/// Those of the default suffix, which is the one that the calls are about.
fn object_types(visit: &Visit) -> Vec<ObjectType> {
    let state = visit.state();
    state.config().default_suffix().map(|suffix| types_of(suffix, state)).unwrap_or_default()
}

fn object_type(visit: &Visit, name: &str) -> Option<ObjectType> {
    object_types(visit).into_iter().find(|known| known.name == name)
}
