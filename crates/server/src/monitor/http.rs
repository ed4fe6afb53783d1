//! Counts and logs HTTP requests. A line has the path, and never the query, a header or the body.

use std::cell::RefCell;
use std::net::SocketAddr;
use std::time::Instant;

use alder_directory::monitor::{ACTIVITY, Operation};
use alder_directory::{Directory, Identity};
use alder_model::ResultCode;
use axum::http::{Request, Response};
use serde_json::Value;

use super::discretion::{bounded, command_in};
use super::probes;
use crate::logging::{self, ACCESS};

tokio::task_local! {
    /// What the route has found out. It is there only if the request is to be logged.
    static NOTES: RefCell<Notes>;
}

#[derive(Default)]
struct Notes {
    who: String,
    command: Option<String>,
    error: Option<String>,
}

/// A request under way. It is counted when this is dropped, which happens early if the client goes.
pub struct Exchange {
    began: Instant,
    status: Option<u16>,
    /// `None` while the access log is off.
    line: Option<Line>,
}

struct Line {
    connection: u64,
    client: SocketAddr,
    method: String,
    path: String,
    notes: Notes,
}

/// Names the user in the line of the request that this task serves.
pub fn note_identity(identity: &Identity) {
    note(|notes| notes.who = identity.dn().map(ToString::to_string).unwrap_or_default());
}

/// A call of the JSON API has status 200 even if it is refused, so the line tells more.
pub fn note_call(request: &[u8]) {
    note(|notes| notes.command = command_in(request));
}

pub fn note_error(error: &Value) {
    note(|notes| notes.error = error["name"].as_str().map(str::to_owned));
}

/// A bind or a write of the console, whose status does not tell how it ended.
pub fn note_operation(operation: &str, refusal: Option<ResultCode>) {
    note(|notes| {
        (notes.command, notes.error) = (Some(bounded(operation.trim())), refusal.map(|code| format!("{code:?}")))
    });
}

fn note(change: impl FnOnce(&mut Notes)) {
    let _ = NOTES.try_with(|notes| change(&mut notes.borrow_mut()));
}

impl Exchange {
    /// `None` for a probe, since those would drown the rest.
    pub fn begin<B>(request: &Request<B>, connection: u64, client: SocketAddr, directory: &Directory) -> Option<Self> {
        let path = Some(request.uri().path()).filter(|path| !probes::PATHS.contains(path))?;
        let line = logging::logs_access(&directory.snapshot().settings().logs).then(|| Line {
            connection,
            client: SocketAddr::new(client.ip().to_canonical(), client.port()),
            method: bounded(request.method()),
            path: bounded(path),
            notes: Notes::default(),
        });
        ACTIVITY.begun();
        Some(Self { began: Instant::now(), status: None, line })
    }

    pub async fn follow<B, E>(
        exchange: Option<Self>,
        answer: impl Future<Output = Result<Response<B>, E>>,
    ) -> Result<Response<B>, E> {
        let Some(mut exchange) = exchange else { return answer.await };
        let response = match &mut exchange.line {
            None => answer.await,
            Some(line) => {
                let noted = async { (answer.await, NOTES.with(RefCell::take)) };
                let response;
                (response, line.notes) = NOTES.scope(RefCell::default(), noted).await;
                response
            }
        };
        exchange.status = response.as_ref().ok().map(|response| response.status().as_u16());
        response
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        let took = self.began.elapsed();
        ACTIVITY.ended(Operation::Http, self.status, took);
        let Some(line) = &self.line else { return };
        tracing::info!(
            target: ACCESS,
            conn = line.connection,
            client = line.client.to_string(),
            who = line.notes.who,
            op = Operation::Http.name(),
            method = line.method,
            path = line.path,
            command = line.notes.command,
            result = self.status,
            unanswered = self.status.is_none().then_some(true),
            error = line.notes.error,
            duration_us = took.as_micros() as u64,
        );
    }
}
