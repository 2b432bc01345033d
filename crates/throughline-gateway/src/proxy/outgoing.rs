//! A request as an upstream is to get it, in either version of HTTP.

use super::{Address, Failure, Route};
use crate::server::{WebSocket, forwarded, hop};
use axum::body::{Body, Bytes, HttpBody};
use axum::extract::OriginalUri;
use axum::http::header::{AUTHORIZATION, CONTENT_LENGTH, COOKIE, EXPECT, HOST, TRAILER};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, Version};
use http_body_util::{BodyExt, Limited};
use throughline::Problem;

/// An idempotent request's body is kept up to this size, so that the request can be sent again.
const MAX_KEPT_BODY: u64 = 64 * 1024;

pub(super) struct Outgoing<'a> {
    pub(super) route: &'a Route,
    pub(super) head: &'a Parts,
    /// What was taken off the front of the path.
    pub(super) prefix: &'a str,
    path: &'a str,
    query: Option<&'a str>,
    pub(super) websocket: Option<&'a WebSocket>,
}

impl<'a> Outgoing<'a> {
    pub(super) fn new(route: &'a Route, head: &'a Parts) -> Self {
        let uri = head.extensions.get().map_or(&head.uri, |OriginalUri(uri)| uri);
        let (prefix, path) = beneath(uri.path(), &route.prefix).map_or(("", uri.path()), |rest| (&route.prefix, rest));
        Self { route, head, prefix, path, query: uri.query(), websocket: head.extensions.get() }
    }

    /// The pieces of the path and query. What the client sent is in them byte for byte.
    pub(super) fn target(&self, upstream: &'a Address) -> [&'a str; 4] {
        let path = if self.path.is_empty() && upstream.base.is_empty() { "/" } else { self.path };
        [&upstream.base, path, self.query.map_or("", |_| "?"), self.query.unwrap_or_default()]
    }

    pub(super) fn preserved_host(&self) -> Option<&'a [u8]> {
        let host = self.route.settings.preserve_host.then(|| self.head.headers.get(HOST))?;
        host.map(HeaderValue::as_bytes).filter(|host| !host.is_empty())
    }

    pub(super) fn host(&self, upstream: &'a Address) -> &'a [u8] {
        self.preserved_host().unwrap_or(upstream.authority.as_str().as_bytes())
    }

    /// `X-Forwarded-Prefix`, if the route sends it: a trusted proxy's prefix, and then the route's.
    pub(super) fn forwarded_prefix(&self) -> Option<HeaderValue> {
        let outer = self.route.settings.forward_prefix.then(|| self.head.headers.get(forwarded::X_FORWARDED_PREFIX))?;
        let outer = outer.map(HeaderValue::as_bytes).unwrap_or_default();
        let prefix = [outer.strip_suffix(b"/").unwrap_or(outer), self.prefix.as_bytes()].concat();
        HeaderValue::try_from(prefix).ok().filter(|prefix| !prefix.is_empty())
    }

    /// Whether a header goes on as it is. The sender writes the others, so that no header rule can upset the framing.
    pub(super) fn passes(&self, name: &HeaderName) -> bool {
        match name.as_str() {
            "host" | "content-length" | "expect" | "connection" | "keep-alive" | "proxy-connection" => false,
            "transfer-encoding" | "upgrade" => false,
            "x-forwarded-prefix" => !self.route.settings.forward_prefix,
            _ => true,
        }
    }

    pub(super) fn expects_continue(&self) -> bool {
        self.head.version != Version::HTTP_10 && hop::has_token(&self.head.headers, EXPECT, "100-continue")
    }
}

/// The rest of `path`, if its first segments are `prefix`.
pub(super) fn beneath<'a>(path: &'a str, prefix: &str) -> Option<&'a str> {
    path.strip_prefix(prefix).filter(|rest| rest.is_empty() || rest.starts_with(['/', '?', '#']))
}

/// A request's body.
pub(super) enum Payload {
    Whole(Bytes),
    /// Whoever sends it takes it, so it can be sent only once.
    Stream(Option<Body>),
}

impl Payload {
    pub(super) async fn new(outgoing: &Outgoing<'_>, body: Body) -> Result<Self, Problem> {
        if body.is_end_stream() {
            return Ok(Self::Whole(Bytes::new()));
        }
        let (limit, size) = (outgoing.route.settings.body_limit, body.size_hint());
        let too_large = move || Problem::new(StatusCode::PAYLOAD_TOO_LARGE, format!("the body is over {limit} bytes"));
        if size.lower() > limit {
            return Err(too_large());
        }
        let Parts { method, headers, .. } = outgoing.head;
        let announced: Vec<_> = hop::tokens(headers, TRAILER).flat_map(HeaderName::from_bytes).collect();
        let is_small = size.exact().is_some_and(|length| length <= MAX_KEPT_BODY);
        if is_small && method.is_idempotent() && announced.is_empty() && !outgoing.expects_continue() {
            let collected = Box::pin(body.collect()).await.map_err(Failure::client_fault)?;
            return Ok(Self::Whole(collected.to_bytes()));
        }
        let body = Limited::new(body, limit.try_into().unwrap_or(usize::MAX));
        let body =
            body.map_err(move |error| error.downcast().map_or_else(|_| too_large(), |it| Failure::client_fault(*it)));
        Ok(Self::Stream(Some(Body::new(body.map_frame(move |mut frame| {
            frame.trailers_mut().into_iter().for_each(|trailers| screen(trailers, &announced));
            frame
        })))))
    }

    pub(super) fn can_be_sent_again(&self, outgoing: &Outgoing<'_>) -> bool {
        matches!(self, Self::Whole(_)) && outgoing.head.method.is_idempotent()
    }
}

/// No hook has seen the trailers, and some servers merge them into the headers.
fn screen(trailers: &mut HeaderMap, announced: &[HeaderName]) {
    hop::remove_where(trailers, |name| {
        !announced.contains(name)
            || hop::is_hop_by_hop(name)
            || forwarded::is_forwarded(name)
            || [HOST, CONTENT_LENGTH, AUTHORIZATION, COOKIE].contains(name)
    });
}
