//! The `result` of a call.

use std::collections::BTreeMap;

use alder_model::{Dn, RawEntry};
use alder_plugins::permissions::NotConvertible;
use serde_json::{Value, json};

use super::input::Input;
use super::object::{Class, Object};
use super::tree::Tree;
use super::{ApiError, VERSION};

/// A JSON object.
pub struct Reply(pub Value);

/// One object as it is shown, under names in lower case.
#[derive(Default)]
pub struct Record {
    lists: BTreeMap<String, Vec<String>>,
    strings: BTreeMap<&'static str, String>,
}

/// How much of an object is shown.
#[derive(Clone, Copy)]
pub struct Detail {
    pub is_all: bool,
    pub is_raw: bool,
}

/// The options that every `find` has.
pub struct Listing {
    /// In lower case.
    text: String,
    name: Option<String>,
    size_limit: Option<usize>,
    is_names_only: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum Warning {
    #[error("the request has no API version, so {VERSION} is assumed")]
    VersionMissing,
    #[error("the permission has no attributes, so it grants no read, search, compare or write")]
    NoAttributes,
    #[error("the old-style permission {0:?} is shown as it is stored: {1}")]
    NotConverted(String, NotConvertible),
    #[error("the old-style permission {0:?} is shown as it is stored: it has no ACI, or none that you may read")]
    NoAci(String),
    #[error("the Permissions plugin is off, so no ACI was changed")]
    PluginOff,
    #[error("{0}")]
    Write(String),
}

impl Reply {
    /// `verb` is what was done to it, if anything.
    pub fn object(class: Class, name: &str, verb: Option<&str>, record: Record) -> Self {
        let summary = verb.map(|verb| format!("{verb} {class} \"{name}\""));
        Self(json!({ "value": name, "summary": summary, "result": record.into_json() }))
    }

    pub fn deleted(class: Class, name: &str, input: &Input) -> Self {
        let (failed, value) =
            if input.knows_bulk_delete() { (json!([]), json!([name])) } else { (json!(""), json!(name)) };
        Self(
            json!({ "result": { "failed": failed }, "value": value, "summary": format!("Deleted {class} \"{name}\"") }),
        )
    }

    pub fn into_json(mut self, warnings: &[Warning]) -> Value {
        if let Some(fields) = self.0.as_object_mut().filter(|_| !warnings.is_empty()) {
            fields.insert("messages".into(), warnings.iter().map(Warning::to_json).collect());
        }
        self.0
    }
}

impl Record {
    pub fn named(dn: &Dn, name: &str) -> Self {
        let mut record = Self::default();
        record.set_string("dn", Some(dn.to_string()));
        record.set("cn", [name.to_owned()]);
        record
    }

    /// The attributes whose name, in lower case, passes the test.
    pub fn stored(entry: &RawEntry, is_wanted: impl Fn(&str) -> bool) -> Self {
        let mut record = Self::default();
        record.set_string("dn", Some(entry.dn.clone()));
        for attribute in &entry.attributes {
            let name = attribute.name.to_ascii_lowercase();
            if is_wanted(&name) {
                record.set(&name, attribute.values.iter().map(|value| String::from_utf8_lossy(value).into_owned()));
            }
        }
        record
    }

    pub fn get(&self, name: &str) -> &[String] {
        self.lists.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn take(&mut self, name: &str) -> Vec<String> {
        self.lists.remove(name).unwrap_or_default()
    }

    pub fn set(&mut self, name: &str, values: impl IntoIterator<Item = String>) {
        self.lists.insert(name.to_owned(), values.into_iter().collect());
    }

    pub fn push(&mut self, name: String, value: String) {
        self.lists.entry(name).or_default().push(value);
    }

    pub fn set_string(&mut self, name: &'static str, value: Option<String>) {
        self.strings.extend(value.map(|value| (name, value)));
    }

    pub fn into_json(self) -> Value {
        let lists = self.lists.into_iter().filter(|(_, values)| !values.is_empty());
        let strings = self.strings.into_iter().map(|(name, value)| (name.to_owned(), Value::from(value)));
        Value::Object(lists.map(|(name, values)| (name, values.into())).chain(strings).collect())
    }
}

impl Detail {
    pub fn take(input: &mut Input) -> Result<Self, ApiError> {
        Ok(Self { is_all: input.flag("all")?, is_raw: input.flag("raw")? })
    }
}

impl Listing {
    pub fn take(input: &mut Input) -> Result<Self, ApiError> {
        Ok(Self {
            text: input.argument().to_lowercase(),
            name: input.text("cn")?.map(|name| name.to_lowercase()),
            size_limit: input.count("sizelimit")?.filter(|limit| *limit > 0),
            is_names_only: input.flag("pkey_only")?,
        })
    }

    /// Lists the objects that have the text and the name, and of which `present` makes a record.
    pub fn reply(
        &self,
        class: Class,
        tree: &Tree,
        mut present: impl FnMut(&Object) -> Result<Option<Record>, ApiError>,
    ) -> Result<Reply, ApiError> {
        let (objects, mut is_truncated) = class.list(tree)?;
        let has_text = |value: &[u8]| String::from_utf8_lossy(value).to_lowercase().contains(&self.text);
        let mut records = Vec::new();
        for object in objects {
            let is_wanted = (has_text(object.name.as_bytes()) || object.entry.values("description").any(has_text))
                && self.name.as_ref().is_none_or(|name| *name == object.name.to_lowercase());
            let Some(record) = is_wanted.then(|| present(&object)).transpose()?.flatten() else { continue };
            if self.size_limit == Some(records.len()) {
                is_truncated = true;
                break;
            }
            records.push(if self.is_names_only { Record::named(&object.dn, &object.name) } else { record }.into_json());
        }
        let count = records.len();
        let summary = format!("{count} {class}{} matched", if count == 1 { "" } else { "s" });
        Ok(Reply(json!({ "result": records, "count": count, "truncated": is_truncated, "summary": summary })))
    }
}

impl Warning {
    /// The numbers from 13900 are not FreeIPA's.
    fn to_json(&self) -> Value {
        let (code, name) = match self {
            Self::VersionMissing => (13001, "VersionMissing"),
            Self::NoAttributes => (13032, "MissingTargetAttributesinPermission"),
            Self::NotConverted(..) | Self::NoAci(_) => (13900, "PermissionNotConverted"),
            Self::PluginOff => (13901, "PermissionsPluginOff"),
            Self::Write(_) => (13902, "WriteWarning"),
        };
        json!({ "type": "warning", "code": code, "name": name, "message": self.to_string(), "data": {} })
    }
}
