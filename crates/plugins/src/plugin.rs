use std::fmt::Debug;

use alder_model::request::Modification;
use alder_model::{AttrId, Description, Dn, Editor, Entry, LdapError, Schema};
use alder_storage::{Data, EntryId, StoredEntry, View};

use crate::{Change, Context, Event, Finding, Placement, Reader, Setup, Task};

/// A plugin is its compiled configuration. It lives in the snapshot, so it needs no lock and no cache.
///
/// An error from a hook refuses the whole operation.
pub trait Plugin: Debug + Send + Sync {
    /// Runs again whenever an entry that it read through `setup` changes, and while the plugin is off too.
    /// What is invalid is reported to `setup` and left out.
    fn compile(setup: &mut Setup) -> Self
    where
        Self: Sized;

    /// Amends an entry before a modify's `modifications` are applied to it, or before a rename, which has none.
    fn prepare(
        &self,
        _old: &StoredEntry,
        _modifications: &[Modification],
        _editor: &mut Editor,
        _write: &Context,
    ) -> Result<(), LdapError> {
        Ok(())
    }

    /// Refuses or amends a change that the schema has not yet checked. It may write to any entry but the change's own.
    fn before(&self, _change: &mut Change, _write: &mut Context) -> Result<(), LdapError> {
        Ok(())
    }

    /// Adds changes to the same commit. Plugins earlier in the chain may have changed the event's entries since.
    fn after(&self, _event: &Event, _write: &mut Context) -> Result<(), LdapError> {
        Ok(())
    }

    /// Whether it maintains this attribute of the entry, so that people should leave it alone.
    fn keeps(&self, _entry: &StoredEntry, _attribute: &Description, _view: View) -> bool {
        false
    }

    /// The value with which a new entry asks it to choose the real one. Empty if it is enough to give none.
    fn placeholder(&self, _new: &Entry, _attribute: AttrId, _schema: &Schema) -> Option<&str> {
        None
    }

    /// The definition in this entry, if it is one that puts entries into groups, and is in force.
    fn placement(&self, _definition: &Dn) -> Option<&Placement> {
        None
    }

    /// Reads an entry below the task container of its [`Registration`](crate::Registration).
    fn task(&self, _request: &mut Reader) -> Option<Box<dyn Task + '_>> {
        None
    }

    /// For an import, which passes through no plugin: new versions of the entries whose values follow from other
    /// entries alone, and are wrong. It takes time linear in the size of the directory.
    fn derive(&self, _data: &Data) -> Vec<(EntryId, Entry)> {
        Vec::new()
    }

    /// What is not as the plugin would have left it. It takes time linear in the size of the directory.
    fn examine(&self, _view: View) -> Vec<Finding> {
        Vec::new()
    }
}
