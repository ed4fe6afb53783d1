//! One pass of a feed: a list of tasks, done in slices.

use alder_model::LdapError;
use alder_model::control::{ChangeType, RefreshPhase};
use alder_storage::EntryId;

use super::content::{Content, Interest};
use super::cookie::Cookie;
use super::{FeedSink, persist};
use crate::search::Limits;

pub(super) struct Pass {
    pub from: Start,
    tasks: std::vec::IntoIter<Task>,
    limits: Limits,
    examined: u64,
    pub sent: u64,
    pub bytes: usize,
}

pub(super) enum Start {
    /// Whatever the reader has.
    Refresh(RefreshPhase),
    Commit(Box<Content>),
}

pub(super) enum Task {
    /// Sends the entry if it is in the content.
    Send(EntryId),
    /// Says that the entry is still there, if it is in the content.
    Confirm(EntryId),
    /// Ends a present phase that another follows.
    Sweep,
    Remove {
        uuid: [u8; 16],
        dn: String,
    },
    /// Sends the entry if a commit brought it into the content, or changed it there.
    Arrive(EntryId),
    /// Tells of the entry if a commit took it out of the content.
    Depart(EntryId),
}

impl Pass {
    pub fn new(from: Start, mut tasks: Vec<Task>, limits: Limits) -> Self {
        // The pass fails at the first task past the look-through limit, so the later ones need not be kept.
        let mut examined = 0;
        let failing = tasks.iter().position(|task| {
            let fails = limits.check_look_through(examined).is_err();
            examined = if matches!(task, Task::Sweep) { 0 } else { examined + 1 };
            fails
        });
        if let Some(position) = failing {
            tasks = tasks.drain(..=position).collect();
        }
        Self {
            bytes: tasks.capacity() * size_of::<Task>(),
            from,
            tasks: tasks.into_iter(),
            limits,
            examined: 0,
            sent: 0,
        }
    }

    /// Returns whether the pass is over.
    pub fn run(
        &mut self,
        content: &Content,
        interest: &Interest,
        cookie: Option<Cookie>,
        sink: &mut impl FeedSink,
    ) -> Result<bool, LdapError> {
        let (now, csn) = (content.sight(interest), cookie.map(|cookie| cookie.csn()));
        let csn = csn.as_deref();
        let before = if let Start::Commit(before) = &self.from { Some(before.sight(interest)) } else { None };
        let mut slice = self.limits.slice(self.examined > 0);
        while !sink.is_full() && !slice.is_over()? {
            let Some(task) = self.tasks.next() else { return Ok(true) };
            self.limits.check_look_through(self.examined)?;
            self.examined += 1;
            let has_sent = match task {
                Task::Send(id) if now.holds(id) => {
                    self.limits.check_size(self.sent)?;
                    now.send(id, csn.map(|_| ChangeType::Add), None, csn, sink)
                }
                Task::Send(_) => false,
                Task::Confirm(id) => {
                    now.uuid_of(id).into_iter().for_each(|uuid| sink.present(uuid));
                    false
                }
                Task::Sweep => {
                    cookie.into_iter().for_each(|cookie| sink.sweep(&cookie.void().to_string()));
                    self.examined = 0;
                    false
                }
                Task::Remove { uuid, dn } => {
                    sink.deleted(uuid, &dn);
                    false
                }
                Task::Arrive(id) => before.as_ref().is_some_and(|before| persist::arrive(id, before, &now, csn, sink)),
                Task::Depart(id) => before.as_ref().is_some_and(|before| persist::depart(id, before, &now, sink)),
            };
            self.sent += u64::from(has_sent);
        }
        Ok(false)
    }
}
