//! How much is kept, and how it is found again.

use super::{Page, inspected, one_route, pass};
use crate::support::{assert_contains, mistakes, serve};
use axum::http::{HeaderMap, HeaderName};
use std::sync::Arc;
use throughline::inspect::Inspector;
use throughline::{Error, Hook, Pipeline, Route};
use tower::ServiceExt;

#[tokio::test]
async fn only_the_newest_requests_are_kept() {
    let server = serve(one_route().with(Inspector::new().capacity(2))).await;
    for path in ["/first", "/second", "/third"] {
        server.get(path).send().await;
    }
    let text = Page::of(&server, "").await.text();
    assert!(text.contains("Requests 2") && text.contains("/second") && !text.contains("/first"), "{text}");
    let gone = server.get("/_throughline?request=1").send().await;
    assert_eq!(gone.status, 404);
    assert_contains(gone.text(), "That request is not kept");
}

#[test]
fn a_capacity_of_nothing_is_a_mistake() {
    assert_contains(&mistakes(one_route().with(Inspector::new().capacity(0))), "Inspector: its capacity is 0");
}

#[tokio::test]
async fn a_huge_request_leaves_a_small_record() {
    let handler = async || {
        let header = |at| (HeaderName::try_from(format!("x-{at}")).unwrap(), "a".repeat(4000).parse().unwrap());
        ((0..300).map(header).collect::<HeaderMap>(), Error::from("中".repeat(100_000)))
    };
    let router = Pipeline::new().route(Route::get("/", handler));
    let inspector = Inspector::new();
    let router = router.with(inspector.recorder()).build().unwrap().into_router();
    let request = axum::http::Request::get(format!("/?{}", "a".repeat(60_000))).body(String::new()).unwrap();
    router.oneshot(request).await.unwrap();

    let page = Page::of(&crate::support::serve_router(inspector.router()).await, "").await;
    assert_eq!(page.rows("response-headers").len(), 100);
    assert_contains(&page.text(), "more steps, headers or errors than are kept");
    assert!(page.0.len() < 120_000, "{} bytes", page.0.len());
}

#[tokio::test]
async fn the_records_do_not_keep_a_pipeline_alive() {
    let (inspector, resource) = (Inspector::new(), Arc::new(()));
    let pipeline = one_route().with(pass("a").and(Hook::marker("b").setting(resource.clone()))).with(inspector.clone());
    let router = pipeline.build().unwrap().into_router();
    drop(router.oneshot(axum::http::Request::new(String::new())).await);
    assert_eq!(Arc::strong_count(&resource), 1);
    assert_contains(&Page::of(&crate::support::serve_router(inspector.router()).await, "").await.text(), "Requests 1");
}

#[tokio::test]
async fn the_filter_finds_requests_by_any_of_their_words() {
    let server = inspected(one_route()).await;
    for (method, path) in [("POST", "/Orders"), ("GET", "/orders"), ("GET", "/")] {
        server.request(method, path).send().await;
    }
    let text = Page::of(&server, "?q=404+post+orders").await.text();
    assert!(text.contains("POST /Orders") && !text.contains("GET /"), "{text}");
    assert_contains(&Page::of(&server, "?q=teapot").await.text(), "No request matches");
    assert_eq!(server.get("/_throughline?request=x").send().await.status, 400);
}
