//! The plugins, and the chain that runs them.

mod auto_membership;
mod chain;
mod change;
mod context;
pub mod cos;
mod definitions;
mod dna;
mod finding;
mod linked;
mod managed_entries;
pub mod member_of;
pub mod permissions;
mod plugin;
pub mod reader;
mod references;
mod referential_integrity;
mod region;
mod registry;
pub mod roles;
mod selector;
mod setup;
mod source;
mod task;
mod uniqueness;

pub use chain::{Chain, Fault, PLUGINS, TASKS};
pub use change::{Change, Event};
pub use context::{Context, Instruction, Writer};
pub use finding::Finding;
pub use plugin::Plugin;
pub use reader::Reader;
pub use registry::{REGISTRY, Registration};
pub use selector::Selector;
pub use setup::Setup;
pub use task::Task;
