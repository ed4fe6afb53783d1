//! Making a call of the JSON API, and reading its answer.

use std::sync::Arc;

use alder_directory::api::{ApiError, Call, VERSION};
use alder_model::{Dn, LdapError};
use http::StatusCode;
use serde_json::{Map, Value};

use super::Class;
use crate::reply::Problem;
use crate::visit::Visit;

pub struct Request(Call);

pub struct Answer(Value);

/// One permission, privilege or role.
#[derive(Default)]
pub struct Record(Value);

/// An error of the API, whether it arose here or on the cluster's leader.
pub struct Refusal {
    /// Such as `NotFound`.
    pub kind: String,
    /// The option at fault, or nothing.
    pub option: String,
    pub message: String,
}

impl Request {
    pub fn new(class: Class, verb: &str, name: &str) -> Self {
        let options = Map::from_iter([("version".to_owned(), VERSION.into())]);
        Self(Call { method: format!("{}_{verb}", class.name()), arguments: vec![name.into()], options })
    }

    pub fn with(mut self, option: &str, value: impl Into<Value>) -> Self {
        self.0.options.insert(option.to_owned(), value.into());
        self
    }

    pub fn with_if(self, is_wanted: bool, option: &str, value: impl Into<Value>) -> Self {
        if is_wanted { self.with(option, value) } else { self }
    }

    /// It changes nothing, and of a call that would, tells the outcome.
    pub fn ask(self, visit: &Visit) -> Result<Answer, Refusal> {
        Ok(Answer(visit.host.directory().rehearse_call(self.0, Arc::clone(&visit.requester))?))
    }

    pub fn perform(self, visit: &Visit) -> Result<Answer, Refusal> {
        Ok(Answer(visit.host.call(self.0, Arc::clone(&visit.requester))?))
    }
}

impl Answer {
    pub fn record(&self) -> Record {
        Record(self.0["result"].clone())
    }

    /// Of a `find`.
    pub fn records(&self) -> Vec<Record> {
        items(&self.0["result"]).cloned().map(Record).collect()
    }

    pub fn is_truncated(&self) -> bool {
        self.0["truncated"] == true
    }

    pub fn warnings(&self) -> Vec<String> {
        items(&self.0["messages"]).map(|message| text(&message["message"])).collect()
    }

    /// Why a call that goes on after a failure passed over one of its names.
    pub fn failure(&self) -> Option<String> {
        let failed = &self.0["failed"];
        let by_type = failed["member"].as_object().into_iter().flat_map(Map::values);
        by_type.chain([failed]).flat_map(items).next().map(|pair| text(&pair[1]))
    }
}

impl Record {
    pub fn list(&self, key: &str) -> Vec<String> {
        items(&self.0[key]).map(text).collect()
    }

    /// Empty if there is none.
    pub fn first(&self, key: &str) -> String {
        text(&self.0[key][0])
    }

    pub fn dn(&self, visit: &Visit) -> Result<Dn, LdapError> {
        visit.state().parse_dn(&text(&self.0["dn"]))
    }

    /// From the DN, since `cn` may be hidden or have more values.
    pub fn name(&self, visit: &Visit) -> String {
        self.dn(visit).map(|dn| crate::words::name_of(&dn)).unwrap_or_default()
    }
}

impl Refusal {
    pub fn changes_nothing(&self) -> bool {
        self.kind == "EmptyModlist"
    }
}

impl From<ApiError> for Refusal {
    fn from(cause: ApiError) -> Self {
        let error = cause.to_json();
        Self { kind: text(&error["name"]), option: text(&error["data"]["name"]), message: text(&error["message"]) }
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal.kind.as_str() {
            "NotFound" => StatusCode::NOT_FOUND,
            "ACIError" => StatusCode::FORBIDDEN,
            "DatabaseError" => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::BAD_REQUEST,
        };
        Self::new(status, refusal.message)
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}
