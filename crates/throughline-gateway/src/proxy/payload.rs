//! A request's body, held to the route's limit.

use super::{Failure, Outgoing};
use crate::server::{forwarded, hop};
use axum::body::{Body, Bytes, HttpBody};
use axum::http::header::{AUTHORIZATION, CONTENT_LENGTH, COOKIE, HOST, TRAILER};
use axum::http::{HeaderName, StatusCode};
use http_body::{Frame, SizeHint};
use http_body_util::BodyExt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use throughline::Problem;

/// An idempotent request's body is kept up to this size, so that the request can be sent again.
const MAX_KEPT_BODY: u64 = 64 * 1024;

pub(super) enum Payload {
    Whole(Bytes),
    /// Whoever sends it takes it, so it can be sent only once.
    Stream(Body),
}

impl Payload {
    pub(super) async fn new(outgoing: &Outgoing<'_>, body: Body) -> Result<Self, Problem> {
        if body.is_end_stream() {
            return Ok(Self::Whole(Bytes::new()));
        }
        let (limit, size) = (outgoing.route.settings.body_limit, body.size_hint());
        if size.lower() > limit {
            return Err(too_large(limit));
        }
        let announced: Vec<_> = hop::tokens(&outgoing.head.headers, TRAILER).flat_map(HeaderName::from_bytes).collect();
        let is_small = size.exact().is_some_and(|length| length <= MAX_KEPT_BODY);
        if is_small && outgoing.head.method.is_idempotent() && announced.is_empty() && !outgoing.expects_continue() {
            let collected = Box::pin(body.collect()).await.map_err(Failure::client_fault)?;
            return Ok(Self::Whole(collected.to_bytes()));
        }
        Ok(Self::Stream(Body::new(Screened { body, limit, received: 0, announced })))
    }

    pub(super) fn can_be_sent_again(&self, outgoing: &Outgoing<'_>) -> bool {
        matches!(self, Self::Whole(_)) && outgoing.head.method.is_idempotent()
    }
}

fn too_large(limit: u64) -> Problem {
    Problem::new(StatusCode::PAYLOAD_TOO_LARGE, format!("the body is over {limit} bytes"))
}

struct Screened {
    body: Body,
    limit: u64,
    received: u64,
    announced: Vec<HeaderName>,
}

impl Screened {
    /// No hook has seen the trailers, and some servers merge them into the headers.
    fn admits_trailer(&self, name: &HeaderName) -> bool {
        self.announced.contains(name)
            && !hop::is_hop_by_hop(name)
            && !forwarded::is_forwarded(name)
            && ![HOST, CONTENT_LENGTH, AUTHORIZATION, COOKIE].contains(name)
    }
}

impl HttpBody for Screened {
    type Data = Bytes;
    type Error = Problem;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Problem>>> {
        let polled = Pin::new(&mut self.body).poll_frame(cx).map_err(Failure::client_fault);
        let Some(mut frame) = ready!(polled?) else { return Poll::Ready(None) };
        if let Some(trailers) = frame.trailers_mut() {
            hop::remove_where(trailers, |name| !self.admits_trailer(name));
        }
        self.received += frame.data_ref().map_or(0, |data| data.len() as u64);
        Poll::Ready(Some(if self.received > self.limit { Err(too_large(self.limit)) } else { Ok(frame) }))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
