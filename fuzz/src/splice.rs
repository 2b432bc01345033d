//! Input: a byte of options, a byte for the size of the chunks, and a response's body.

use crate::support::{router, send};
use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::response::Response;
use serde_json::{Value, json};
use std::convert::Infallible;
use std::sync::LazyLock;
use throughline::{Envelope, Pipeline, Route};

/// Each route answers with the request's own headers and body.
pub static APP: LazyLock<Router> = LazyLock::new(|| {
    let echo = async |request: Request| {
        let (head, body) = request.into_parts();
        let mut response = Response::new(body);
        *response.headers_mut() = head.headers;
        response
    };
    let always = Route::post("/always", echo).with(Envelope::new().wrap_text());
    let once = Route::post("/once", echo).with(Envelope::new().wrap_text().skip_wrapped());
    router(Pipeline::new().route(always).route(once))
});

pub fn check(data: &[u8]) {
    let [options, size, body @ ..] = data else { return };
    let [is_text, has_length, skips_wrapped, has_mark, is_utf_16] = [0, 1, 2, 3, 4].map(|bit| options >> bit & 1 == 1);
    let text = str::from_utf8(body).ok().filter(|text| !text.starts_with('\u{feff}'));
    let sent = match text {
        Some(text) if is_utf_16 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        Some(text) if has_mark => format!("\u{feff}{text}").into_bytes(),
        _ => body.to_vec(),
    };
    let splice = |size: usize| {
        let chunks: Vec<_> = sent.chunks(size).map(|chunk| Ok::<_, Infallible>(Bytes::from(chunk.to_vec()))).collect();
        let mut request = Request::post(if skips_wrapped { "/once" } else { "/always" })
            .header("content-type", if is_text { "text/plain" } else { "application/json" });
        if has_length {
            request = request.header("content-length", sent.len());
        }
        send(&APP, request.body(Body::from_stream(futures_util::stream::iter(chunks))).unwrap()).into_body()
    };
    let spliced = splice(usize::from(*size) + 1);
    assert_eq!(spliced, splice(usize::MAX), "the size of the chunks changed the body");

    let value = match text {
        Some(text) if is_text => Some(Value::from(text)),
        Some(text) if text.trim_matches([' ', '\t', '\r', '\n']).is_empty() => Some(Value::Null),
        // In brackets, so that it is known to parse at the depth that the envelope gives it.
        Some(text) => {
            serde_json::from_str(text).ok().filter(|_| serde_json::from_str::<Value>(&format!("[{text}]")).is_ok())
        }
        None => None,
    };
    let Some(value) = value else { return };
    let is_left = skips_wrapped && ["code", "msg", "data"].iter().all(|key| value.get(key).is_some());
    if is_left {
        assert_eq!(spliced, sent, "a body that was wrapped already has changed");
    } else {
        assert_eq!(serde_json::from_slice::<Value>(&spliced).unwrap(), json!({"code": 200, "msg": "", "data": value}));
    }
}
