//! The changes of a commit as a person is shown them: without secrets, timestamps and ids.

use alder_model::request::WriteRequest;
use alder_model::{AttrId, Description, Schema};
use alder_storage::commit::{AttributeChange, Change, ChangeKind};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

/// They would differ in every run.
const STAMPS: [AttrId; 9] = [
    AttrId::ENTRY_UUID,
    AttrId::NS_UNIQUE_ID,
    AttrId::CREATORS_NAME,
    AttrId::CREATE_TIMESTAMP,
    AttrId::MODIFIERS_NAME,
    AttrId::MODIFY_TIMESTAMP,
    AttrId::PASSWORD_EXPIRATION_TIME,
    AttrId::PASSWORD_ALLOW_CHANGE_TIME,
    AttrId::PWD_UPDATE_TIME,
];

/// What happens to one entry.
#[derive(Debug, Serialize, Deserialize)]
pub struct Effect {
    pub operation: Operation,
    pub dn: String,
    pub new_dn: Option<String>,
    /// Empty for a delete.
    pub attributes: Vec<Values>,
    /// `None` for what the requester asked for.
    pub plugin: Option<String>,
    /// The definition or rule that the plugin followed.
    pub rule: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Operation {
    Add,
    Modify,
    Rename,
    Delete,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Values {
    pub name: String,
    /// If so, both lists are empty.
    pub secret: bool,
    pub removed: Vec<Value>,
    pub added: Vec<Value>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Value {
    Text(String),
    Binary { base64: String },
}

impl Effect {
    /// `None` for a modify of which nothing is left to show.
    pub fn of(change: &Change, schema: &Schema, is_readable: impl Fn(&Description) -> bool) -> Option<Self> {
        let operation = Operation::of(&change.kind);
        let new_dn = if let ChangeKind::Rename { new_dn, .. } = &change.kind { Some(new_dn.clone()) } else { None };
        let show = |attribute: &AttributeChange| {
            let named = schema.describe(&attribute.name).ok()?;
            let is_shown = operation != Operation::Delete && !STAMPS.contains(&named.id) && is_readable(&named);
            is_shown.then(|| Values::of(attribute, schema.masks(&named)))
        };
        let attributes: Vec<_> = change.attributes.iter().filter_map(show).collect();
        (operation != Operation::Modify || !attributes.is_empty()).then(|| Self {
            operation,
            dn: change.dn.clone(),
            new_dn,
            attributes,
            plugin: change.cause.as_ref().map(|cause| cause.plugin.clone()),
            rule: change.cause.as_ref().and_then(|cause| cause.rule.clone()),
        })
    }
}

impl Operation {
    pub fn asked_by(request: &WriteRequest) -> Self {
        match request {
            WriteRequest::Add(_) => Self::Add,
            WriteRequest::Modify(_) => Self::Modify,
            WriteRequest::Rename(_) => Self::Rename,
            WriteRequest::Delete { .. } => Self::Delete,
        }
    }

    pub(crate) fn of(kind: &ChangeKind) -> Self {
        match kind {
            ChangeKind::Add { .. } => Self::Add,
            ChangeKind::Modify => Self::Modify,
            ChangeKind::Rename { .. } => Self::Rename,
            ChangeKind::Delete => Self::Delete,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "add",
            Self::Modify => "modify",
            Self::Rename => "rename",
            Self::Delete => "delete",
        }
    }
}

impl Values {
    fn of(change: &AttributeChange, secret: bool) -> Self {
        let show = |values: &[Vec<u8>]| values.iter().filter(|_| !secret).map(|value| Value::of(value)).collect();
        Self { name: change.name.clone(), secret, removed: show(&change.removed), added: show(&change.added) }
    }
}

impl Value {
    fn of(bytes: &[u8]) -> Self {
        match str::from_utf8(bytes) {
            Ok(text) => Self::Text(text.to_owned()),
            Err(_) => Self::Binary { base64: BASE64_STANDARD.encode(bytes) },
        }
    }
}
