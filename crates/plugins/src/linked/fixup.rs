//! Comparing the back links with the links: for the fixup task, and for the doctor.

use alder_model::{Dn, LdapError};
use alder_storage::{Data, EntryId, RoaringBitmap, StoredEntry, View};

use super::Definition;
use crate::references::{self, Correction};
use crate::task::nothing_found;
use crate::{Context, Finding, Reader, Task};

pub struct Fixup<'a> {
    definitions: Vec<&'a Definition>,
    named: Option<Dn>,
}

impl<'a> Fixup<'a> {
    pub fn read(definitions: &'a [Definition], request: &mut Reader) -> Self {
        let named = request.optional("linkdn", "a DN", request.dn());
        let is_meant = |definition: &&Definition| named.as_ref().is_none_or(|dn| *dn == definition.dn);
        Self { definitions: definitions.iter().filter(is_meant).collect(), named }
    }
}

impl Task for Fixup<'_> {
    fn entries(&self, view: View) -> Result<Vec<EntryId>, LdapError> {
        if let Some(dn) = self.named.as_ref().filter(|_| self.definitions.is_empty()) {
            return Err(nothing_found(format_args!("there is no definition {dn}")));
        }
        let ids: RoaringBitmap = self.definitions.iter().flat_map(|definition| targets(definition, &view)).collect();
        Ok(ids.into_iter().map(EntryId).collect())
    }

    fn visit(&self, entry: &StoredEntry, write: &mut Context) -> Result<(), LdapError> {
        self.definitions.iter().try_for_each(|definition| match correction(definition, entry, &write.view()) {
            Some(correction) => write.edit(entry.id, |editor| correction.apply(editor)),
            None => Ok(()),
        })
    }
}

pub fn examine(definition: &Definition, data: &Data) -> Vec<Finding> {
    let schema = data.schema();
    let mut findings = Vec::new();
    for target in data.entries_of(targets(definition, data)) {
        if let Some(correction) = correction(definition, target, data) {
            // Clients may write back links of their own.
            let may_be_deliberate = !correction.surplus.is_empty();
            let finding = Finding::new("wrong-back-link", target.dn(), correction.describe(schema));
            findings
                .push(Finding { may_be_deliberate, ..finding }.modifying(target.dn(), correction.into_changes(schema)));
        }
    }

    let [link, back_link] = [definition.link, definition.back_link].map(|id| schema.attribute(id).name());
    let is_broken = |key: &str| {
        definition.region.holds_key(key)
            && !data.find_key(key).is_some_and(|target| schema.allows(target, definition.back_link))
    };
    for holder in data.entries_with(definition.link).into_iter().filter(|holder| definition.region.holds(holder.dn())) {
        let links = holder.values(definition.link);
        let broken = links
            .filter(|value| references::key_in(definition.link, *value, schema).is_some_and(|key| is_broken(&key)));
        let broken: Vec<_> = broken.map(|value| value.raw.to_vec()).collect();
        if !broken.is_empty() {
            let message =
                format!("`{link}` names no entry that can hold `{back_link}`: {}", references::sample(&broken));
            findings.push(Finding::new("link-without-target", holder.dn(), message));
        }
    }
    findings
}

/// The entries that have back links, or that a link names.
fn targets(definition: &Definition, data: &Data) -> RoaringBitmap {
    let links = data.entries_with(definition.link).into_iter().flat_map(|holder| holder.values(definition.link));
    let named = links.filter_map(|value| references::target(data, definition.link, value));
    named.chain(data.entries_with(definition.back_link)).map(|target| target.id.0).collect()
}

fn correction(definition: &Definition, target: &StoredEntry, data: &Data) -> Option<Correction> {
    if !definition.region.holds(target.dn()) || !data.schema().allows(target, definition.back_link) {
        return None;
    }
    let holders = references::holders(data, definition.link, target.dn()).into_iter().map(|holder| holder.dn());
    let holders: Vec<_> = holders.filter(|holder| definition.region.holds(holder)).collect();
    Correction::of(target, definition.back_link, &holders, data.schema())
}
