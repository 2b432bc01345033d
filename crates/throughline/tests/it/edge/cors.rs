use super::{ANSWERS, every_kind_of_answer};
use crate::support::{Answer, Journal, assert_contains, serve};
use throughline::session::Sessions;
use throughline::{Cors, Headers, Pipeline, Reply, Route, filter};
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
async fn the_cross_site_check_trusts_an_origin_only_for_the_methods_that_its_policy_allows() {
    let pipeline = Pipeline::new()
        .route(Route::any("/orders", async || "done"))
        .with(Sessions::memory())
        .with(Cors::origins([APP]).allow_credentials().allow_methods(["POST"]));
    let server = serve(pipeline).await;
    for (method, status) in [("POST", 200), ("PUT", 403)] {
        let call = server.request(method, "/orders").header("origin", APP).header("sec-fetch-site", "cross-site");
        assert_eq!(call.header("cookie", "a=1").send().await.status, status, "{method}");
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
