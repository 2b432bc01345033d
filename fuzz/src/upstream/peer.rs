//! An upstream in memory, and a second opinion on what it sent.

use axum::body::{Body, Bytes, to_bytes};
use axum::http::{Request, StatusCode};
use futures_util::future::join3;
use hyper_util::rt::TokioIo;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt, ReadBuf};

/// Gives at most `size` bytes to each read.
pub(super) struct Trickle<'a> {
    pub(super) rest: &'a [u8],
    pub(super) size: usize,
}

impl AsyncRead for Trickle<'_> {
    fn poll_read(mut self: Pin<&mut Self>, _: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let (now, later) = self.rest.split_at(self.size.min(self.rest.len()).min(buffer.remaining()));
        buffer.put_slice(now);
        self.rest = later;
        Poll::Ready(Ok(()))
    }
}

/// `None` if hyper's client refuses the response.
pub(super) async fn read_with_hyper(sent: &[u8]) -> Option<(StatusCode, Bytes)> {
    let (near, mut far) = tokio::io::duplex(sent.len() + 1024);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(near)).await.ok()?;
    let upstream = async {
        far.read_u8().await?;
        far.write_all(sent).await?;
        far.shutdown().await
    };
    let client = async move {
        let (head, body) = sender.send_request(Request::new(Body::empty())).await.ok()?.into_parts();
        Some((head.status, to_bytes(Body::new(body), usize::MAX).await.ok()?))
    };
    join3(client, connection, upstream).await.0
}
