use super::{ANSWERS, every_kind_of_answer};
use crate::support::{Journal, assert_contains, mistakes, serve};
use axum::body::Body;
use axum::http::HeaderMap;
use std::collections::HashSet;
use std::convert::Infallible;
use throughline::{Cors, Flow, IntoHook, Pipeline, RequestId, Route, after_completion, pre_handle};
use tracing::Instrument;

/// Answers with every `X-Request-Id` that the handler was given.
fn echo() -> Pipeline {
    Pipeline::new().fallback(async |headers: HeaderMap| {
        headers.get_all("x-request-id").iter().map(|id| id.to_str().unwrap()).collect::<String>()
    })
}

fn is_new(id: &str) -> bool {
    id.len() == 32 && id.bytes().all(|byte| byte.is_ascii_hexdigit())
}

#[tokio::test]
async fn a_clients_id_is_kept_only_if_it_is_short_and_printable() {
    let server = serve(echo().with(RequestId::new())).await;
    for id in ["a", "Root=1-67891233-abc;Parent=5", &"x".repeat(128)] {
        let answer = server.get("/").header("x-request-id", id).header("x-request-id", "second").send().await;
        assert_eq!((answer.text(), answer.header("x-request-id")), (id, Some(id)));
    }
    for id in [&b""[..], b"a b", b"a\tb", b"\xff", "é".as_bytes(), &[b'x'; 129]] {
        let answer = server.get("/").header("x-request-id", id).send().await;
        assert!(is_new(answer.text()), "{answer:?}");
        assert_eq!(answer.header("x-request-id"), Some(answer.text()));
    }
}

#[tokio::test]
async fn every_kind_of_answer_gets_an_id_of_its_own() {
    let server = serve(every_kind_of_answer().with(Cors::any_origin()).with(RequestId::new())).await;
    let preflight =
        server.request("OPTIONS", "/ok").header("origin", "null").header("access-control-request-method", "GET");
    let mut ids = HashSet::new();
    for call in ANSWERS.iter().cycle().take(150).map(|(path, _)| server.get(path)).chain([preflight]) {
        let id = call.send().await.header("x-request-id").unwrap().to_owned();
        assert!(is_new(&id) && ids.insert(id));
    }
}

#[tokio::test]
async fn an_answer_from_a_hook_placed_earlier_gets_an_id_too() {
    let early = pre_handle(|_| Ok(Flow::respond("early"))).before("RequestId");
    let server = serve(echo().with(RequestId::new()).with(early)).await;
    let answer = server.get("/").header("x-request-id", "abc").send().await;
    assert_eq!((answer.text(), answer.header("x-request-id")), ("early", Some("abc")));
}

#[tokio::test]
async fn the_header_can_be_another_and_the_client_can_be_ignored() {
    let server = serve(echo().with(RequestId::new().header("X-Trace").ignore_client())).await;
    let answer = server.get("/").header("x-trace", "mine").send().await;
    assert!(is_new(answer.header("x-trace").unwrap()));
    assert_eq!(answer.header("x-request-id"), None);
    assert_contains(&mistakes(echo().with(RequestId::new().header("x trace"))), r#""x trace" is not a header name"#);
}

#[tokio::test]
async fn a_nested_pipeline_keeps_the_id_of_the_outer_one() {
    let inner = echo().with(RequestId::new().ignore_client()).build().unwrap().into_router();
    let server = serve(Pipeline::new().route(Route::mount("/inner", inner)).with(RequestId::new())).await;
    let answer = server.get("/inner/x").header("x-request-id", "abc").send().await;
    assert_eq!((answer.text(), answer.header("x-request-id")), ("abc", Some("abc")));
}

#[tokio::test]
async fn every_line_and_span_of_a_request_carries_its_id() {
    let (log, _guard) = Journal::of_log();
    let handler = async || {
        tokio::task::yield_now().await;
        async { tracing::info!("in a span") }.instrument(tracing::info_span!("query")).await;
        Body::from_stream(futures_util::stream::once(async {
            tracing::info!("in the body");
            Ok::<_, Infallible>("done")
        }))
    };
    let before = pre_handle(|_| {
        tracing::info!("in a hook");
        Ok(Flow::Continue)
    });
    let pipeline = Pipeline::new()
        .route(Route::get("/", handler))
        .with(before)
        .with(after_completion(|_, _| tracing::info!("at the end")))
        .with(RequestId::new());
    serve(pipeline).await.get("/").header("x-request-id", "abc").send().await;
    for words in ["in a hook", "in a span", "in the body", "at the end"] {
        assert_contains(&log.wait_for(words).await, r#"request{request_id="abc"}"#);
    }
}
