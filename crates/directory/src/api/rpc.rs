//! The envelope around a call and its outcome.

use std::sync::Arc;

use alder_acl::Requester;
use serde_json::{Map, Value, json};

use super::{ApiError, Call};
use crate::Directory;

impl Directory {
    /// Answers `{"id": …, "method": …, "params": [arguments, options]}`. It blocks as [`Self::call`] does.
    pub fn answer_json_rpc(&self, request: &[u8], requester: Arc<Requester>) -> Value {
        let request = request.strip_prefix("\u{feff}".as_bytes()).unwrap_or(request);
        let mut request = serde_json::from_slice::<Value>(request).map_err(|cause| ApiError::Json(cause.to_string()));
        let id = request.as_mut().ok().and_then(|request| request.get_mut("id")).map(Value::take);
        match request.and_then(read_call).and_then(|call| self.call(call, requester)) {
            Ok(result) => json!({ "id": id, "result": result, "error": null }),
            Err(refusal) => json!({ "id": id, "result": null, "error": refusal.to_json() }),
        }
    }
}

fn read_call(mut request: Value) -> Result<Call, ApiError> {
    let Some(Value::String(method)) = request.get_mut("method").map(Value::take) else {
        return Err(ApiError::Json("it must be an object with a `method`".into()));
    };
    let parameters = request.get_mut("params").and_then(Value::as_array_mut).map(Vec::as_mut_slice);
    let (arguments, options) = match parameters {
        Some([]) => (Vec::new(), Map::new()),
        Some([Value::Array(arguments)]) => (std::mem::take(arguments), Map::new()),
        Some([Value::Array(arguments), Value::Object(options)]) => (std::mem::take(arguments), std::mem::take(options)),
        _ => return Err(ApiError::Json("`params` must be [arguments, options]".into())),
    };
    Ok(Call { method, arguments, options })
}
