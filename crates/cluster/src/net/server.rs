//! The answering side of connections.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::io::AsyncRead;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::frame;
use super::greeting::{self, Rejection};
use super::image::Spool;
use super::message::{Request, Response};
use crate::running::Running;
use crate::timing::CONNECT_TIMEOUT;
use crate::{lock, requests};

/// Callers that have not yet proved the secret.
const MAX_STRANGERS: usize = 128;
/// Requests of one connection that are worked on at a time.
const MAX_OPEN: usize = 4096;
const WARNING_PERIOD: Duration = Duration::from_secs(30);

struct Server {
    node: Arc<Running>,
    acceptor: TlsAcceptor,
    last_warning: Mutex<Option<Instant>>,
}

pub async fn run(node: Arc<Running>, listener: TcpListener, acceptor: TlsAcceptor) {
    let server = Arc::new(Server { node, acceptor, last_warning: Mutex::default() });
    let strangers = Arc::new(Semaphore::new(MAX_STRANGERS));
    while let Ok(place) = Arc::clone(&strangers).acquire_owned().await {
        let Ok((socket, caller)) = listener.accept().await else {
            // Out of file descriptors, most likely.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let server = Arc::clone(&server);
        tokio::spawn(async move {
            if let Err(cause) = server.serve(socket, caller, place).await {
                tracing::debug!("cluster: the connection from {caller} ended: {cause}");
            }
        });
    }
}

impl Server {
    async fn serve(&self, socket: TcpStream, caller: SocketAddr, place: OwnedSemaphorePermit) -> io::Result<()> {
        let greeted = timeout(CONNECT_TIMEOUT, greeting::accept(&self.acceptor, socket)).await?;
        drop(place);
        let (mut stream, hello) = greeted.inspect_err(|cause| {
            if cause.kind() == io::ErrorKind::PermissionDenied {
                self.warn(caller, "it has another secret");
            }
        })?;
        let verdict =
            hello.judge(self.node.peers.dialer.cluster.get().copied(), self.node.id, self.node.open_calls.caller);
        frame::write(&mut stream, &verdict).await?;
        match verdict {
            Ok(_) => {
                let (input, output) = tokio::io::split(stream);
                let (responses, queued) = mpsc::channel(frame::QUEUE);
                tokio::select! {
                    ended = frame::write_all(output, queued) => return ended,
                    ended = self.take_requests(input, responses) => return ended,
                }
            }
            Err(Rejection::Version(_)) => self.warn(caller, &Rejection::Version(hello.version).to_string()),
            Err(Rejection::OtherCluster) => self.warn(caller, &Rejection::OtherCluster.to_string()),
            Err(Rejection::OtherNode | Rejection::NoCluster) => {}
        }
        Ok(())
    }

    async fn take_requests(
        &self,
        mut input: impl AsyncRead + Unpin,
        responses: mpsc::Sender<Vec<u8>>,
    ) -> io::Result<()> {
        let open = Arc::new(Semaphore::new(MAX_OPEN));
        let mut spool = Spool::new(&self.node.settings.directory);
        loop {
            let (number, request): (u64, Request) = frame::decode(&frame::read(&mut input).await?)?;
            let spooled = match &request {
                Request::ImagePart(part) => spool.add(&part.0).await.map(|()| None),
                Request::ImageEnd { .. } => spool.finish().await.map(Some),
                _ => Ok(None),
            };
            if !matches!(spooled, Ok(None)) {
                self.node.spool_fault.note(&spooled);
            }
            let image = spooled?;
            if matches!(request, Request::ImagePart(_)) {
                continue;
            }
            let place = Arc::clone(&open).acquire_owned().await.map_err(io::Error::other)?;
            let (node, responses) = (Arc::clone(&self.node), responses.clone());
            tokio::spawn(async move {
                let response = requests::respond(&node, request, image).await;
                let response = response.unwrap_or_else(|cause| Response::Failed(cause.to_string()));
                if let Ok(frame) = frame::encode(&(number, response)) {
                    let _ = responses.send(frame).await;
                }
                drop(place);
            });
        }
    }

    fn warn(&self, caller: SocketAddr, why: &str) {
        let mut last = lock(&self.last_warning);
        if last.is_none_or(|last| last.elapsed() > WARNING_PERIOD) {
            *last = Some(Instant::now());
            tracing::warn!("cluster: turned away {}: {why}", caller.ip());
        }
    }
}
