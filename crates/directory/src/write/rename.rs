use alder_model::{Dn, LdapError, RawAttribute};
use alder_plugins::Change;
use alder_storage::{Applied, StoredEntry};

use super::{Write, WriteError};
use crate::config;

impl Write {
    /// Gives an entry a new name, which may be under another parent. Its descendants move along.
    pub fn rename(&mut self, old: &StoredEntry, new_dn: &Dn, delete_old_rdn: bool) -> Result<Applied, LdapError> {
        self.require_writable(old.dn())?;
        if config::is_stock(old.dn()) {
            return Err(WriteError::Stock.into());
        }
        if new_dn != old.dn() && new_dn.is_within(old.dn()) {
            return Err(WriteError::BelowItself.into());
        }
        self.require_same_backend(old.dn(), new_dn)?;
        let state = self.state();
        let new_parent = || state.data.find_key(new_dn.parent_key()).ok_or_else(|| state.no_such_entry(new_dn));
        let parent = old.parent.map(|_| new_parent().map(|parent| parent.id)).transpose()?;
        if state.data.find(new_dn).is_some_and(|holder| holder.id != old.id) {
            return Err(WriteError::NameTaken.into());
        }

        let schema = self.schema();
        let mut editor = old.edit(&schema);
        self.chain_for(old.dn()).prepare(old, &[], &mut editor, self)?;
        // A value that stays keeps its spelling. One that is in both RDNs goes, and comes back in the new spelling.
        let drops_old = delete_old_rdn && new_dn.rdn_text() != old.dn().rdn_text();
        let outgoing = if drops_old { old.dn().rdn_values() } else { Vec::new() };
        for RawAttribute { name, values } in outgoing {
            let description = schema.describe(&name)?;
            for value in values {
                editor.remove(&description, &value);
            }
        }
        editor.set_dn(new_dn.clone());
        self.add_naming_values(&mut editor)?;
        let mut new = self.complete(editor);
        self.chain_for(new_dn).before(Change::Rename { old, new: &mut new }, self)?;
        let applied = self.check_and_store(old, new, |transaction, new| transaction.rename(old.id, new, parent))?;
        self.chain_for(new_dn).after_rename(&applied, self)?;
        Ok(applied)
    }

    pub(crate) fn require_same_backend(&self, old: &Dn, new: &Dn) -> Result<(), LdapError> {
        let config = self.state().config();
        let place =
            |dn: &Dn| (config.backend_of(dn).map(|backend| &backend.suffix), config.serves(dn), config::holds(dn));
        let holds_a_suffix = |dn: &Dn| config.backends.iter().any(|backend| backend.suffix.is_within(dn));
        if old != new && (place(old) != place(new) || holds_a_suffix(old) || holds_a_suffix(new)) {
            return Err(WriteError::OtherBackend.into());
        }
        Ok(())
    }
}
