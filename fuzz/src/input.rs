//! Input: a `Content-Type` on the first line, and then a request's body.

use crate::support::{router, send};
use axum::Router;
use axum::body::Bytes;
use axum::http::{HeaderValue, Request, Response};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::sync::LazyLock;
use throughline::{Input, Pipeline, Reply, Route, Valid};

#[derive(Default, Deserialize, Serialize, garde::Validate)]
#[serde(default)]
#[garde(allow_unvalidated)]
pub struct Order {
    #[garde(length(max = 20))]
    name: String,
    #[garde(inner(range(min = 1)))]
    counts: Vec<u32>,
    tags: Vec<String>,
    gift: Option<bool>,
    #[garde(dive)]
    parts: Vec<Order>,
}

/// `/any` echoes any value, and `/order` a valid [`Order`].
pub static APP: LazyLock<Router> = LazyLock::new(|| {
    let any = Route::post("/any", async |Input(value): Input<Value>| Reply(value));
    let order = Route::post("/order", async |Valid(order): Valid<Order>| Reply(order));
    router(Pipeline::new().route(any).route(order))
});

pub fn check(data: &[u8]) {
    let Some(end) = data.iter().position(|&byte| byte == b'\n') else { return };
    let (content_type, body) = (&data[..end], &data[end + 1..]);
    if HeaderValue::from_bytes(content_type).is_err() {
        return;
    }
    let any = post("/any", content_type, body);
    // A byte-order mark or a zero byte stands for an encoding that serde_json does not read.
    if content_type == b"application/json" && body.iter().take(2).all(|byte| (1..0xef).contains(byte)) {
        let expected = serde_json::from_slice::<Value>(body).ok().map(|value| Bytes::from(value.to_string()));
        assert_eq!(any.status().is_success().then(|| any.into_body()), expected);
    }
    let order = post("/order", content_type, body);
    // An order's JSON nests twice as deep as its XML.
    if order.status().is_success() && order.body().iter().filter(|&&byte| byte == b'{').count() < 60 {
        assert_eq!(post("/order", b"application/json", order.body()).body(), order.body());
    }
}

pub fn post(path: &str, content_type: &[u8], body: &[u8]) -> Response<Bytes> {
    let request = Request::post(path).header("content-type", content_type).body(body.to_vec().into());
    let response = send(&APP, request.unwrap());
    match response.status().as_u16() {
        200 | 422 => {}
        400 | 413 | 415 => {
            let problem: Value = serde_json::from_slice(response.body()).unwrap();
            let length = problem["detail"].as_str().unwrap().chars().count();
            assert!((1..500).contains(&length), "the cause must be named, and briefly: {problem}");
        }
        _ => panic!("{response:?}"),
    }
    response
}
