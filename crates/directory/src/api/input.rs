//! The arguments and options of a call. A command takes the options that it knows, and any left over is refused.

use std::collections::HashSet;

use serde_json::{Map, Value};

use super::reply::Warning;
use super::{ApiError, Call};

/// The version of FreeIPA's API that this server speaks.
pub const VERSION: &str = "2.254";

/// So that no call keeps the writer for long.
const MAX_VALUES: usize = 1000;

pub struct Input {
    pub arguments: Vec<String>,
    options: Map<String, Value>,
    minor_version: u32,
}

/// What a command takes beside its options.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arguments {
    None,
    Name,
    Optional,
    Any,
}

impl Input {
    pub fn new(call: Call, expected: Arguments, warnings: &mut Vec<Warning>) -> Result<Self, ApiError> {
        let mut input = Self { arguments: Vec::new(), options: call.options, minor_version: 0 };
        let version = input.text("version")?.unwrap_or_else(|| {
            warnings.push(Warning::VersionMissing);
            VERSION.to_owned()
        });
        let minor = version.strip_prefix("2.").and_then(|minor| minor.parse().ok());
        input.minor_version = minor.ok_or(ApiError::Version(version))?;

        // FreeIPA's client sends the names for `del` as a list within the list.
        let arguments = call.arguments.into_iter().flat_map(|argument| match argument {
            Value::Array(values) => values,
            value => vec![value],
        });
        input.arguments = texts("cn", arguments.collect())?;
        match (expected, input.arguments.len()) {
            (Arguments::Name, 0) => Err(ApiError::Requirement("cn")),
            (Arguments::None, 1..) | (Arguments::Name | Arguments::Optional, 2..) => {
                Err(ApiError::invalid("cn", "the command has too many arguments"))
            }
            _ => Ok(input),
        }
    }

    /// The one argument, or nothing if it is optional and missing.
    pub fn argument(&self) -> String {
        self.arguments.first().cloned().unwrap_or_default()
    }

    /// Whether the client knows the names and forms that came with Permissions V2.
    pub fn knows_v2(&self) -> bool {
        self.minor_version >= 69
    }

    /// Whether the client expects lists in the result of `del`.
    pub fn knows_bulk_delete(&self) -> bool {
        self.minor_version >= 83
    }

    /// One value may stand for a list of one. `null` and `""` give an empty list, which clears an attribute.
    pub fn list(&mut self, name: &'static str) -> Result<Option<Vec<String>>, ApiError> {
        match self.options.remove(name) {
            None => Ok(None),
            Some(Value::Array(values)) => texts(name, values).map(Some),
            Some(value) => texts(name, vec![value]).map(Some),
        }
    }

    /// As [`Self::list`], for an option that takes at most one value.
    pub fn single(&mut self, name: &'static str) -> Result<Option<Vec<String>>, ApiError> {
        match self.list(name)? {
            Some(values) if values.len() > 1 => Err(ApiError::conversion(name, "only one value is allowed")),
            values => Ok(values),
        }
    }

    pub fn text(&mut self, name: &'static str) -> Result<Option<String>, ApiError> {
        Ok(self.single(name)?.and_then(|mut values| values.pop()))
    }

    pub fn flag(&mut self, name: &'static str) -> Result<bool, ApiError> {
        match self.options.remove(name) {
            None | Some(Value::Null) => Ok(false),
            Some(Value::Bool(is_set)) => Ok(is_set),
            Some(_) => Err(ApiError::conversion(name, "it must be true or false")),
        }
    }

    pub fn count(&mut self, name: &'static str) -> Result<Option<usize>, ApiError> {
        let parse = |text: String| text.parse().map_err(|_| ApiError::conversion(name, "it must be a whole number"));
        self.text(name)?.map(parse).transpose()
    }

    /// Comes before anything is written.
    pub fn finish(&self) -> Result<(), ApiError> {
        self.options.keys().next().map_or(Ok(()), |name| Err(ApiError::UnknownOption(name.clone())))
    }
}

/// Without empty values, and without repeats, which no attribute here tells apart by case.
fn texts(name: &'static str, values: Vec<Value>) -> Result<Vec<String>, ApiError> {
    if values.len() > MAX_VALUES {
        return Err(ApiError::invalid(name, format_args!("`{name}` may have at most {MAX_VALUES} values")));
    }
    let (mut texts, mut seen) = (Vec::new(), HashSet::new());
    for value in values {
        let text = match value {
            Value::Null => continue,
            Value::String(text) => text,
            Value::Number(number) => number.to_string(),
            _ => return Err(ApiError::conversion(name, "it must be text")),
        };
        if !text.is_empty() && seen.insert(text.to_lowercase()) {
            texts.push(text);
        }
    }
    Ok(texts)
}
