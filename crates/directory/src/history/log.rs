//! The commits that lead to one snapshot, read a piece at a time.

use std::iter;

use alder_model::{LdapError, ResultCode};
use alder_storage::commit::Commit;

use crate::pipeline::Pipeline;
use crate::{Directory, Snapshot};

const PIECE: u64 = 256;

pub struct Log<'a> {
    pipeline: &'a Pipeline,
    head: u64,
}

impl<'a> Log<'a> {
    pub fn up_to(snapshot: &Snapshot, directory: &'a Directory) -> Self {
        Self { pipeline: &directory.pipeline, head: snapshot.data().head().commit }
    }

    pub fn oldest(&self) -> Result<Option<u64>, LdapError> {
        Ok(self.read(0)?.first().map(|commit| commit.number))
    }

    /// Newest first and without a gap, until the log ends.
    pub fn backwards(&self) -> impl Iterator<Item = Result<Commit, LdapError>> {
        let (mut next, mut piece) = (self.head, Vec::new());
        iter::from_fn(move || {
            if piece.is_empty() {
                match self.ending_with(next) {
                    Ok(commits) => piece = commits,
                    Err(cause) => return Some(Err(cause)),
                }
            }
            let commit = piece.pop().filter(|commit| commit.number == next)?;
            next = next.checked_sub(1)?;
            Some(Ok(commit))
        })
    }

    fn ending_with(&self, last: u64) -> Result<Vec<Commit>, LdapError> {
        let mut commits = self.read(last.saturating_sub(PIECE - 1))?;
        // How much one read gives is up to the writer.
        while let Some(newest) = commits.last().map(|commit| commit.number).filter(|newest| *newest < last) {
            match self.read(newest + 1)? {
                more if more.first().is_some_and(|first| first.number == newest + 1) => commits.extend(more),
                more => commits = more,
            }
        }
        commits.retain(|commit| commit.number <= last);
        Ok(commits)
    }

    fn read(&self, from: u64) -> Result<Vec<Commit>, LdapError> {
        let unreadable =
            || LdapError::new(ResultCode::Unavailable, "cannot read the commits; the server's log says why");
        self.pipeline.read_log(from).ok_or_else(unreadable)
    }
}
