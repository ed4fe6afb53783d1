//! What the server has been doing, in figures, and the entry `cn=monitor` that shows them.

mod activity;
mod entry;
mod figures;

pub use activity::{ACTIVITY, Activity, Operation};
pub(crate) use entry::is_named_by;
pub use figures::{Figures, OperationFigures};

pub const MONITOR: &str = "cn=monitor";
