//! A frame is a big-endian length of four bytes, and a value in postcard's format. An empty one is a sign of life.

use std::io::{self, ErrorKind};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc;
use tokio::time::timeout;

use crate::MAX_BATCH;
use crate::timing::{KEEP_ALIVE, SILENCE};

const MAX_FRAME: usize = MAX_BATCH + (4 << 20);
/// How many frames may wait to be written.
pub const QUEUE: usize = 64;

pub fn encode(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut frame = postcard::to_extend(value, vec![0; 4]).map_err(io::Error::other)?;
    let length = checked(frame.len() - 4)? as u32;
    frame[..4].copy_from_slice(&length.to_be_bytes());
    Ok(frame)
}

pub fn decode<T: DeserializeOwned>(body: &[u8]) -> io::Result<T> {
    postcard::from_bytes(body).map_err(|cause| io::Error::new(ErrorKind::InvalidData, format!("a bad frame: {cause}")))
}

/// The body of the next frame that has one. Memory is taken as the bytes come, and a slow link is no dead one.
pub async fn read(input: &mut (impl AsyncRead + Unpin)) -> io::Result<Vec<u8>> {
    let mut length = 0;
    while length == 0 {
        length = checked(timeout(SILENCE, input.read_u32()).await?? as usize)?;
    }
    let mut body = Vec::with_capacity(length.min(1 << 20));
    let mut rest = input.take(length as u64);
    while body.len() < length {
        if timeout(SILENCE, rest.read_buf(&mut body)).await?? == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(body)
}

pub async fn write(output: &mut (impl AsyncWrite + Unpin), value: &impl Serialize) -> io::Result<()> {
    output.write_all(&encode(value)?).await?;
    output.flush().await
}

/// Ends when every sender has gone.
pub async fn write_all(mut output: impl AsyncWrite + Unpin, mut frames: mpsc::Receiver<Vec<u8>>) -> io::Result<()> {
    loop {
        let mut bytes = match timeout(KEEP_ALIVE, frames.recv()).await {
            Ok(Some(frame)) => frame,
            Ok(None) => return output.shutdown().await,
            Err(_idle) => vec![0; 4],
        };
        while bytes.len() < 1 << 16
            && let Ok(more) = frames.try_recv()
        {
            bytes.extend(more);
        }
        output.write_all(&bytes).await?;
        output.flush().await?;
    }
}

fn checked(length: usize) -> io::Result<usize> {
    let too_long = || io::Error::new(ErrorKind::InvalidData, format!("a frame of {length} bytes is too long"));
    Some(length).filter(|length| *length <= MAX_FRAME).ok_or_else(too_long)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn skips_signs_of_life_and_refuses_what_is_too_long_or_cut_short() {
        assert_eq!(read(&mut &b"\0\0\0\0\0\0\0\x02abc"[..]).await.unwrap(), b"ab");
        assert_eq!(read(&mut &b"\xff\0\0\0"[..]).await.unwrap_err().kind(), ErrorKind::InvalidData);
        assert_eq!(read(&mut &b"\0\0\0\x02a"[..]).await.unwrap_err().kind(), ErrorKind::UnexpectedEof);
    }
}
