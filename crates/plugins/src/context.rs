//! How a plugin reads and writes.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use alder_model::{Dn, Editor, Entry, LdapError, ResultCode, Schema};
use alder_storage::commit::Cause;
use alder_storage::{Data, EntryId, View};

use crate::chain::Link;

/// How many writes of plugins may stand one upon another.
const MAX_DEPTH: usize = 24;

/// The commit in the making, as one plugin holds it. Its writes pass through the chain and the schema, but no access
/// check. After a failed write it must return the error, unless that came through [`Self::attempt`].
pub struct Context<'a> {
    writer: &'a mut dyn Writer,
    link: &'a Link,
    rule: Option<&'a Dn>,
}

/// What the chain needs of the directory.
pub trait Writer {
    /// The directory with every change so far.
    fn view(&self) -> View<'_>;

    /// The entries as they were before the commit began.
    fn data_before_commit(&self) -> &Data;

    /// The plugins whose writes are under way, the outermost first.
    fn causes(&self) -> &[Cause];

    /// How many changes the commit has so far.
    fn change_count(&self) -> usize;

    /// See [`Context::requester_may_write_acis`].
    fn requester_may_write_acis(&self, dn: &Dn) -> bool;

    /// Whether the request came with the Relax Rules control.
    fn is_forced(&self) -> bool;

    /// Whether the commit will be thrown away, as with the No-Op control.
    fn is_rehearsal(&self) -> bool;

    /// See [`Context::check_schema`].
    fn check_schema(&self, old: &Entry, new: &Entry) -> Result<(), LdapError>;

    fn carry_out(&mut self, instruction: Instruction, cause: Cause) -> Result<(), LdapError>;

    /// If `work` fails, all that it did is undone.
    fn attempt(&mut self, work: &mut dyn FnMut(&mut dyn Writer) -> Result<(), LdapError>) -> Result<(), LdapError>;

    /// Has the requester told, if the write succeeds.
    fn warn(&mut self, warning: String);
}

#[derive(Debug)]
pub enum Instruction {
    Add(Entry),
    Modify(EntryId, Entry),
    Rename(EntryId, Dn),
    Delete(EntryId),
}

impl<'a> Context<'a> {
    pub(crate) fn new(writer: &'a mut dyn Writer, link: &'a Link) -> Self {
        Self { writer, link, rule: None }
    }

