//! Who is served the page.

use super::{Page, inspected, one_route};
use crate::support::{assert_contains, serve, serve_router};
use axum::body::Body;
use axum::extract::{ConnectInfo, Request};
use axum::{Router, http::StatusCode};
use std::net::SocketAddr;
use throughline::auth::{Access, ApiKey, Principal};
use throughline::inspect::Inspector;
use throughline::{Cors, Envelope, Headers};
use tower::ServiceExt;

const ADMIN: &str = "the-key-of-an-administrator";
const GUEST: &str = "the-key-of-a-mere-visitor";

/// Calls the router directly, since a test's socket is always on loopback.
async fn visit(router: &Router, client: Option<&str>, key: &str) -> (StatusCode, String) {
    let mut request = Request::get("/_throughline").header("host", "localhost").header("x-key", key);
    if let Some(client) = client {
        request = request.extension(ConnectInfo(client.parse::<SocketAddr>().unwrap()));
    }
    let (head, body) = router.clone().oneshot(request.body(Body::empty()).unwrap()).await.unwrap().into_parts();
    (head.status, String::from_utf8(axum::body::to_bytes(body, usize::MAX).await.unwrap().into()).unwrap())
}

#[tokio::test]
async fn there_is_no_page_unless_it_is_asked_for() {
    for pipeline in [one_route(), one_route().with(Inspector::new().recorder())] {
        assert_eq!(serve(pipeline).await.get("/_throughline").send().await.status, 404);
    }
}

#[tokio::test]
async fn only_a_client_on_loopback_is_served() {
    let as_hook = one_route().with(Inspector::new()).build().unwrap().into_router();
    for router in [as_hook, Inspector::new().router()] {
        for client in ["127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "[::ffff:127.0.0.1]:1"] {
            assert_eq!(visit(&router, Some(client), "").await.0, 200, "{client}");
        }
        for client in ["192.0.2.1:1", "0.0.0.0:1", "[2001:db8::1]:1", "[::ffff:192.0.2.1]:1"] {
            assert_eq!(visit(&router, Some(client), "").await.0, 403, "{client}");
        }
        let (status, text) = visit(&router, None, "").await;
        assert_eq!(status, 403);
        assert_contains(&text, "into_make_service_with_connect_info");
    }
}

#[tokio::test]
async fn the_client_must_name_a_loopback_host() {
    let server = inspected(one_route()).await;
    let status = async |host: &str| server.get("/_throughline").header("host", host).send().await.status;
    for host in ["localhost", "LOCALHOST:80", "shop.localhost:1", "127.0.0.1:1", "[::1]:1"] {
        assert_eq!(status(host).await, 200, "{host}");
    }
    for host in ["a.test", "localhost.a.test", "127.0.0.1.a.test", "alocalhost", "a.test@localhost", "0.0.0.0", ""] {
        assert_eq!(status(host).await, 403, "{host}");
    }
    for head in ["/_throughline HTTP/1.1", "http://a.test/_throughline HTTP/1.1\r\nhost: localhost"] {
        assert_contains(&server.raw(format!("GET {head}\r\nconnection: close\r\n\r\n")).await, " 403 ");
    }
}

#[tokio::test]
async fn a_request_through_a_proxy_on_this_machine_is_refused() {
    let server = inspected(one_route()).await;
    for name in ["forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via"] {
        assert_eq!(server.get("/_throughline").header(name, "127.0.0.1").send().await.status, 403, "{name}");
    }
    assert_contains(&server.raw("GET /_throughline HTTP/1.0\r\nhost: localhost\r\n\r\n").await, "through a proxy");
}

#[tokio::test]
async fn an_open_cors_policy_does_not_hand_the_page_to_another_site() {
    let server = inspected(one_route().with(Cors::any_origin())).await;
    assert_eq!(server.get("/_throughline").header("origin", "https://a.test").send().await.status, 403);
}

#[tokio::test]
async fn the_applications_hooks_neither_hide_the_page_nor_loosen_it() {
    let loose = Headers::new().set("content-security-policy", "default-src *").set("cache-control", "public");
    let pipeline = one_route().prefix("/api").with(Access::authenticated()).with(Envelope::new()).with(loose);
    let server = inspected(pipeline).await;
    for path in ["/_throughline", "/api/_throughline"] {
        let answer = server.get(path).send().await;
        assert_eq!((answer.status.as_u16(), answer.header("cache-control")), (200, Some("no-store")));
        assert!(answer.header("content-security-policy").unwrap().starts_with("default-src 'none';"));
        assert_contains(answer.text(), "No requests yet");
    }
    let answer = server.post("/_throughline").send().await;
    assert_eq!((answer.status.as_u16(), answer.header("allow")), (405, Some("GET,HEAD")));
}

#[tokio::test]
async fn behind_a_rule_the_rule_alone_decides() {
    let inspector = Inspector::new();
    let keys = ApiKey::header("x-key").key(Principal::new("ann").with_roles(["admin"]), ADMIN).key("bo", GUEST);
    let pipeline = one_route().route(inspector.behind(Access::role("admin"))).with(keys).with(inspector);
    let router = pipeline.build().unwrap().into_router();
    for client in [Some("192.0.2.1:1"), Some("127.0.0.1:1"), None] {
        for (key, status) in [(ADMIN, 200), (GUEST, 403), ("", 401)] {
            assert_eq!(visit(&router, client, key).await.0, status, "{client:?} {key}");
        }
    }
}

#[tokio::test]
async fn a_listener_of_its_own_follows_a_pipeline_that_is_rebuilt() {
    let inspector = Inspector::new();
    let admin = serve_router(inspector.router()).await;
    let version = |path: &str| {
        throughline::Pipeline::new().route(throughline::Route::get(path, async || ())).with(inspector.recorder())
    };
    let routes = async || Page::of(&admin, "?view=routes").await.text();
    assert_contains(&routes().await, "No pipeline");

    let old = serve(version("/old")).await;
    old.get("/old").send().await;
    assert!(version("/broken").with(Envelope::new().success("{")).build().is_err());
    assert_contains(&routes().await, "GET /old");

    let new = serve(version("/new")).await;
    new.get("/new").send().await;
    drop(old);
    assert!(routes().await.contains("GET /new") && !routes().await.contains("/old"));
    assert_contains(&Page::of(&admin, "?request=1").await.text(), "Route GET /old");
}
