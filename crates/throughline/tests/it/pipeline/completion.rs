use super::{Act, chunked, once, open_ended};
use crate::support::{Journal, serve};
use axum::http::StatusCode;
use http_body_util::BodyExt;
use std::io;
use throughline::*;
use tokio::io::AsyncWriteExt;
use tower::layer::util::Identity;

fn recorder(journal: &Journal) -> Hook {
    let journal = journal.clone();
    after_completion(move |_, outcome| {
        let (status, error) = (outcome.status().map(|it| it.as_u16()), outcome.error().map(ToString::to_string));
        journal.push(format!(
            "end {status:?} {error:?} aborted={} left={}",
            outcome.is_aborted(),
            outcome.client_left()
        ));
    })
}

#[tokio::test]
async fn a_handled_error_is_still_reported() {
    let journal = Journal::default();
    let pipeline = Pipeline::new().route(Route::get("/", async || Act::Fail.perform()));
    let server = serve(pipeline.with(on_error(|_: &Error, _| Reply("fine"))).with(recorder(&journal))).await;
    assert_eq!(server.get("/").send().await.brief(), (200, r#""fine""#));
    assert_eq!(journal.wait_for("end").await, r#"end Some(200) Some("a secret") aborted=false left=false"#);
}

#[tokio::test]
async fn a_client_that_leaves_during_the_handler_aborts_once() {
    for has_filter in [false, true] {
        let journal = Journal::default();
        let started = journal.clone();
        let handler = async move || {
            started.push("started");
            std::future::pending::<()>().await;
        };
        let pipeline = Pipeline::new().route(Route::get("/", handler)).with(recorder(&journal));
        let server = serve(if has_filter { pipeline.with(filter(Identity::new())) } else { pipeline }).await;
        let mut client = tokio::net::TcpStream::connect(server.address).await.unwrap();
        client.write_all(b"GET / HTTP/1.1\r\nhost: a\r\n\r\n").await.unwrap();
        journal.wait_for("started").await;
        drop(client);
        journal.wait_for("end").await;
        assert_eq!(journal.take(), ["started", "end None None aborted=true left=true"]);
    }
}

#[tokio::test]
async fn a_client_that_leaves_is_noticed_though_the_handler_gave_its_request_away() {
    let journal = Journal::default();
    let (started, kept) = (journal.clone(), std::sync::Arc::new(std::sync::Mutex::new(None)));
    let keeper = kept.clone();
    let handler = async move |parts: axum::http::request::Parts| {
        *keeper.lock().unwrap() = Some(parts);
        started.push("started");
        std::future::pending::<()>().await;
    };
    let pipeline = Pipeline::new().route(Route::get("/", handler)).with(filter(Identity::new()));
    let server = serve(pipeline.with(recorder(&journal))).await;
    let mut client = tokio::net::TcpStream::connect(server.address).await.unwrap();
    client.write_all(b"GET / HTTP/1.1\r\nhost: a\r\n\r\n").await.unwrap();
    journal.wait_for("started").await;
    drop(client);
    assert_eq!(journal.wait_for("end").await, "end None None aborted=true left=true");
}

#[tokio::test]
async fn a_client_that_leaves_during_a_stream_aborts_once() {
    let journal = Journal::default();
    let (_sender, body) = open_ended("first");
    let body = once(body);
    let server = serve(Pipeline::new().route(Route::get("/", async move || body())).with(recorder(&journal))).await;
    let mut response = server.get("/").open().await;
    response.body_mut().frame().await.unwrap().unwrap();
    assert!(journal.lines().is_empty());
    drop(response);
    journal.wait_for("end").await;
    assert_eq!(journal.take(), ["end Some(200) None aborted=true left=true"]);
}

#[tokio::test]
async fn a_client_that_leaves_during_a_large_value_aborts() {
    let journal = Journal::default();
    let pipeline = Pipeline::new().route(Route::get("/", async || vec![0_u8; 64 << 20]));
    drop(serve(pipeline.with(recorder(&journal))).await.get("/").open().await);
    assert_eq!(journal.wait_for("end").await, "end Some(200) None aborted=true left=true");
}

#[tokio::test]
async fn a_stream_that_fails_is_aborted_but_not_by_the_client() {
    let journal = Journal::default();
    let (sender, body) = open_ended("first");
    let body = once(body);
    let server = serve(Pipeline::new().route(Route::get("/", async move || body())).with(recorder(&journal))).await;
    let response = server.get("/").open().await;
    sender.send(Err(io::Error::other("disk"))).await.unwrap();
    assert!(response.collect().await.is_err());
    assert_eq!(journal.wait_for("end").await, r#"end Some(200) Some("disk") aborted=true left=false"#);
}

#[tokio::test]
async fn a_response_that_was_sent_whole_is_not_aborted() {
    let journal = Journal::default();
    let pipeline = Pipeline::new()
        .route(Route::get("/value", async || Reply(1)))
        .route(Route::get("/stream", async || chunked(["a", "b"])))
        .route(Route::get("/sized", async || ([("content-length", "2")], chunked(["a", "b"]))))
        .route(Route::get("/204", async || StatusCode::NO_CONTENT))
        .route(Route::get("/304", async || (StatusCode::NOT_MODIFIED, "ignored")));
    let server = serve(pipeline.with(recorder(&journal))).await;
    for method in ["GET", "HEAD"] {
        for path in ["/value", "/stream", "/sized", "/204", "/304"] {
            let status = server.request(method, path).send().await.status.as_u16();
            journal.wait_for("end").await;
            assert_eq!(
                journal.take(),
                [format!("end Some({status}) None aborted=false left=false")],
                "{method} {path}"
            );
        }
    }
}

#[tokio::test]
async fn a_panic_in_after_completion_spares_the_other_hooks() {
    let journal = Journal::default();
    let pipeline = Pipeline::new().route(Route::get("/", async || "ok")).with(recorder(&journal));
    let server = serve(pipeline.with(after_completion(|_, _| panic!("late")))).await;
    assert_eq!(server.get("/").send().await.brief(), (200, "ok"));
    assert_eq!(journal.wait_for("end").await, "end Some(200) None aborted=false left=false");
}
