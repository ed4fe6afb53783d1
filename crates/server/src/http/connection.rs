//! One client's connection, and how long it may take over things.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use alder_directory::Requester;
use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use crate::monitor::Watch;
use crate::monitor::http::Exchange;
use crate::server::Server;
use crate::session::{Stream, host_name_of};
use crate::tls;

/// For the TLS handshake, for each request's headers, and between requests.
const TIME_FOR_HEADERS: Duration = Duration::from_secs(10);
const MAX_HEADER_BYTES: usize = 32 << 10;
/// After this a connection takes no more requests, and after as long again it is dropped, so that a client which
/// reads no answers cannot keep it.
const LIFETIME: Duration = Duration::from_secs(300);
/// On all listeners together, so that HTTP cannot use up the file descriptors and the memory that LDAP needs.
const MAX_CONNECTIONS: usize = 512;

static PLACES: Semaphore = Semaphore::const_new(MAX_CONNECTIONS);
/// So that a run of refusals is logged once.
static IS_REFUSING: AtomicBool = AtomicBool::new(false);

/// Serves the connection on a task of its own, or closes it at once if too many are open.
pub fn admit(server: Arc<Server>, routes: Router, stream: Stream, address: SocketAddr, is_tls: bool) {
    let Ok(place) = PLACES.try_acquire() else {
        if !IS_REFUSING.swap(true, Ordering::Relaxed) {
            tracing::warn!("closing new HTTP connections, because {MAX_CONNECTIONS} are open");
        }
        return;
    };
    if PLACES.available_permits() > MAX_CONNECTIONS / 2 {
        IS_REFUSING.store(false, Ordering::Relaxed);
    }
    tokio::spawn(async move {
        if let Err(cause) = converse(&server, routes, stream, address, is_tls).await {
            tracing::debug!("lost the HTTP connection from {address}: {cause}");
        }
        drop(place);
    });
}

/// Each request carries an anonymous [`Requester`] that describes the connection.
async fn converse(
    server: &Server,
    routes: Router,
    mut stream: Stream,
    client: SocketAddr,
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
        peer.host_name = host_name_of(address).await.map(Arc::from);
    }

    let (routes, number) = (TowerToHyperService::new(routes), Watch::number_a_connection());
    let service = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(peer.clone());
        Exchange::follow(Exchange::begin(&request, number, client, &server.directory), routes.call(request))
    });
    let mut settings = http1::Builder::new();
    settings.timer(TokioTimer::new()).header_read_timeout(TIME_FOR_HEADERS).max_buf_size(MAX_HEADER_BYTES);
    let mut connection = pin!(settings.serve_connection(TokioIo::new(stream), service));
    if let Ok(ended) = timeout(LIFETIME, connection.as_mut()).await {
        return Ok(ended?);
    }
    connection.as_mut().graceful_shutdown();
    Ok(timeout(LIFETIME, connection).await??)
}
