//! `cn=schema`: it shows every definition, stores the custom ones, and takes changes to them.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use alder_model::filter::in_chain_definition;
use alder_model::matching::{MatchingRule, Syntax};
use alder_model::request::{Modification, ModifyKind};
use alder_model::schema::{Definitions, Named, SchemaError};
use alder_model::{AttrId, Editor, LdapError, ResultCode, Schema};
use alder_storage::{EntryId, StoredEntry, View, VirtualAttribute, store_definitions};

type List = fn(&Schema) -> Vec<String>;

const LISTS: [(&str, List); 4] = [
    ("attributeTypes", |schema| schema.attributes().map(|attribute| attribute.definition.to_string()).collect()),
    ("objectClasses", |schema| schema.classes().map(|class| class.definition.to_string()).collect()),
    ("ldapSyntaxes", |_| Syntax::all().iter().map(Syntax::definition).collect()),
    ("matchingRules", |_| {
        MatchingRule::all().iter().map(MatchingRule::definition).chain([in_chain_definition()]).collect()
    }),
];

const NOT_CHANGEABLE: [&str; 6] =
    ["ldapSyntaxes", "matchingRules", "matchingRuleUse", "dITContentRules", "dITStructureRules", "nameForms"];

#[derive(Debug, thiserror::Error)]
enum ChangeError {
    #[error("cannot read the definition: {0}")]
    Malformed(String),
    #[error("`{0}` is not defined")]
    Undefined(String),
    #[error("`{0}` is built in, and cannot be deleted")]
    BuiltIn(String),
    #[error("`{deleted}` cannot be deleted while `{user}` uses it")]
    InUse { deleted: String, user: String },
    #[error("definitions are added, replaced or deleted by naming them")]
    Unnamed,
    #[error("`{0}` cannot be changed; only attribute types and object classes can")]
    NotChangeable(String),
}

impl From<ChangeError> for LdapError {
    fn from(cause: ChangeError) -> Self {
        let code = match cause {
            ChangeError::Malformed(_) => ResultCode::InvalidAttributeSyntax,
            ChangeError::Undefined(_) => ResultCode::NoSuchAttribute,
            _ => ResultCode::UnwillingToPerform,
        };
        Self::new(code, cause)
    }
}

/// Applies the changes to definitions, and returns the others. `notes` gets what the requester should be told.
pub(crate) fn change_definitions<'c>(
    editor: &mut Editor,
    changes: &'c [Modification],
    notes: &mut Vec<String>,
) -> Result<Vec<&'c Modification>, LdapError> {
    let (schema, built_in) = (editor.schema(), Definitions::built_in()?);
    let (mut custom, mut others) = (schema.custom().clone(), Vec::new());
    for change in changes {
        let description = schema.describe(&change.attribute.name)?;
        match description.id {
            AttrId::ATTRIBUTE_TYPES => {
                apply(change, &mut custom.attribute_types, &built_in.attribute_types, Definitions::additions()?)?
            }
            AttrId::OBJECT_CLASSES => apply(change, &mut custom.object_classes, &built_in.object_classes, &[])?,
            id if NOT_CHANGEABLE.contains(&schema.attribute(id).name()) => {
                return Err(ChangeError::NotChangeable(change.attribute.name.clone()).into());
            }
            _ => others.push(change),
        }
    }

    let next = Schema::new(custom).map_err(|cause| match cause {
        SchemaError::Unknown { name, missing, .. } if schema.defines(&missing) && schema.defines(&name) => {
            ChangeError::InUse { deleted: missing, user: name }.into()
        }
        cause => LdapError::from(cause),
    })?;
    for attribute in next.attributes().filter(|new| !schema.custom().attribute_types.contains(&new.definition)) {
        let name = attribute.name();
        notes.extend(
            attribute
                .unknown_rules()
                .map(|rule| format!("there is no rule `{rule}`, so `{name}` matches by its syntax")),
        );
    }
    store_definitions(next.custom(), editor);
    Ok(others)
}

fn apply<D: Named + FromStr<Err: Display>>(
    change: &Modification,
    custom: &mut Vec<D>,
    built_in: &[D],
    additions: &[D],
) -> Result<(), LdapError> {
    if change.attribute.values.is_empty() || change.kind == ModifyKind::Increment {
        return Err(ChangeError::Unnamed.into());
    }
    if change.kind == ModifyKind::Replace {
        custom.clear();
    }
    for value in &change.attribute.values {
        let text = str::from_utf8(value).map_err(|cause| ChangeError::Malformed(cause.to_string()))?;
        let definition: D = text.parse().map_err(|cause: D::Err| ChangeError::Malformed(cause.to_string()))?;
        let name = definition.name().to_owned();
        let place = custom.iter().position(|old| definition.redefines(old));
        match (change.kind, place) {
            (ModifyKind::Delete, Some(place)) => drop(custom.remove(place)),
            (ModifyKind::Delete, None) if built_in.iter().chain(additions).any(|old| definition.redefines(old)) => {
                return Err(ChangeError::BuiltIn(name).into());
            }
            (ModifyKind::Delete, None) => return Err(ChangeError::Undefined(name).into()),
            (_, Some(place)) => custom[place] = definition,
            (_, None) if built_in.contains(&definition) || additions.contains(&definition) => {}
            (_, None) => custom.push(definition),
        }
    }
    Ok(())
}

pub(crate) fn attributes(schema: &Schema) -> impl Iterator<Item = Arc<dyn VirtualAttribute>> {
    let published = |(name, list)| Some(Arc::new(Published { attribute: schema.find_attribute(name)?.id, list }) as _);
    LISTS.into_iter().filter_map(published)
}

#[derive(Debug)]
struct Published {
    attribute: AttrId,
    list: List,
}

impl VirtualAttribute for Published {
    fn attribute(&self) -> AttrId {
        self.attribute
    }

    fn values(&self, entry: &StoredEntry, view: View) -> Option<Vec<Vec<u8>>> {
        (entry.id == EntryId::SCHEMA).then(|| (self.list)(view.schema()).into_iter().map(String::into_bytes).collect())
    }
}
