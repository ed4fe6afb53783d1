//! Runs calls of the JSON API, whether they come over HTTP or in an extended operation.

use std::sync::Arc;

use alder_directory::{Directory, Requester};
use tokio::task::spawn_blocking;

use crate::admission::{Place, Work};
use crate::monitor::http::{note_call, note_error};

/// Takes and gives JSON-RPC. `None` if the call ended without an answer.
pub async fn answer(
    directory: Arc<Directory>,
    request: Vec<u8>,
    requester: Arc<Requester>,
    place: Arc<Place>,
) -> Option<String> {
    let turn = place.turn(Work::Call).await;
    note_call(&request);
    let work = move || {
        let mut response = directory.answer_json_rpc(&request, requester);
        (response.to_string(), response["error"].take(), turn)
    };
    let (response, error, _) = spawn_blocking(work).await.ok()?;
    note_error(&error);
    Some(response)
}
