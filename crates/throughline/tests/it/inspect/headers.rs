//! Who set each header, and whose value lost.

use super::{Page, inspected, one_route, page_after};
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn};
use axum::response::AppendHeaders;
use throughline::{Flow, Headers, Hook, IntoHook, Pipeline, Problem, Reply, Route, filter, post_handle, pre_handle};

fn default(name: &'static str, value: &'static str) -> Hook {
    let hook = pre_handle(move |exchange| {
        exchange.response_headers_mut().insert(name, value.parse()?);
        Ok(Flow::Continue)
    });
    hook.named("defaults")
}

fn late(name: &'static str, value: &'static str) -> Hook {
    let hook = post_handle(move |_, draft| {
        draft.headers_mut().insert(name, value.parse()?);
        Ok(())
    });
    hook.named("late")
}

fn answering(headers: &'static [(&str, &str)]) -> Pipeline {
    Pipeline::new().route(Route::get("/", async || AppendHeaders(headers.iter().copied())))
}

#[tokio::test]
async fn a_header_from_every_source_shows_the_winner_and_then_each_loser() {
    let layer = from_fn(async |request: Request, next: Next| ([("x-a", "layer")], next.run(request).await));
    let pipeline = answering(&[("x-a", "own")])
        .with(default("x-a", "weak"))
        .with(late("x-a", "post"))
        .with(filter(layer).named("filter"))
        .with(Headers::new().set("x-a", "rule"));
    assert_eq!(
        page_after(pipeline, "/").await.rows("response-headers"),
        [
            "x-a | rule | Headers",
            "layer | filter | lost to Headers",
            "post | late | lost to filter",
            "own | the handler | lost to late",
            "weak | defaults default | lost to the handler",
        ]
    );
}

#[tokio::test]
async fn a_default_that_is_sent_belongs_to_the_hook_that_set_it() {
    let page = page_after(one_route().with(default("x-a", "1")).with(late("x-b", "2")), "/").await;
    let wanted = ["content-type | application/json | the format", "x-a | 1 | defaults default", "x-b | 2 | late"];
    assert_eq!(page.rows("response-headers"), wanted);
}

#[tokio::test]
async fn an_equal_value_belongs_to_whoever_set_it_last() {
    let page = page_after(answering(&[("x-a", "1")]).with(late("x-a", "1")), "/").await;
    assert_eq!(page.rows("response-headers"), ["x-a | 1 | late", "1 | the handler | lost to late"]);
}

#[tokio::test]
async fn a_header_that_is_gone_names_who_removed_it() {
    let page = page_after(answering(&[("server", "x")]).with(Headers::new().remove("server")), "/").await;
    assert_eq!(page.rows("response-headers"), ["server | x | the handler | removed by Headers"]);
    page.assert_rows("hooks", &["Headers | removed server"]);
}

#[tokio::test]
async fn a_failure_drops_the_old_headers_and_brings_those_of_whoever_raised_it() {
    let busy = Problem::from(StatusCode::TOO_MANY_REQUESTS).header(header::RETRY_AFTER, HeaderValue::from(5));
    let pipeline = answering(&[("etag", "1")]).with(post_handle(move |_, _| Err(busy.clone().into())).named("quota"));
    let wanted = ["etag | 1 | the handler | dropped when a failure replaced the response", "retry-after | 5 | quota"];
    page_after(pipeline, "/").await.assert_rows("response-headers", &wanted);
}

#[tokio::test]
async fn cookies_and_vary_add_up_and_a_single_valued_header_does_not() {
    let pipeline = answering(&[("set-cookie", "a=1"), ("set-cookie", "b=1"), ("vary", "A, B"), ("etag", "1")])
        .with(late("set-cookie", "a=2; Secure"))
        .with(Headers::new().append("vary", "C").append("etag", "2"));
    assert_eq!(
        page_after(pipeline, "/").await.rows("response-headers"),
        [
            "etag | 2 | Headers",
            "1 | the handler | lost to Headers",
            "set-cookie | b=•••••• | the handler",
            "a=••••••; Secure | late",
            "a=•••••• | the handler | lost to late",
            "vary | A | the handler",
            "B | the handler",
            "C | Headers",
        ]
    );
}

#[tokio::test]
async fn changes_to_the_requests_headers_are_shown_too() {
    let hook = pre_handle(|exchange| {
        exchange.headers_mut().insert("x-user", "ann".parse()?);
        Ok(Flow::Continue)
    });
    let server = inspected(Pipeline::new().route(Route::get("/", async || Reply(1))).with(hook.named("who"))).await;
    server.get("/").header("x-user", "root").send().await;
    let wanted = ["x-user | ann | who", "root | the client | lost to who"];
    let page = Page::of(&server, "").await;
    page.assert_rows("request-headers", &wanted);
    page.assert_rows("hooks", &["who | set x-user on the request"]);
}
