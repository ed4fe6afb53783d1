//! Handing a task to the plugin in whose container it stands.

use alder_model::{Entry, LdapError, ResultCode, Schema};
use alder_storage::{EntryId, View};

use super::{Chain, Link};
use crate::{Context, Reader, Task, Writer};

/// What any task may have beside its own parameters.
const BOOKKEEPING: [&str; 9] = [
    "ttl",
    "nsTaskCancel",
    "nsTaskCreated",
    "nsTaskStatus",
    "nsTaskLog",
    "nsTaskWarning",
    "nsTaskCurrentItem",
    "nsTaskTotalItems",
    "nsTaskExitCode",
];

impl Chain {
    /// Refuses a task that could not start.
    pub fn check_task(&self, request: &Entry, schema: &Schema) -> Result<(), LdapError> {
        self.read_task(request, schema).map(drop)
    }

    /// The entries that a task is to visit.
    pub fn plan_task(&self, request: &Entry, view: View) -> Result<Vec<EntryId>, LdapError> {
        self.read_task(request, view.schema())?.1.entries(view)
    }

    /// Visits those of the entries that still exist. Returns the failures, each of which names its entry.
    pub fn run_task(
        &self,
        request: &Entry,
        entries: impl Iterator<Item = EntryId>,
        writer: &mut dyn Writer,
    ) -> Result<Vec<LdapError>, LdapError> {
        let (link, task) = self.read_task(request, writer.view().schema())?;
        let mut write = Context::new(writer, link);
        let failures = entries.filter_map(|id| {
            let entry = write.view().get(id).cloned()?;
            let failure = write.following(request.dn()).attempt(|write| task.visit(&entry, write)).err()?;
            Some(LdapError::new(failure.code, format_args!("{}: {failure}", entry.dn())))
        });
        Ok(failures.collect())
    }

    fn read_task(&self, request: &Entry, schema: &Schema) -> Result<(&Link, Box<dyn Task + '_>), LdapError> {
        let refusal = |message: &str| LdapError::new(ResultCode::UnwillingToPerform, message);
        let link = self.0.iter().find(|link| link.registration.has_tasks_in(request.dn().parent_key()));
        let link = link.ok_or_else(|| refusal("Alder has no such task"))?;
        if !link.is_enabled {
            return Err(refusal(&format!("the task needs `{}`, which is off", link.name)));
        }

        let mut reader = Reader::for_task(request, schema);
        let task = link.plugin.task(&mut reader);
        reader.optional("ttl", "a number of seconds", |text| text.parse::<u32>().ok());
        BOOKKEEPING.into_iter().for_each(|name| drop(reader.secret(name)));
        // A reader that met a fault may have stopped early.
        for name in reader.unread().into_iter().filter(|_| task.is_some()) {
            reader.refuse(format_args!("the task has no parameter `{name}`"));
        }
        match reader.into_faults(ResultCode::UnwillingToPerform).next() {
            Some(fault) => Err(fault),
            None => Ok((link, task.ok_or_else(|| refusal("the plugin cannot run this task"))?)),
        }
    }
}
