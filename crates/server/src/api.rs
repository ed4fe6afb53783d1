//! Runs calls of the JSON API, whether they come over HTTP or in an extended operation.

use std::sync::Arc;

use alder_directory::{Directory, Requester};
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;

/// A call keeps a thread while it searches or waits for the disk. The others wait their turn.
static TURNS: Semaphore = Semaphore::const_new(8);

/// Takes and gives JSON-RPC. `None` if the call ended without an answer.
pub async fn answer(directory: Arc<Directory>, request: Vec<u8>, requester: Arc<Requester>) -> Option<String> {
    let turn = TURNS.acquire().await.ok()?;
    spawn_blocking(move || (directory.answer_json_rpc(&request, requester).to_string(), turn).0).await.ok()
}
