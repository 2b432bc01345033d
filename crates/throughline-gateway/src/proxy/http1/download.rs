//! A response's body, which reads from the upstream only as fast as the client takes it.

use super::Connection;
use super::framing::Framing;
use super::head::Head;
use crate::proxy::Upstream;
use crate::server::{Paced, Sender, hop};
use axum::BoxError;
use axum::body::{Body, Bytes, HttpBody};
use axum::http::HeaderName;
use axum::response::Response;
use http_body::{Frame, SizeHint};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

pub(super) fn respond(
    mut connection: Box<Connection>,
    mut head: Head,
    upstream: &Arc<Upstream>,
    patience: Duration,
) -> Response {
    let Head { framing, keep_alive, .. } = head;
    let body = match framing {
        Framing::Length(length) if length <= connection.input.unread.len() as u64 => {
            let whole = connection.input.unread.split_to(length as usize);
            super::pool::put(upstream, connection, keep_alive);
            if whole.is_empty() { Body::empty() } else { whole.into() }
        }
        _ => {
            if let Framing::Length(length) = framing {
                connection.input.expect(length);
            }
            // A stream of unknown length, such as one of events, may be silent for as long as it likes.
            let patience = matches!(framing, Framing::Length(_)).then_some(patience);
            let (named, upstream) = (std::mem::take(&mut head.named), upstream.clone());
            let download = Download { connection: Some(connection), framing, keep_alive, named, upstream };
            Body::new(Paced::new(download, Sender::Upstream, patience))
        }
    };
    head.into_response(body)
}

/// If this is dropped before its end, the connection closes, which tells the upstream that the client left.
struct Download {
    connection: Option<Box<Connection>>,
    framing: Framing,
    keep_alive: Option<u32>,
    named: Vec<HeaderName>,
    upstream: Arc<Upstream>,
}

impl HttpBody for Download {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let this = self.get_mut();
        while let Some(connection) = &mut this.connection {
            let mut frame = this.framing.next(&mut connection.input.unread)?;
            if let Some(trailers) = frame.as_mut().and_then(Frame::trailers_mut) {
                hop::remove_where(trailers, |name| {
                    hop::is_hop_by_hop(name) || hop::is_framing(name) || this.named.contains(name)
                });
            }
            // Not on the next poll, which does not come for a body of known length.
            if this.framing.is_done() {
                if let Some(connection) = this.connection.take() {
                    super::pool::put(&this.upstream, connection, this.keep_alive);
                }
                return Poll::Ready(frame.map(Ok));
            }
            if frame.is_some() {
                return Poll::Ready(frame.map(Ok));
            }
            if !ready!(connection.input.poll_fill(cx, &mut connection.io))? {
                if this.framing != Framing::UntilClose {
                    return Poll::Ready(Some(Err(format!("{} closed in mid-body", this.upstream.address).into())));
                }
                this.connection = None;
            }
        }
        Poll::Ready(None)
    }

    fn is_end_stream(&self) -> bool {
        self.connection.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        match self.framing {
            Framing::Length(left) => SizeHint::with_exact(left),
            _ => SizeHint::new(),
        }
    }
}
