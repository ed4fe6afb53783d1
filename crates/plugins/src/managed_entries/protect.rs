//! What nobody but the plugin may do, the root DN included.

use alder_model::entry::Delta;
use alder_model::{Description, Dn, LdapError, ResultCode, Schema};
use alder_storage::View;

use super::ManagedEntries;
use super::link::MANAGED;
use super::template::{Template, TemplateError};
use crate::{Change, Context};

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("a Managed Entries definition uses this template, so it cannot be deleted or renamed")]
    TemplateInUse,
    #[error("the entry cannot be renamed while a Managed Entries definition uses a template below it")]
    TemplateBelow,
    #[error("a Managed Entries definition uses this template, which would be invalid: {0}")]
    InvalidTemplate(#[from] TemplateError),
    #[error(
        "a managed entry cannot be deleted or renamed; unlink it first, by deleting its `mepManagedBy` and its class \
        `mepManagedEntry`"
    )]
    Managed,
    #[error("modifying the mapped attribute `{0}` of a managed entry is not allowed; change its origin instead")]
    Mapped(String),
}

impl From<Refusal> for LdapError {
    fn from(cause: Refusal) -> Self {
        Self::new(ResultCode::UnwillingToPerform, cause)
    }
}

impl ManagedEntries {
    pub(super) fn protect_templates(&self, change: &Change, schema: &Schema) -> Result<(), Refusal> {
        let templates = || self.definitions.iter().map(|definition| &definition.template.dn);
        let is_template = |dn: &Dn| templates().any(|template| template == dn);
        match change {
            Change::Modify { old, new, .. } if is_template(old.dn()) => Ok(Template::read(new, schema).map(drop)?),
            Change::Rename { old, .. } | Change::Delete { old } if is_template(old.dn()) => Err(Refusal::TemplateInUse),
            Change::Rename { old, .. } if templates().any(|dn| dn.is_within(old.dn())) => Err(Refusal::TemplateBelow),
            _ => Ok(()),
        }
    }

    pub(super) fn protect_managed_entries(&self, change: &Change, write: &Context) -> Result<(), Refusal> {
        if !change.old_entry().is_some_and(|old| old.has_class(MANAGED.class)) {
            return Ok(());
        }
        let Change::Modify { old, new, modifications } = change else { return Err(Refusal::Managed) };
        let (view, schema) = (write.view(), write.schema());
        let Some(definition) = self.definition_behind(old, view) else { return Ok(()) };

        let touched: Vec<Description> = match write.cause() {
            None => modifications.iter().filter_map(|change| schema.describe(&change.attribute.name).ok()).collect(),
            Some(_) => {
                let deltas = old.diff(new).into_iter().filter(|delta| !mends_references(delta, view));
                deltas.map(|delta| delta.description).collect()
            }
        };
        let mapped = touched.iter().find(|attribute| definition.template.maps_to(attribute));
        mapped.map_or(Ok(()), |attribute| Err(Refusal::Mapped(attribute.name(&schema).to_owned())))
    }
}

/// Whether another plugin only removes or rewrites names whose entries are gone. Refusing that would make those entries
/// impossible to delete or rename.
fn mends_references(delta: &Delta, view: View) -> bool {
    let lost = delta.lost();
    view.schema().attribute(delta.description.id).holds_dns()
        && delta.gained().len() <= lost.len()
        && lost.iter().all(|value| value.normal_text().and_then(|key| view.find_key(key)).is_none())
}