    /// The directory with every change so far.
    pub fn view(&self) -> View<'_> {
        self.writer.view()
    }

    /// The entries as they were before the commit began.
    pub fn data_before_commit(&self) -> &Data {
        self.writer.data_before_commit()
    }

    /// The present schema, in a form that does not keep `self` borrowed.
    pub fn schema(&self) -> Arc<Schema> {
        Arc::clone(self.view().schema())
    }

    /// The plugin and the rule behind the change that the hook is shown. `None` for the requester's own.
    pub fn cause(&self) -> Option<&Cause> {
        self.writer.causes().last()
    }

    /// The name of that plugin.
    pub fn caused_by(&self) -> Option<&str> {
        self.cause().map(|cause| cause.plugin.as_str())
    }

    /// Whether this plugin made the change which the hook is shown.
    pub fn is_own_change(&self) -> bool {
        self.caused_by() == Some(&self.link.name)
    }

    /// How many changes the commit has so far. It tells whether a write has set off others.
    pub fn change_count(&self) -> usize {
        self.writer.change_count()
    }

    /// Whether the one who set all this off could add and delete any value of `aci` on this entry, or on its nearest
    /// ancestor if it is missing. The directory is judged as it was before their operation.
    pub fn requester_may_write_acis(&self, dn: &Dn) -> bool {
        self.writer.requester_may_write_acis(dn)
    }

    /// Whether the change is the requester's own, and came with the Relax Rules control.
    pub fn is_forced(&self) -> bool {
        self.caused_by().is_none() && self.writer.is_forced()
    }

    /// What the schema will say of this change, under the server's settings.
    pub fn check_schema(&self, old: Option<&Entry>, new: &Entry) -> Result<(), LdapError> {
        self.writer.check_schema(old.unwrap_or(&Entry::default()), new)
    }

    /// A context whose writes the commit puts down to this definition or rule.
    pub fn following<'b>(&'b mut self, rule: &'b Dn) -> Context<'b> {
        Context { writer: self.writer, link: self.link, rule: Some(rule) }
    }

    /// The entry gets the values of its RDN and its superclasses.
    pub fn add(&mut self, entry: Entry) -> Result<(), LdapError> {
        self.carry_out(Instruction::Add(entry))
    }

    /// Edits the entry as it is now. Nothing is written if it is gone, or if the edit changes nothing.
    pub fn edit(&mut self, id: EntryId, edit: impl FnOnce(&mut Editor)) -> Result<(), LdapError> {
        let view = self.view();
        let Some(old) = view.data.get(id) else { return Ok(()) };
        let mut editor = old.edit(view.data.schema());
        edit(&mut editor);
        let new = editor.finish();
        if old.diff(&new).is_empty() { Ok(()) } else { self.carry_out(Instruction::Modify(id, new)) }
    }

    /// The entry loses the values of its old RDN. Nothing is written if it has that name already.
    pub fn rename(&mut self, id: EntryId, new_dn: &Dn) -> Result<(), LdapError> {
        let is_done =
            self.view().get(id).is_some_and(|old| old.dn() == new_dn && old.dn().rdn_text() == new_dn.rdn_text());
        if is_done { Ok(()) } else { self.carry_out(Instruction::Rename(id, new_dn.clone())) }
    }

    /// An entry that is gone is no error.
    pub fn delete(&mut self, id: EntryId) -> Result<(), LdapError> {
        if self.view().get(id).is_some() { self.carry_out(Instruction::Delete(id)) } else { Ok(()) }
    }

    /// Has the requester told, if the write succeeds.
    pub fn warn(&mut self, warning: impl std::fmt::Display) {
        self.writer.warn(format!("{}: {warning}", self.link.name));
    }

    /// If `work` fails, all that it did is undone.
    pub fn attempt(&mut self, mut work: impl FnMut(&mut Context) -> Result<(), LdapError>) -> Result<(), LdapError> {
        let (link, rule) = (self.link, self.rule);
        self.writer.attempt(&mut |writer| work(&mut Context { writer, link, rule }))
    }

    /// Does one piece of work under `alderOnError`: by default its failure is undone alone, logged, counted and told.
    /// A loop is refused under either setting.
    ///
    /// `action` completes "cannot ...". Only the log names the `subject`, which the requester may have no right to know.
    pub fn tolerate(
        &mut self,
        action: &str,
        subject: &Dn,
        mut work: impl FnMut(&mut Context) -> Result<(), LdapError>,
    ) -> Result<(), LdapError> {
        let outcome = if self.link.aborts_on_error { work(self) } else { self.attempt(work) };
        let failure = match outcome {
            Err(failure) if failure.code != ResultCode::LoopDetect => failure,
            outcome => return outcome,
        };
        let message = format!("{}: cannot {action}: {failure}", self.link.name);
        if !self.writer.is_rehearsal() {
            self.link.failures.fetch_add(1, Ordering::Relaxed);
            tracing::warn!(entry = subject.as_str(), rule = self.rule.map(Dn::as_str), "{}", message.escape_debug());
        }
        if self.link.aborts_on_error {
            return Err(LdapError::new(failure.code, message));
        }
        self.writer.warn(message);
        Ok(())
    }

    fn carry_out(&mut self, instruction: Instruction) -> Result<(), LdapError> {
        if self.writer.causes().len() >= MAX_DEPTH {
            return Err(loop_of(self.writer.causes()));
        }
        let cause = Cause { plugin: self.link.name.clone(), rule: self.rule.map(Dn::to_string) };
        // The nearest ancestor of an entry that the requester never named would only mislead.
        self.writer.carry_out(instruction, cause).map_err(|failure| failure.with_matched_dn(""))
    }
}

/// Gives a failure the code with which 389 DS reports most of a plugin's. A loop keeps its own.
pub(crate) fn unwilling(failure: LdapError) -> LdapError {
    let is_loop = failure.code == ResultCode::LoopDetect;
    if is_loop { failure } else { LdapError { code: ResultCode::UnwillingToPerform, ..failure } }
}

/// Tells the chain up to the first step that repeats an earlier one.
fn loop_of(causes: &[Cause]) -> LdapError {
    let mut steps = Vec::new();
    for Cause { plugin, rule } in causes {
        let step = rule.as_ref().map_or_else(|| plugin.clone(), |rule| format!("{plugin} ({rule})"));
        let repeats = steps.contains(&step);
        steps.push(step);
        if repeats {
            break;
        }
    }
    let chain = steps.join(" -> ");
    LdapError::new(
        ResultCode::LoopDetect,
        format_args!("plugins set each other off more than {MAX_DEPTH} deep: {chain} -> ..."),
    )
}
