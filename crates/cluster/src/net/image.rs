//! An image is written as it is sent, and is kept in a file without a name until all of it has come.

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::io::AsyncWriteExt;
use tokio::sync::mpsc;

use super::message::{Request, Response};
use super::peers::Peer;
use crate::format::Bytes;
use crate::{Image, blocking, files};

const PART: usize = 256 << 10;

/// Sends the parts and then `end`, which is answered once the image is installed.
pub async fn send(peer: &Peer, image: Arc<dyn Image>, end: &Request) -> io::Result<Response> {
    let connection = peer.dial().await.map_err(io::Error::other)?;
    let _under_way = Counted::on(&peer.images_under_way);
    let (sender, mut parts) = mpsc::channel(4);
    let writing = blocking(move || {
        let mut out = BufWriter::with_capacity(PART, Parts(sender));
        image.write_to(&mut out)?;
        out.flush()
    });
    let sending = async {
        while let Some(part) = parts.recv().await {
            connection.tell(&Request::ImagePart(part)).await.map_err(io::Error::other)?;
        }
        Ok(())
    };
    tokio::try_join!(writing, sending)?;
    connection.ask(end).await.map_err(io::Error::other)
}

struct Parts(mpsc::Sender<Bytes>);

impl Write for Parts {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let part = &bytes[..bytes.len().min(PART)];
        self.0.blocking_send(Bytes(part.into())).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(part.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Counted<'a>(&'a AtomicUsize);

impl<'a> Counted<'a> {
    fn on(count: &'a AtomicUsize) -> Self {
        count.fetch_add(1, Ordering::SeqCst);
        Self(count)
    }
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::SeqCst);
    }
}

pub struct Spool<'a> {
    directory: &'a Path,
    file: Option<tokio::fs::File>,
}

impl<'a> Spool<'a> {
    pub fn new(directory: &'a Path) -> Self {
        Self { directory, file: None }
    }

    pub async fn add(&mut self, part: &[u8]) -> io::Result<()> {
        let mut file = self.take()?;
        file.write_all(part).await.map_err(self.failed())?;
        self.file = Some(file);
        Ok(())
    }

    pub async fn finish(&mut self) -> io::Result<std::fs::File> {
        let mut file = self.take()?;
        file.flush().await.map_err(self.failed())?;
        Ok(file.into_std().await)
    }

    fn take(&mut self) -> io::Result<tokio::fs::File> {
        match self.file.take() {
            Some(file) => Ok(file),
            None => Ok(tempfile::tempfile_in(self.directory).map_err(self.failed())?.into()),
        }
    }

    fn failed(&self) -> impl FnOnce(io::Error) -> io::Error + use<'a> {
        files::failed("keep the leader's copy of the directory in", self.directory)
    }
}
