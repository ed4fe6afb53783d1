//! Managed, filtered and nested roles, and the `nsRole` attribute that lists those an entry holds.

mod definition;
mod graph;

use std::sync::Arc;

use alder_model::Dn;
use alder_storage::{Applied, Data, StoredEntry, VirtualAttribute};
pub use definition::RoleProblem;
use definition::{CLASSES, Role};
use graph::RoleGraph;

use crate::definitions::{definitions, entries_of_class, touches};

/// Every role definition of one snapshot.
#[derive(Debug, Clone)]
pub struct Roles {
    graph: Arc<RoleGraph>,
    faults: Arc<[RoleFault]>,
}

/// A definition that does not do all that it says.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RoleFault {
    pub definition: Dn,
    pub problem: RoleProblem,
}

impl Roles {
    /// A broken definition defines nothing, and is listed among the [`Self::faults`].
    pub fn compile(data: &Data, suffixes: &[Dn]) -> Self {
        let (mut roles, mut faults) = (Vec::new(), Vec::new());
        for (entry, suffix) in definitions(data, &CLASSES, suffixes) {
            let mut report = |problem| faults.push(RoleFault { definition: entry.dn().clone(), problem });
            match Role::read(entry, suffix, data.schema(), &mut report) {
                Ok(role) => roles.push(role),
                Err(problem) => report(problem),
            }
        }
        let graph = RoleGraph::new(roles, data.schema(), &mut faults);
        Self { graph: Arc::new(graph), faults: faults.into() }
    }

    /// The entries that roles are compiled from.
    pub fn sources(data: &Data) -> impl Iterator<Item = &Arc<StoredEntry>> {
        CLASSES.into_iter().flat_map(|class| entries_of_class(data, class))
    }

    /// Whether the roles must be compiled again after this change.
    pub fn is_affected_by(applied: &Applied) -> bool {
        touches(applied, &CLASSES)
    }

    /// The provider of `nsRole`, also when no role is defined.
    pub fn virtual_attributes(&self) -> Vec<Arc<dyn VirtualAttribute>> {
        vec![Arc::clone(&self.graph) as _]
    }

    pub fn faults(&self) -> &[RoleFault] {
        &self.faults
    }
}
