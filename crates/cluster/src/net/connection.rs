//! The calling side of a connection. Requests overlap, and giving up on one does not disturb the others.

use std::collections::HashMap;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::{mpsc, oneshot};

use super::frame;
use super::message::{Request, Response};
use crate::lock;

/// `None` once the connection has ended.
type Waiting = Mutex<Option<HashMap<u64, oneshot::Sender<Response>>>>;

#[derive(Debug, Clone)]
pub struct Connection {
    frames: mpsc::Sender<Vec<u8>>,
    waiting: Arc<Waiting>,
    numbers: Arc<AtomicU64>,
}

#[derive(Debug, Clone, thiserror::Error)]
pub enum AskError {
    #[error("{0}")]
    NotSent(String),
    #[error("the connection was lost")]
    Lost,
}

impl Connection {
    pub fn over(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Self {
        let (frames, queued) = mpsc::channel(frame::QUEUE);
        let waiting = Arc::new(Mutex::new(Some(HashMap::new())));
        let connection = Self { frames, waiting: Arc::clone(&waiting), numbers: Arc::default() };
        tokio::spawn(async move {
            let (input, output) = tokio::io::split(stream);
            tokio::select! {
                _ = frame::write_all(output, queued) => {}
                _ = hand_out_responses(input, &waiting) => {}
            }
            lock(&waiting).take();
        });
        connection
    }

    pub fn is_open(&self) -> bool {
        !self.frames.is_closed()
    }

    pub async fn ask(&self, request: &Request) -> Result<Response, AskError> {
        let number = self.numbers.fetch_add(1, Ordering::Relaxed);
        let (sender, response) = oneshot::channel();
        lock(&self.waiting).as_mut().ok_or_else(closed)?.insert(number, sender);
        self.send(number, request).await?;
        response.await.map_err(|_| AskError::Lost)
    }

    /// For a request that has no response.
    pub async fn tell(&self, request: &Request) -> Result<(), AskError> {
        self.send(u64::MAX, request).await
    }

    async fn send(&self, number: u64, request: &Request) -> Result<(), AskError> {
        let frame = frame::encode(&(number, request)).map_err(|cause| AskError::NotSent(cause.to_string()))?;
        self.frames.send(frame).await.map_err(|_| closed())
    }
}

fn closed() -> AskError {
    AskError::NotSent("the connection is closed".into())
}

async fn hand_out_responses(mut input: impl AsyncRead + Unpin, waiting: &Waiting) -> io::Result<()> {
    loop {
        let (number, response): (u64, Response) = frame::decode(&frame::read(&mut input).await?)?;
        if let Some(asker) = lock(waiting).as_mut().and_then(|waiting| waiting.remove(&number)) {
            let _ = asker.send(response);
        }
    }
}
