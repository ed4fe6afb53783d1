use std::fmt::Display;

use alder_model::{LdapError, ResultCode};
use alder_storage::{EntryId, StoredEntry, View};

use crate::Context;

/// Work on many entries, asked for by an entry below `cn=tasks,cn=config`.
///
/// It is spread over many commits, and is read anew for each with the configuration of the moment. After a restart it
/// starts over, so visiting an entry twice must do no harm.
pub trait Task {
    /// Runs once, beside the writer. An error ends the task with its code.
    fn entries(&self, view: View) -> Result<Vec<EntryId>, LdapError>;

    /// An error undoes the work on this entry alone, and the first one gives the task its exit code.
    fn visit(&self, entry: &StoredEntry, write: &mut Context) -> Result<(), LdapError>;
}

/// Ends a fixup task whose subject is missing. As in 389 DS, its exit code is 0.
pub(crate) fn nothing_found(cause: impl Display) -> LdapError {
    LdapError::new(ResultCode::Success, format_args!("nothing was found, because {cause}"))
}
