//! What is left to do of one record.

use alder_model::request::{Modification, ModifyKind, ModifyRequest, RenameRequest, WriteRequest};
use alder_model::{AttrId, Attribute, Description, Dn, Editor, Entry, LdapError, RawAttribute, ResultCode};

use crate::tasks::is_task;
use crate::{Snapshot, config, password};

#[derive(Debug, thiserror::Error)]
enum StepError {
    #[error("the entry is not in cn=config; `alder import` and ldapmodify take other entries")]
    Elsewhere,
    #[error("the entry is a task, which would run again each time; add it with ldapadd")]
    Task,
    #[error("an increment would change `{0}` again each time; use `replace`")]
    Increment(String),
    #[error("adding to `{0}` needs a value")]
    NoValue(String),
    #[error("the password in `{0}` is empty or ends in a space; if the space is meant, give the password hashed")]
    DoubtfulPassword(String),
}

impl From<StepError> for LdapError {
    fn from(cause: StepError) -> Self {
        Self::new(ResultCode::UnwillingToPerform, cause)
    }
}

/// The write that takes `present` to what the request asks for, with its passwords hashed. `original` is the state
/// before any record, whose hashes are used again where they fit.
pub fn still_to_do(
    request: WriteRequest,
    present: &Snapshot,
    original: &Snapshot,
) -> Result<Option<WriteRequest>, LdapError> {
    let dn = in_config(present.state().parse_dn(request.dn())?)?;
    let stored = present.data().find(&dn);
    let versions: Vec<&Entry> = stored.into_iter().chain(original.data().find(&dn)).map(|entry| &***entry).collect();
    let prepare = |attribute: &mut RawAttribute| match present.scheme_for(&attribute.name) {
        Some(_) => hash_like(attribute, &versions, present),
        None => {
            attribute.values.iter_mut().for_each(trim_text);
            Ok(())
        }
    };

    let (stored, mut changes) = match (request, stored) {
        (WriteRequest::Add(mut entry), None) => {
            entry.attributes.iter_mut().try_for_each(prepare)?;
            return Ok(Some(WriteRequest::Add(entry)));
        }
        (WriteRequest::Delete { .. }, None) => return Ok(None),
        (WriteRequest::Rename(rename), None) if present.data().find(&new_name(&rename, &dn, present)?).is_some() => {
            return Ok(None);
        }
        (WriteRequest::Modify(_), None) => return Err(present.state().no_such_entry(&dn)),
        (request @ (WriteRequest::Delete { .. } | WriteRequest::Rename(_)), _) => return Ok(Some(request)),
        (WriteRequest::Add(entry), Some(stored)) => (stored, as_changes(entry.attributes, &dn, present)?),
        (WriteRequest::Modify(modify), Some(stored)) => (stored, modify.changes),
    };
    changes.iter_mut().try_for_each(|change| prepare(&mut change.attribute))?;
    let changes = net_changes(stored, &changes, present)?;
    Ok((!changes.is_empty()).then(|| WriteRequest::Modify(ModifyRequest { dn: stored.dn().to_string(), changes })))
}

/// Under the attribute's equality rule, and in any order.
pub fn has_same_values(left: Option<Attribute>, right: Option<Attribute>) -> bool {
    let covers = |one: Attribute, other: Attribute| one.values().all(|value| other.contains(value.normal));
    match (left, right) {
        (Some(left), Some(right)) => covers(left, right) && covers(right, left),
        (left, right) => left.is_none() && right.is_none(),
    }
}

fn in_config(dn: Dn) -> Result<Dn, StepError> {
    match (config::holds(&dn), is_task(&dn)) {
        (false, _) => Err(StepError::Elsewhere),
        (true, true) => Err(StepError::Task),
        (true, false) => Ok(dn),
    }
}

fn new_name(rename: &RenameRequest, old: &Dn, present: &Snapshot) -> Result<Dn, LdapError> {
    let parent =
        rename.new_superior.as_ref().map_or_else(|| Ok(old.parent()), |text| present.state().parse_dn(text))?;
    Ok(Dn::parse_rdn(&rename.new_rdn, present.schema())?.under(&parent))
}

/// Each attribute of an entry replaces the stored one, but classes are only added, and the name keeps its values.
fn as_changes(attributes: Vec<RawAttribute>, dn: &Dn, present: &Snapshot) -> Result<Vec<Modification>, LdapError> {
    let (mut changes, mut seen) = (Vec::new(), vec![Description::from(AttrId::OBJECT_CLASS)]);
    for attribute in attributes {
        let description = present.schema().describe(&attribute.name)?;
        let kind = if seen.contains(&description) { ModifyKind::Add } else { ModifyKind::Replace };
        changes.push(Modification { kind, attribute });
        seen.push(description);
    }
    changes.extend(dn.rdn_values().into_iter().map(|attribute| Modification { kind: ModifyKind::Add, attribute }));
    Ok(changes)
}

/// A `replace` for each attribute that ends up different. Adding what is there, or deleting what is not, is no error.
fn net_changes(stored: &Entry, changes: &[Modification], present: &Snapshot) -> Result<Vec<Modification>, LdapError> {
    let schema = present.schema();
    let mut editor = stored.edit(schema);
    changes.iter().try_for_each(|change| apply(change, &mut editor))?;
    let wanted = editor.finish();

    let differing = stored.diff(&wanted).into_iter().map(|delta| delta.description).filter(|description| {
        !schema.attribute(description.id).definition.no_user_modification
            && !has_same_values(stored.attribute(description), wanted.attribute(description))
    });
    let replace = |description: Description| {
        let values = wanted.attribute(&description).into_iter().flat_map(Attribute::values).map(|value| value.raw);
        Modification { kind: ModifyKind::Replace, attribute: RawAttribute::new(description.name(schema), values) }
    };
    Ok(differing.map(replace).collect())
}

fn apply(Modification { kind, attribute }: &Modification, editor: &mut Editor) -> Result<(), LdapError> {
    let (description, values) = (editor.schema().describe(&attribute.name)?, &attribute.values);
    match kind {
        ModifyKind::Increment => return Err(StepError::Increment(attribute.name.clone()).into()),
        ModifyKind::Add if values.is_empty() => return Err(StepError::NoValue(attribute.name.clone()).into()),
        ModifyKind::Add => values.iter().for_each(|value| _ = editor.add(&description, value)),
        ModifyKind::Delete if values.is_empty() => _ = editor.clear(&description),
        ModifyKind::Delete => values.iter().for_each(|value| _ = editor.remove(&description, value)),
        ModifyKind::Replace => _ = editor.replace(&description, values),
    }
    Ok(())
}

/// Editors leave spaces at the ends of lines, and no setting means them.
fn trim_text(value: &mut Vec<u8>) {
    value.truncate(str::from_utf8(value).map_or(value.len(), |text| text.trim_end_matches([' ', '\t']).len()));
}

/// A clear password becomes the hash that some version of the entry has for it, or else a new one.
fn hash_like(attribute: &mut RawAttribute, versions: &[&Entry], present: &Snapshot) -> Result<(), LdapError> {
    for clear in attribute.values.iter_mut().filter(|value| !password::is_hashed(value)) {
        if clear.is_empty() || clear.ends_with(b" ") {
            return Err(StepError::DoubtfulPassword(attribute.name.clone()).into());
        }
        let mut stored = versions.iter().flat_map(|entry| entry.values_named(&attribute.name, present.schema()));
        if let Some(hash) = stored.find(|hash| password::verify(clear, hash.raw)) {
            *clear = hash.raw.to_vec();
        }
    }
    present.hash_values(attribute)
}
