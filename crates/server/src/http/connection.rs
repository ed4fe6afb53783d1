//! One client's connection, and how long it may take over things.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use alder_directory::Requester;
use axum::Router;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use hyper::body::{Body, Incoming};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::time::timeout;

use super::Refusal;
use crate::admission::{Booking, Place};
use crate::monitor::Watch;
use crate::monitor::http::Exchange;
use crate::server::Server;
use crate::session::{Stream, host_name_of};
use crate::tls;

/// For the TLS handshake, for each request's headers, and between requests.
const TIME_FOR_HEADERS: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 32 << 10;
/// So much of a body is never booked, and never refused.
const ALLOWANCE_BYTES: usize = 64 << 10;
/// After this a connection takes no more requests, and after as long again it is dropped, so that a client which
/// reads no answers cannot keep it.
const LIFETIME: Duration = Duration::from_secs(300);

pub async fn serve(
    server: Arc<Server>,
    routes: Router,
    stream: Stream,
    address: SocketAddr,
    place: Arc<Place>,
    is_tls: bool,
) {
    if let Err(cause) = converse(&server, routes, stream, address, place, is_tls).await {
        tracing::debug!("lost the HTTP connection from {address}: {cause}");
    }
}

/// Each request carries the connection's [`Place`], and an anonymous [`Requester`] that describes it.
async fn converse(
    server: &Server,
    routes: Router,
    mut stream: Stream,
    client: SocketAddr,
    place: Arc<Place>,
    is_tls: bool,
) -> anyhow::Result<()> {
    let address = client.ip().to_canonical();
    let mut peer = Requester { address: Some(address), ..Requester::default() };
    if is_tls {
        let secured = timeout(TIME_FOR_HEADERS, server.tls.accept(stream)).await??;
        peer.ssf = tls::strength(secured.get_ref().1);
        stream = Box::new(secured);
    }
    let needs_host_name = server.directory.snapshot().state().policy().needs_host_names();
    if needs_host_name {
        peer.host_name = host_name_of(address, Arc::clone(&place)).await.map(Arc::from);
    }

    let (routes, number) = (TowerToHyperService::new(routes), Watch::number_a_connection());
    let service = service_fn(move |mut request: hyper::Request<Incoming>| {
        request.extensions_mut().insert(peer.clone());
        request.extensions_mut().insert(Arc::clone(&place));
        let exchange = Exchange::begin(&request, number, client, &server.directory);
        let booking = Booking::new(Arc::clone(&place));
        let limit = || server.directory.glance().settings().clients.memory_bytes;
        let answer = booking.hold(bytes_to_book(request.body()), limit).map(|()| routes.call(request));
        Exchange::follow(exchange, async move {
            let _booking = booking;
            match answer {
                Ok(answer) => answer.await,
                Err(cause) => Ok(Refusal::new(StatusCode::SERVICE_UNAVAILABLE, cause).into_response()),
            }
        })
    });
    let mut settings = http1::Builder::new();
    settings.timer(TokioTimer::new()).header_read_timeout(TIME_FOR_HEADERS).max_buf_size(MAX_HEADER_BYTES);
    settings.max_header_size(MAX_HEADER_BYTES);
    let mut connection = pin!(settings.serve_connection(TokioIo::new(stream), service));
    if let Ok(ended) = timeout(LIFETIME, connection.as_mut()).await {
        return Ok(ended?);
    }
    connection.as_mut().graceful_shutdown();
    Ok(timeout(LIFETIME, connection).await??)
}

/// No route reads more than the console's largest form.
fn bytes_to_book(body: &Incoming) -> usize {
    let announced = body.size_hint().upper().and_then(|bytes| bytes.try_into().ok()).unwrap_or(usize::MAX);
    announced.min(alder_console::body_limit(true)).saturating_sub(ALLOWANCE_BYTES)
}
