use super::{ANSWERS, every_kind_of_answer};
use crate::support::{Answer, Journal, assert_contains, serve};
use axum::http::header::ORIGIN;
use throughline::{Cors, Flow, Headers, IntoHook, Pipeline, Reply, Route, filter, pre_handle};
use tower_http::compression::CompressionLayer;

pub const APP: &str = "https://app.test";

/// The `Access-Control-*` headers, less that prefix, sorted.
pub fn access_control(answer: &Answer) -> Vec<String> {
    let lines = answer.headers.iter().filter_map(|(name, value)| {
        Some(format!("{}: {}", name.as_str().strip_prefix("access-control-")?, value.to_str().unwrap()))
    });
    let mut lines: Vec<_> = lines.collect();
    lines.sort();
    lines
}

#[tokio::test]
async fn a_page_can_read_every_kind_of_answer() {
    let server =
        serve(every_kind_of_answer().with(Cors::origins([APP]).allow_credentials().expose(["x-a", "x-b"]))).await;
    for (path, status) in ANSWERS {
        let answer = server.get(path).header("origin", APP).send().await;
        assert_eq!((answer.status.as_u16(), answer.header("vary")), (status, Some("Origin")), "{path}");
        assert_eq!(
            access_control(&answer),
            ["allow-credentials: true", "allow-origin: https://app.test", "expose-headers: x-a, x-b"]
        );
    }
}

#[tokio::test]
async fn the_most_specific_policy_alone_decides_the_headers() {
    let own = async || [("access-control-allow-origin", "https://own.test"), ("access-control-allow-methods", "PUT")];
    let pipeline = Pipeline::new()
        .route(Route::get("/public", own).with(Cors::any_origin()))
        .route(Route::get("/private", own))
        .with(Cors::origins([APP]).allow_credentials())
        .with(Headers::new().append("access-control-allow-origin", "https://rule.test"));
    let server = serve(pipeline).await;
    assert_eq!(access_control(&server.get("/public").header("origin", APP).send().await), ["allow-origin: *"]);
    assert_eq!(
        access_control(&server.get("/private").header("origin", APP).send().await),
        ["allow-credentials: true", "allow-origin: https://app.test"]
    );
    assert_eq!(access_control(&server.get("/private").header("origin", "https://own.test").send().await), [""; 0]);
}

#[tokio::test]
async fn another_origin_or_none_gets_only_vary() {
    let server = serve(every_kind_of_answer().with(Cors::origins([APP]).allow_credentials().expose(["x-a"]))).await;
    for call in [server.get("/ok"), server.get("/ok").header("origin", "https://evil.test")] {
        let answer = call.send().await;
        assert_eq!((answer.status.as_u16(), answer.header("vary")), (200, Some("Origin")));
        assert_eq!(access_control(&answer), [""; 0]);
    }
}

#[tokio::test]
async fn vary_is_one_list_from_every_source() {
    let route = Route::get("/", async || ([("vary", "Cookie, origin")], Reply("long enough to compress ".repeat(20))));
    let pipeline = Pipeline::new()
        .route(route.produces(["application/json", "text/plain"]))
        .with(filter(CompressionLayer::new()))
        .with(Cors::origins([APP]));
    let answer = serve(pipeline).await.get("/").header("origin", APP).header("accept-encoding", "gzip").send().await;
    let mut names: Vec<_> = answer.header("vary").unwrap().split(", ").map(str::to_ascii_lowercase).collect();
    names.sort();
    assert_eq!(names, ["accept", "accept-encoding", "cookie", "origin"]);
}

#[tokio::test]
async fn the_answer_is_for_the_origin_that_was_sent_though_a_hook_changes_it() {
    let server =
        serve(every_kind_of_answer().with(Cors::origins([APP])).with(Headers::request().remove("origin"))).await;
    assert_eq!(server.get("/ok").header("origin", APP).send().await.header("access-control-allow-origin"), Some(APP));

    let server =
        serve(every_kind_of_answer().with(Cors::origins([APP])).with(Headers::request().set("origin", APP))).await;
    assert_eq!(access_control(&server.get("/ok").header("origin", "https://evil.test").send().await), [""; 0]);
}

#[tokio::test]
async fn another_hook_can_ask_what_the_requests_policy_allows() {
    let ask = pre_handle(|exchange| {
        let origin = &exchange.headers()[ORIGIN];
        Ok(Flow::respond(Reply([Cors::admits(exchange, origin), Cors::trusts(exchange, origin)])))
    });
    let pipeline = Pipeline::new()
        .with(ask)
        .with(Cors::origins([APP]).allow_credentials().allow_methods(["POST"]).on("/api/**"))
        .with(Cors::any_origin().on("/api/public"));
    let server = serve(pipeline).await;
    for (method, path, origin, wanted) in [
        ("POST", "/api/orders", APP, "[true,true]"),
        ("PUT", "/api/orders", APP, "[false,false]"),
        ("POST", "/api/orders", "https://evil.test", "[false,false]"),
        ("POST", "/api/public", APP, "[true,false]"),
        ("POST", "/elsewhere", APP, "[false,false]"),
    ] {
        assert_eq!(
            server.request(method, path).header("origin", origin).send().await.text(),
            wanted,
            "{method} {path}"
        );
    }
}

#[tokio::test]
async fn a_refusal_is_logged_at_debug_level_with_its_reason() {
    let (log, _guard) = Journal::of_log();
    let server =
        serve(every_kind_of_answer().with(Cors::origins([APP]).allow_methods(["GET"]).allow_headers(["x-a"]))).await;

    server.get("/ok").header("origin", "https://evil.test").send().await;
    let line = log.wait_for("the origin is not allowed").await;
    assert_contains(&line, "DEBUG");
    assert_contains(&line, r#"origin="https://evil.test""#);

    server.post("/post-only").header("origin", APP).send().await;
    assert_contains(&log.wait_for("not in `allow_methods`").await, r#"method="POST""#);

    let preflight =
        server.request("OPTIONS", "/ok").header("origin", APP).header("access-control-request-method", "GET");
    preflight.header("access-control-request-headers", "x-a,x-b").send().await;
    assert_contains(&log.wait_for("not in `allow_headers`").await, r#"header="x-b""#);
}
