use alder_model::matching::{Matching, parse_integer};
use alder_model::request::{Modification, ModifyKind};
use alder_model::{Description, Editor, Entry, LdapError, RawAttribute, Schema};
use alder_plugins::Change;
use alder_storage::{Applied, EntryId, StoredEntry};

use super::{MAX_ATTRIBUTES, Write, WriteError};
use crate::subschema;

impl Write {
    /// Applies the changes in order. The schema and the RDN are checked on the final entry only.
    pub fn modify(&mut self, entry: &StoredEntry, changes: &[Modification]) -> Result<Applied, LdapError> {
        self.require_writable(entry.dn())?;
        let schema = self.schema();
        let mut editor = entry.edit(&schema);
        self.chain_for(entry.dn()).prepare(entry, changes, &mut editor, self)?;
        let remaining = match entry.id {
            EntryId::SCHEMA => subschema::change_definitions(&mut editor, changes, &mut self.warnings)?,
            _ => changes.iter().collect(),
        };
        // An import can bring an entry that has more.
        let most_attributes = MAX_ATTRIBUTES.max(editor.attribute_count());
        for change in remaining {
            self.apply(&mut editor, change)?;
            if editor.attribute_count() > most_attributes {
                return Err(WriteError::TooManyAttributes.into());
            }
        }
        self.store_as_asked(entry, editor, changes)
    }

    /// Stores the next version of an entry.
    pub fn store_modified(&mut self, old: &StoredEntry, editor: Editor) -> Result<Applied, LdapError> {
        self.require_writable(old.dn())?;
        self.store_as_asked(old, editor, &[])
    }

    fn store_as_asked(
        &mut self,
        old: &StoredEntry,
        editor: Editor,
        modifications: &[Modification],
    ) -> Result<Applied, LdapError> {
        let (schema, mut new) = (self.schema(), self.complete(editor));
        self.chain_for(old.dn()).before(Change::Modify { old, new: &mut new, modifications }, self)?;
        let keeps_its_name = require_naming_values(old, &new, &schema);
        let applied = self.check_and_store(old, new, |transaction, new| transaction.modify(old.id, new))?;
        keeps_its_name?;
        self.chain_for(old.dn()).after_modify(&applied, modifications, self)?;
        Ok(applied)
    }

    fn apply(&self, editor: &mut Editor, Modification { kind, attribute }: &Modification) -> Result<(), LdapError> {
        let (description, values) = (editor.schema().describe(&attribute.name)?, &attribute.values);
        let name = || attribute.name.clone();
        match kind {
            ModifyKind::Add if self.manner.is_permissive && !values.is_empty() => {
                values.iter().for_each(|value| _ = editor.add(&description, value));
                Ok(())
            }
            ModifyKind::Delete if self.manner.is_permissive && (!values.is_empty() || !editor.has(&description)) => {
                values.iter().for_each(|value| _ = editor.remove(&description, value));
                Ok(())
            }
            ModifyKind::Add => self.add_values(editor, &description, values),
            ModifyKind::Replace if !editor.replace(&description, values) => Err(WriteError::ValueExists(name()).into()),
            ModifyKind::Replace => Ok(()),
            ModifyKind::Delete if !editor.has(&description) => Err(WriteError::NoAttribute(name()).into()),
            ModifyKind::Delete if values.is_empty() => {
                editor.clear(&description);
                Ok(())
            }
            ModifyKind::Delete if values.iter().all(|value| editor.remove(&description, value)) => Ok(()),
            ModifyKind::Delete => Err(WriteError::NoSuchValue(name()).into()),
            ModifyKind::Increment => Ok(increment(editor, &description, attribute)?),
        }
    }
}

/// RFC 4525.
fn increment(editor: &mut Editor, description: &Description, attribute: &RawAttribute) -> Result<(), WriteError> {
    let [amount] = attribute.values.as_slice() else { return Err(WriteError::IncrementCount) };
    let amount = parse_integer(amount).ok_or(WriteError::IncrementAmount)?;
    let not_incrementable = || WriteError::NotIncrementable(attribute.name.clone());
    if editor.schema().attribute(description.id).syntax.matching != Matching::Integer {
        return Err(not_incrementable());
    }
    if !editor.has(description) {
        return Err(WriteError::NoAttribute(attribute.name.clone()));
    }
    let sums = editor.values(description).map(|value| Some(parse_integer(value.raw)?.checked_add(amount)?.to_string()));
    let sums: Vec<String> = sums.collect::<Option<_>>().ok_or_else(not_incrementable)?;
    editor.replace(description, &sums);
    Ok(())
}

fn require_naming_values(old: &Entry, new: &Entry, schema: &Schema) -> Result<(), LdapError> {
    for RawAttribute { name, values } in old.dn().rdn_values() {
        let description = schema.describe(&name)?;
        for value in values {
            let normal = schema.attribute(description.id).equality.normal_form(&value, schema);
            let holds = |entry: &Entry| entry.attribute(&description).is_some_and(|found| found.contains(&normal));
            if holds(old) && !holds(new) {
                return Err(WriteError::RdnValueLost(name).into());
            }
        }
    }
    Ok(())
}
