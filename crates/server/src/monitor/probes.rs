//! The routes that machines ask. They need no login.

use std::sync::Arc;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use tokio::task::spawn_blocking;

use super::Monitor;
use crate::admission::{Place, Work};

pub(super) const PATHS: [&str; 3] = ["/metrics", "/healthz", "/readyz"];

impl Monitor {
    pub fn routes(self: &Arc<Self>) -> Router {
        let [metrics, health, readiness] = PATHS;
        Router::new()
            .route(metrics, get(scrape))
            .route(health, get(async |State(monitor): State<Arc<Self>>| verdict(&monitor.ailments())))
            .route(readiness, get(async |State(monitor): State<Arc<Self>>| verdict(&monitor.hindrances())))
            .with_state(Arc::clone(self))
    }
}

async fn scrape(State(monitor): State<Arc<Monitor>>, Extension(place): Extension<Arc<Place>>) -> Response {
    let turn = place.turn(Work::Scrape).await;
    match spawn_blocking(move || (monitor.scrape(), turn).0).await {
        Ok(Ok(text)) => ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response(),
        _ => (StatusCode::INTERNAL_SERVER_ERROR, "the metrics could not be collected\n").into_response(),
    }
}

fn verdict(faults: &[String]) -> Response {
    let (status, text) = match faults {
        [] => (StatusCode::OK, "ok".to_owned()),
        _ => (StatusCode::SERVICE_UNAVAILABLE, faults.join("\n")),
    };
    (status, [(header::CACHE_CONTROL, "no-store")], text + "\n").into_response()
}
