//! HTTP/1: connections in one module, authentication in two, and a module for each set of routes.

mod authentication;
mod connection;
mod console;
mod ipa;
mod sessions;

use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use alder_cluster::Node;
use alder_directory::Directory;
use axum::Router;
use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
pub use connection::serve;
use sessions::Sessions;
use tokio::time::timeout;

const TIME_FOR_BODY: Duration = Duration::from_secs(30);

/// What every route shares, on all listeners.
struct Site {
    directory: Arc<Directory>,
    node: Option<Node>,
    sessions: Arc<Sessions>,
}

/// A request that is not carried out.
#[derive(Debug)]
struct Refusal {
    status: StatusCode,
    message: String,
    /// Why a login failed, in the words that FreeIPA's clients know.
    reason: Option<&'static str>,
}

pub fn routes(directory: Arc<Directory>, node: Option<Node>) -> Router {
    let sessions = Arc::new(Sessions::default());
    let watched = Arc::clone(&sessions);
    directory.on_commit(move |_, commit, after| watched.end_shut(commit, after));
    ipa::routes().fallback(console::answer).with_state(Arc::new(Site { directory, node, sessions }))
}

fn require_content_type(headers: &HeaderMap, wanted: &str) -> Result<(), Refusal> {
    let given = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()?.split(';').next());
    if given.is_some_and(|given| given.trim().eq_ignore_ascii_case(wanted)) {
        return Ok(());
    }
    Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, format_args!("the Content-Type must be {wanted}")))
}

async fn read_body(body: Body, limit: usize) -> Result<Bytes, Refusal> {
    use axum::body::HttpBody as _;
    let too_large = || {
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, format_args!("the body must be whole, and at most {limit} bytes"))
    };
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    let read = timeout(TIME_FOR_BODY, axum::body::to_bytes(body, limit)).await;
    read.map_err(|_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body took too long"))?.map_err(|_| too_large())
}

impl Refusal {
    fn new(status: StatusCode, message: impl Display) -> Self {
        Self { status, message: message.to_string(), reason: None }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let mut headers = HeaderMap::new();
        if self.status == StatusCode::UNAUTHORIZED {
            headers
                .insert(header::WWW_AUTHENTICATE, HeaderValue::from_static(r#"Basic realm="Alder", charset="UTF-8""#));
        }
        if let Some(reason) = self.reason {
            headers.insert("x-ipa-rejection-reason", HeaderValue::from_static(reason));
        }
        (self.status, headers, self.message + "\n").into_response()
    }
}
