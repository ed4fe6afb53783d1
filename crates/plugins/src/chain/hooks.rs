//! Calling each plugin that is on, in order.

use alder_model::request::Modification;
use alder_model::{Editor, Entry, LdapError, ResultCode};
use alder_storage::{Applied, Data, EntryId, StoredEntry, View};

use super::Chain;
use crate::{Change, Context, Event, Finding, Writer, finding};

impl Chain {
    pub fn prepare(
        &self,
        old: &StoredEntry,
        modifications: &[Modification],
        editor: &mut Editor,
        writer: &mut dyn Writer,
    ) -> Result<(), LdapError> {
        self.enabled().try_for_each(|link| link.plugin.prepare(old, modifications, editor, &Context::new(writer, link)))
    }

    pub fn before(&self, mut change: Change, writer: &mut dyn Writer) -> Result<(), LdapError> {
        self.enabled().try_for_each(|link| link.plugin.before(&mut change, &mut Context::new(writer, link)))
    }

    pub fn after_add(&self, applied: &Applied, writer: &mut dyn Writer) -> Result<(), LdapError> {
        applied.after.as_ref().map_or(Ok(()), |new| self.after(&Event::Added { new }, writer))
    }

    pub fn after_modify(
        &self,
        applied: &Applied,
        modifications: &[Modification],
        writer: &mut dyn Writer,
    ) -> Result<(), LdapError> {
        let (Some(old), Some(new)) = (&applied.before, &applied.after) else { return Ok(()) };
        self.after(&Event::Modified { old, new, deltas: &old.diff(new), modifications }, writer)
    }

    pub fn after_rename(&self, applied: &Applied, writer: &mut dyn Writer) -> Result<(), LdapError> {
        let (Some(old), Some(new)) = (&applied.before, &applied.after) else { return Ok(()) };
        self.after(&Event::Renamed { old, new, descendants: &applied.moved }, writer)
    }

    pub fn after_delete(&self, applied: &Applied, writer: &mut dyn Writer) -> Result<(), LdapError> {
        applied.before.as_ref().map_or(Ok(()), |old| self.after(&Event::Deleted { old }, writer))
    }

    fn after(&self, event: &Event, writer: &mut dyn Writer) -> Result<(), LdapError> {
        for link in self.enabled() {
            let mut write = Context::new(writer, link);
            link.plugin.after(event, &mut write)?;
            if let Event::Renamed { descendants, .. } = event {
                descendants
                    .iter()
                    .try_for_each(|(old, new)| link.plugin.after(&Event::Moved { old, new }, &mut write))?;
            }
        }
        Ok(())
    }

    /// What the plugins that are on find wrong, their invalid configuration included.
    pub fn examine(&self, view: View) -> Vec<Finding> {
        let of_each = self.enabled().flat_map(|link| {
            let faults =
                link.faults.iter().map(|fault| Finding::new("invalid-configuration", &fault.entry, &fault.error));
            faults.chain(link.plugin.examine(view)).map(|finding| Finding { plugin: link.name.clone(), ..finding })
        });
        of_each.collect()
    }

    /// See [`Plugin::derive`](crate::Plugin::derive). `data` gets the indexes that this needs.
    pub fn derive(&self, data: &mut Data) -> Vec<(EntryId, Entry)> {
        data.set_indexes(self.indexes());
        self.enabled().flat_map(|link| link.plugin.derive(data)).collect()
    }

    /// Makes a finding's changes in the name of its plugin: all of them, or none.
    pub fn repair(&self, finding: &Finding, writer: &mut dyn Writer) -> Result<(), LdapError> {
        let off = || LdapError::new(ResultCode::UnwillingToPerform, format_args!("`{}` is off", finding.plugin));
        let link = self.enabled().find(|link| link.name == finding.plugin).ok_or_else(off)?;
        Context::new(writer, link)
            .attempt(|write| finding.repair.iter().try_for_each(|request| finding::carry_out(request, write)))
    }
}
