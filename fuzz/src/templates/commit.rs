//! The least that the chain needs of a directory: writes pass through the plugins, with no access or schema check.

use alder_model::{Dn, Entry, LdapError, ResultCode};
use alder_plugins::{Chain, Change, Instruction, Writer};
use alder_storage::commit::Cause;
use alder_storage::{Data, Transaction, View, Virtuals};

use crate::world::{self, SCHEMA};

pub struct Commit {
    initial: Data,
    transaction: Transaction,
    chain: Chain,
    virtuals: Virtuals,
    causes: Vec<Cause>,
}

impl Commit {
    pub fn new(transaction: Transaction, chain: Chain) -> Self {
        let (initial, virtuals) = (transaction.data().clone(), Virtuals::new([]));
        Self { initial, transaction, chain, virtuals, causes: Vec::new() }
    }

    pub fn data(&self) -> &Data {
        self.transaction.data()
    }

    pub fn examine(&self) {
        self.chain.examine(self.view());
    }

    pub fn write(&mut self, instruction: Instruction) -> Result<(), LdapError> {
        let (chain, data) = (self.chain.clone(), self.data().clone());
        let existing = |id| data.get(id).ok_or_else(|| LdapError::new(ResultCode::NoSuchObject, "it is gone"));
        match instruction {
            Instruction::Add(mut new) => {
                assert!(data.find(&new.dn().parent()).is_some(), "a value led out of its base: {}", new.dn());
                chain.before(Change::Add { new: &mut new }, self)?;
                chain.after_add(&world::add(&mut self.transaction, new)?, self)
            }
            Instruction::Modify(id, mut new) => {
                chain.before(Change::Modify { old: existing(id)?, new: &mut new, modifications: &[] }, self)?;
                chain.after_modify(&self.transaction.modify(id, new)?, &[], self)
            }
            Instruction::Rename(id, dn) => {
                let old = existing(id)?;
                assert_eq!(dn.parent(), old.dn().parent(), "a value led out of its base");
                let mut new = renamed(old, dn);
                chain.before(Change::Rename { old, new: &mut new }, self)?;
                chain.after_rename(&self.transaction.rename(id, new, old.parent)?, self)
            }
            Instruction::Delete(id) => {
                chain.before(Change::Delete { old: existing(id)? }, self)?;
                chain.after_delete(&self.transaction.delete(id)?, self)
            }
        }
    }
}

fn renamed(old: &Entry, dn: Dn) -> Entry {
    let mut editor = old.edit(&SCHEMA);
    for part in dn.rdn_values() {
        editor.replace(&SCHEMA.describe(&part.name).unwrap(), &part.values);
    }
    editor.set_dn(dn);
    editor.finish()
}

impl Writer for Commit {
    fn view(&self) -> View<'_> {
        View::new(self.data(), &self.virtuals)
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

    fn requester_may_write_acis(&self, _: &Dn) -> bool {
        true
    }

    fn is_forced(&self) -> bool {
        false
    }

    fn is_rehearsal(&self) -> bool {
        true
    }

    fn check_schema(&self, _: &Entry, _: &Entry) -> Result<(), LdapError> {
        Ok(())
    }

    fn carry_out(&mut self, instruction: Instruction, cause: Cause) -> Result<(), LdapError> {
        self.causes.push(cause);
        let outcome = self.write(instruction);
        self.causes.pop();
        outcome
    }

    fn attempt(&mut self, work: &mut dyn FnMut(&mut dyn Writer) -> Result<(), LdapError>) -> Result<(), LdapError> {
        let savepoint = self.transaction.savepoint();
        work(self).inspect_err(|_| self.transaction.roll_back(savepoint))
    }

    fn warn(&mut self, _: String) {}
}
