//! The commit as the plugins reach it.

use alder_model::{Dn, Entry, LdapError};
use alder_plugins::{Chain, Finding, Instruction, Writer};
use alder_storage::commit::Cause;
use alder_storage::{Data, View};

use super::Write;
use crate::config;

impl Write {
    /// No plugin sees the changes that `work` makes. Their configuration is still checked and compiled.
    pub fn without_plugins<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let earlier = std::mem::replace(&mut self.runs_plugins, false);
        let outcome = work(self);
        self.runs_plugins = earlier;
        outcome
    }

    /// Makes the changes that a finding of [`Chain::examine`] proposes: all of them, or none.
    pub fn repair(&mut self, finding: &Finding) -> Result<(), LdapError> {
        self.rules.chain.clone().repair(finding, self)
    }

    /// The plugins that are shown a change to this entry. One to the schema numbers all attributes anew, so that its
    /// two versions cannot be compared.
    pub(super) fn chain_for(&self, dn: &Dn) -> Chain {
        if self.runs_plugins && dn.key() != config::SCHEMA { self.rules.chain.clone() } else { Chain::default() }
    }

    fn obey(&mut self, instruction: Instruction) -> Result<(), LdapError> {
        let schema = self.schema();
        match instruction {
            Instruction::Add(entry) => self.add_draft(self.finish_draft(entry.edit(&schema), None)),
            Instruction::Modify(id, entry) => self.store_modified(&*self.existing(id)?, entry.edit(&schema)),
            Instruction::Rename(id, new_dn) => self.rename(&*self.existing(id)?, &new_dn, true),
            Instruction::Delete(id) => self.delete(&*self.existing(id)?),
        }
        .map(drop)
    }
}

impl Writer for Write {
    fn view(&self) -> View<'_> {
        self.state().view()
    }

    fn data_before_commit(&self) -> &Data {
        &self.initial
    }

    fn causes(&self) -> &[Cause] {
        &self.causes
    }

    fn change_count(&self) -> usize {
        self.transaction.changes().len()
    }

    fn requester_may_write_acis(&self, dn: &Dn) -> bool {
        Self::requester_may_write_acis(self, dn)
    }

    fn is_forced(&self) -> bool {
        self.is_forced
    }

    fn is_rehearsal(&self) -> bool {
        self.is_rehearsal
    }

    fn check_schema(&self, old: &Entry, new: &Entry) -> Result<(), LdapError> {
        self.check(old, new)
    }

    fn carry_out(&mut self, instruction: Instruction, cause: Cause) -> Result<(), LdapError> {
        let outer = self.transaction.set_cause(Some(cause.clone()));
        self.causes.push(cause);
        let outcome = self.obey(instruction);
        self.causes.pop();
        self.transaction.set_cause(outer);
        outcome
    }

    fn attempt(&mut self, work: &mut dyn FnMut(&mut dyn Writer) -> Result<(), LdapError>) -> Result<(), LdapError> {
        Self::attempt(self, |write| work(write))
    }

    fn warn(&mut self, warning: String) {
        Self::warn(self, warning);
    }
}
