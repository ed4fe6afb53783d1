use alder_model::{AttrId, LdapError, ResultCode};
use alder_storage::StoredEntry;

use crate::Write;

/// The rest is in the server's log.
const MAX_LOG_LINES: usize = 50;

/// How far a task has come. It is written to the task's entry in the same commit as the work.
#[derive(Debug, Clone, Default)]
pub struct Progress {
    pub done: usize,
    pub total: usize,
    failures: usize,
    warnings: usize,
    first_failure: Option<ResultCode>,
    log: Vec<String>,
    /// The exit code and the last status.
    end: Option<(u16, String)>,
}

impl Progress {
    pub fn note(&mut self, line: String) {
        if self.log.len() < MAX_LOG_LINES && !self.log.contains(&line) {
            self.log.push(line);
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings += 1;
        self.note(warning);
    }

    /// One entry has failed; the task goes on.
    pub fn fail(&mut self, failure: LdapError) {
        tracing::warn!("a task has failed for {}", failure.message.escape_debug());
        self.failures += 1;
        self.first_failure.get_or_insert(failure.code);
        self.note(failure.message);
    }

    pub fn finish(&mut self) {
        let status = format!("Finished: {} entries, {} failed, {} warnings", self.done, self.failures, self.warnings);
        self.end = Some((self.first_failure.map_or(0, ResultCode::number), status));
    }

    pub fn stop(&mut self, cause: &LdapError) {
        self.end = Some((cause.code.number(), format!("Stopped: {cause}")));
    }

    pub fn has_ended(&self) -> bool {
        self.end.is_some()
    }

    pub fn store(&self, task: &StoredEntry, write: &mut Write) -> Result<(), LdapError> {
        let running = format!("Running: {} of {} entries", self.done, self.total);
        let status = self.end.as_ref().map_or(running, |(_, status)| status.clone());
        let log: Vec<&str> = self.log.iter().chain([&status]).map(String::as_str).collect();
        let values = [
            ("nsTaskCreated", task.values(AttrId::CREATE_TIMESTAMP).find_map(|value| value.text()).map(str::to_owned)),
            ("nsTaskCurrentItem", Some(self.done.to_string())),
            ("nsTaskTotalItems", Some(self.total.to_string())),
            ("nsTaskWarning", Some(self.warnings.to_string())),
            ("nsTaskLog", Some(log.join("\n"))),
            ("nsTaskStatus", Some(status)),
            ("nsTaskExitCode", self.end.as_ref().map(|(code, _)| code.to_string())),
        ];
        let schema = write.schema();
        let mut editor = task.edit(&schema);
        editor.add(&AttrId::OBJECT_CLASS.into(), b"extensibleObject");
        for (name, value) in values {
            editor.replace(&schema.describe(name)?, value.as_slice());
        }
        write.without_plugins(|write| write.store_modified(task, editor)).map(drop)
    }
}
