//! Keeps copies of a [`Machine`] alike on several nodes, by Raft. It knows nothing of LDAP.
//!
//! ```text
//! identity    the ids of the cluster and of this node
//! log/        the Raft log, with this node's vote
//! ```
//!
//! The machine is its own snapshot: it stores how far it has come, and the log is trimmed behind it.

mod admin;
mod applier;
mod calls;
mod error;
mod files;
mod format;
mod founding;
mod handover;
mod identity;
mod joining;
mod log;
mod machine;
mod membership;
mod net;
mod node;
mod outcome;
mod progress;
mod proposals;
mod readiness;
mod repeats;
mod requests;
mod running;
mod secret;
mod settings;
mod start;
mod status;
#[cfg(test)]
mod tests;
mod timing;
mod trimming;
mod types;
mod view;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use admin::{Admin, AdminError};
pub use error::StartError;
pub use identity::{is_member, recover};
pub use joining::former_cluster;
pub use machine::{Batch, Image, Machine};
pub use node::{Figures, Node};
pub use outcome::{CallError, Outcome, Pending, Reply, Unavailable};
pub use secret::{Secret, WeakSecret};
pub use settings::{DEFAULT_LOG_SIZE, Settings, check_address};
pub use status::{Digest, MemberStatus, Report, Status};
pub use view::Role;

/// The most bytes in a batch, a call or an answer.
pub const MAX_BATCH: usize = 256 << 20;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` where it may block.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> std::io::Result<T> + Send + 'static) -> std::io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}
