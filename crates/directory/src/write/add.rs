use alder_model::{Description, Dn, Editor, Entry, LdapError, RawAttribute};
use alder_plugins::Change;
use alder_storage::{Applied, EntryId};

use super::{MAX_ATTRIBUTES, Write, WriteError, stamp};

/// A new entry as it was asked for, and the first thing wrong with its values. Access is judged on the entry before
/// that is told.
pub struct Draft {
    pub entry: Entry,
    fault: Option<LdapError>,
}

impl Write {
    pub fn add(&mut self, dn: &Dn, attributes: &[RawAttribute]) -> Result<Applied, LdapError> {
        self.add_draft(self.draft(dn, attributes))
    }

    pub(crate) fn draft(&self, dn: &Dn, attributes: &[RawAttribute]) -> Draft {
        let mut editor = Editor::new(dn.clone(), self.state().schema());
        let mut fault = None;
        for attribute in attributes {
            fault = fault.or(self.add_given(&mut editor, attribute).err());
            if editor.attribute_count() > MAX_ATTRIBUTES {
                return self.finish_draft(editor, Some(WriteError::TooManyAttributes.into()));
            }
        }
        self.finish_draft(editor, fault)
    }

    pub(super) fn finish_draft(&self, mut editor: Editor, fault: Option<LdapError>) -> Draft {
        let fault = fault.or(self.add_naming_values(&mut editor).err());
        editor.add_superclasses();
        Draft { entry: editor.finish(), fault }
    }

    pub(crate) fn add_draft(&mut self, Draft { entry, fault }: Draft) -> Result<Applied, LdapError> {
        let (state, dn) = (self.state(), entry.dn());
        let is_top = state.config().is_top(dn);
        let parent = if is_top { None } else { state.data.find_key(dn.parent_key()).map(|parent| parent.id) };
        if !state.config().serves(dn) || (parent.is_none() && !is_top) {
            return Err(state.no_such_entry(dn));
        }
        self.require_writable(dn)?;
        if parent == Some(EntryId::SCHEMA) {
            return Err(WriteError::BelowSchema.into());
        }
        if state.data.find(dn).is_some() {
            return Err(WriteError::NameTaken.into());
        }
        fault.map_or(Ok(()), Err)?;

        let schema = self.schema();
        let mut editor = entry.edit(&schema);
        stamp::created(&mut editor, &self.origin.requester, self.now());
        let mut new = self.complete(editor);
        self.chain_for(dn).before(Change::Add { new: &mut new }, self)?;
        let applied = self.check_and_store(&Entry::default(), new, |transaction, new| transaction.add(new, parent))?;
        self.chain_for(dn).after_add(&applied, self)?;
        Ok(applied)
    }

    fn add_given(&self, editor: &mut Editor, RawAttribute { name, values }: &RawAttribute) -> Result<(), LdapError> {
        let description = editor.schema().describe(name)?;
        if self.is_kept_by_the_server(&description) {
            return Ok(());
        }
        self.add_values(editor, &description, values)
    }

    /// All values are added even if one is refused.
    pub(super) fn add_values(
        &self,
        editor: &mut Editor,
        description: &Description,
        values: &[Vec<u8>],
    ) -> Result<(), LdapError> {
        let name = || description.name(self.state().schema()).to_owned();
        if values.is_empty() {
            return Err(WriteError::NoValue(name()).into());
        }
        if !values.iter().fold(true, |all_new, value| editor.add(description, value) & all_new) {
            return Err(WriteError::ValueExists(name()).into());
        }
        Ok(())
    }

    /// Adds the values of the RDN that the entry lacks.
    pub(super) fn add_naming_values(&self, editor: &mut Editor) -> Result<(), LdapError> {
        for RawAttribute { name, values } in editor.dn().rdn_values() {
            let description = editor.schema().describe(&name)?;
            if editor.schema().attribute(description.id).is_secret {
                return Err(WriteError::SecretInName(name).into());
            }
            if self.is_kept_by_the_server(&description) {
                return Err(WriteError::KeptInName(name).into());
            }
            if !values.iter().all(|value| editor.contains(&description, value)) {
                self.add_values(editor, &description, &values)?;
            }
        }
        Ok(())
    }

    pub(crate) fn is_kept_by_the_server(&self, description: &Description) -> bool {
        self.state().schema().attribute(description.id).definition.no_user_modification
    }
}
