//! What clients have written, in a form that can travel: a node that does not lead its cluster forwards it.

mod obey;
mod submit;
mod wire;

use alder_acl::Requester;
use alder_model::control::WriteControls;
use alder_model::request::WriteRequest;
use alder_model::{LdapError, ResultCode};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
pub use submit::Turn;

use crate::pipeline::{BindReport, Pipeline, wait_for};
use crate::schema_folder::SourceText;
use crate::{Directory, PasswordRequest};

/// Nodes of different versions exchange these, so see [`wire`] before changing one.
#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    Update {
        request: WriteRequest,
        controls: WriteControls,
        is_no_op: bool,
    },
    Transaction(Vec<(WriteRequest, WriteControls)>),
    Password {
        change: PasswordRequest,
        is_no_op: bool,
    },
    /// The steps of a plan for `cn=config`, with their lines.
    Plan(Vec<(u64, WriteRequest)>),
    Definitions(Vec<SourceText>),
    Binds(BindReport),
    /// A call of the API, as JSON.
    Call(String),
    /// A doctor, as JSON.
    Repair(String),
}

impl Pipeline {
    /// The order follows the binds before it, so that it finds what they have left on accounts.
    pub(crate) fn forward<T: DeserializeOwned>(
        &self,
        order: Order,
        requester: &Requester,
        reply: impl FnOnce(Result<T, LdapError>) + Send + 'static,
    ) {
        let (pipeline, requester) = (self.clone(), requester.clone());
        self.after_binds(Box::new(move || pipeline.forward_at_once(&order, &requester, reply)));
    }

    pub(crate) fn forward_at_once<T: DeserializeOwned>(
        &self,
        order: &Order,
        requester: &Requester,
        reply: impl FnOnce(Result<T, LdapError>) + Send + 'static,
    ) {
        match self.cluster().and_then(|cluster| Ok((cluster, wire::encode_order(order, requester)?))) {
            Ok((cluster, order)) => cluster.forward(
                order,
                Box::new(move |answer| reply(answer.map_err(Into::into).and_then(|bytes| wire::decode_answer(&bytes)))),
            ),
            Err(refusal) => reply(Err(refusal)),
        }
    }
}

impl Directory {
    /// Waits for the answer.
    pub(crate) fn forward_json<T: DeserializeOwned>(
        &self,
        order: fn(String) -> Order,
        request: &impl Serialize,
        requester: &Requester,
    ) -> Result<T, LdapError> {
        let order = order(to_json(request)?);
        let answer: String = wait_for(|reply| self.pipeline.forward(order, requester, reply))?;
        from_json(&answer)
    }
}

fn to_json(value: &impl Serialize) -> Result<String, LdapError> {
    serde_json::to_string(value).map_err(|cause| LdapError::new(ResultCode::Other, cause))
}

fn from_json<T: DeserializeOwned>(text: &str) -> Result<T, LdapError> {
    serde_json::from_str(text).map_err(|_| wire::not_understood())
}
