use super::{ANSWERS, every_kind_of_answer};
use crate::support::{assert_contains, mistakes, serve};
use axum::http::{HeaderMap, StatusCode};
use axum::response::AppendHeaders;
use throughline::{Controller, Flow, Headers, Pipeline, Reply, Route, post_handle, pre_handle};

#[tokio::test]
async fn a_rule_reaches_every_kind_of_answer() {
    let server = serve(every_kind_of_answer().with(Headers::new().set("x-app", "shop"))).await;
    for (path, status) in ANSWERS {
        let answer = server.get(path).send().await;
        assert_eq!((answer.status.as_u16(), answer.header("x-app")), (status, Some("shop")), "{path}");
    }
}

#[tokio::test]
async fn the_strongest_source_sets_a_header_once() {
    let default = pre_handle(|exchange| {
        for name in ["a", "b", "c", "d", "e", "f"] {
            exchange.response_headers_mut().insert(name, "default".parse()?);
        }
        Ok(Flow::Continue)
    });
    let interceptor = post_handle(|_, draft| {
        for name in ["c", "d", "e", "f"] {
            draft.headers_mut().insert(name, "interceptor".parse()?);
        }
        Ok(())
    });
    let route = Route::get("/", async || ["b", "c", "d", "e", "f"].map(|name| (name, "handler")));
    let controller = Controller::new("all")
        .route(route.with(Headers::new().set("f", "route")))
        .with(Headers::new().set("e", "controller").set("f", "controller"));
    let global = Headers::new().set("d", "global").set("e", "global").set("f", "global");
    let server = serve(Pipeline::new().controller(controller).with(global).with(interceptor).with(default)).await;

    let answer = server.get("/").send().await;
    assert_eq!(
        ["a", "b", "c", "d", "e", "f"].map(|name| answer.header(name).unwrap()),
        ["default", "handler", "interceptor", "global", "controller", "route"]
    );
}

#[tokio::test]
async fn the_final_status_chooses_the_rule() {
    let turn_gone = post_handle(|_, draft| {
        draft.set_status(StatusCode::GONE);
        Ok(())
    });
    let pipeline = every_kind_of_answer()
        .route(Route::get("/sold", async || Reply(1)).with(turn_gone))
        .with(Headers::new().set_if_absent("cache-control", "max-age=15"))
        .with(Headers::new().for_status(400..=599).set("cache-control", "no-store"))
        .with(Headers::new().set("x-lost", "yes").for_status([404]).for_status([410]));
    let server = serve(pipeline).await;
    for (path, status) in ANSWERS.into_iter().chain([("/sold", 410)]) {
        let answer = server.get(path).send().await;
        assert_eq!(
            answer.header("cache-control"),
            Some(if status < 400 { "max-age=15" } else { "no-store" }),
            "{path}"
        );
        assert_eq!(answer.header("x-lost").is_some(), matches!(status, 404 | 410), "{path}");
    }
}

#[tokio::test]
async fn rules_apply_in_the_order_written() {
    let own =
        async || AppendHeaders([("link", "<a>"), ("x-old", "1"), ("x-old", "2"), ("x-own", "mine"), ("x-two", "1")]);
    let rules = Headers::new()
        .append("link", "<b>")
        .remove("X-Old")
        .set_if_absent("x-own", "default")
        .remove("x-two")
        .set_if_absent("x-two", " 2 ");
    let answer = serve(Pipeline::new().route(Route::get("/", own)).with(rules)).await.get("/").send().await;
    assert_eq!(answer.header_lines("link"), ["<a>", "<b>"]);
    assert_eq!(["x-old", "x-own", "x-two"].map(|name| answer.header(name)), [None, Some("mine"), Some("2")]);
}

#[tokio::test]
async fn a_single_valued_header_leaves_once_even_if_appended() {
    let route = Route::get("/", async || ([("x-frame-options", "SAMEORIGIN")], Reply(1)));
    let rules = Headers::new().append("x-frame-options", "DENY").append("content-type", "application/vnd.shop+json");
    let answer = serve(Pipeline::new().route(route).with(rules)).await.get("/").send().await;
    assert_eq!(answer.header("x-frame-options"), Some("DENY"));
    assert_eq!(answer.header("content-type"), Some("application/vnd.shop+json"));
}

#[tokio::test]
async fn setting_a_cookie_or_vary_loses_none_of_the_handlers() {
    let own = async || AppendHeaders([("set-cookie", "a=1"), ("set-cookie", "b=1"), ("vary", "Cookie")]);
    let rules = Headers::new().set("set-cookie", "b=2").set("vary", "cookie, User-Agent");
    let answer = serve(Pipeline::new().route(Route::get("/", own)).with(rules)).await.get("/").send().await;
    assert_eq!(answer.header_lines("set-cookie"), ["a=1", "b=2"]);
    assert_eq!(answer.header("vary"), Some("Cookie, User-Agent"));
}

#[tokio::test]
async fn never_cache_overrides_the_handler_and_security_yields_to_it() {
    let own = async || [("cache-control", "max-age=60"), ("expires", "0"), ("x-frame-options", "SAMEORIGIN")];
    let pipeline = Pipeline::new().route(Route::get("/", own)).with(Headers::never_cache()).with(Headers::security());
    let answer = serve(pipeline).await.get("/").send().await;
    assert_eq!((answer.header("cache-control"), answer.header("expires")), (Some("no-store"), None));
    assert_eq!(answer.header("x-frame-options"), Some("SAMEORIGIN"));
    assert_eq!(answer.header("x-content-type-options"), Some("nosniff"));
    assert_eq!(answer.header("referrer-policy"), Some("strict-origin-when-cross-origin"));
    assert_eq!(answer.header("strict-transport-security"), Some("max-age=31536000"));
}

#[tokio::test]
async fn request_rules_change_what_the_handler_sees_and_not_the_response() {
    let echo = async |headers: HeaderMap| {
        assert!(headers["x-tenant"].is_sensitive());
        let lines = |name| headers.get_all(name).iter().map(|it| it.to_str().unwrap().to_owned()).collect::<Vec<_>>();
        Reply(["x-user", "x-tenant", "x-language", "via"].map(lines))
    };
    let rules = Headers::request()
        .remove("x-user")
        .set("x-tenant", "acme")
        .set_if_absent("x-language", "en")
        .append("via", "b");
    let server = serve(Pipeline::new().route(Route::get("/", echo)).with(rules)).await;
    let call = server.get("/").header("x-user", "root").header("x-tenant", "1").header("x-tenant", "2");
    let answer = call.header("via", "a").send().await;
    assert_eq!(answer.text(), r#"[[],["acme"],["en"],["a","b"]]"#);
    assert_eq!(answer.header("x-tenant"), None);
}

#[test]
fn every_mistake_fails_the_build_with_its_place() {
    let response = Headers::new().set("x y", "1").set("x-a", "1\r\nx-b: 2").set("content-length", "5").for_status([42]);
    let request = Headers::request().for_status([200]).set("authorization", "hunter2\0");
    let text = mistakes(Pipeline::new().with(response).with(request).with(Headers::new().for_status(500..500)));
    for wanted in [
        "7 mistakes",
        "edge/headers.rs:",
        "`x y` is not a header name",
        r"control character: `1\r\nx-b: 2`",
        "a fixed `content-length`",
        "`42` is not a status",
        "a request has no status",
        "the range of statuses is empty",
    ] {
        assert_contains(&text, wanted);
    }
    assert!(!text.contains("hunter2"), "{text}");
}

#[test]
fn explain_shows_the_rules_but_no_value_that_may_be_a_secret() {
    let request = Headers::request().set("authorization", "Bearer hunter2");
    let response =
        Headers::new().for_status(400..=599).for_status([304]).set("x-a", "1").set("set-cookie", "k=hunter2");
    let debug = format!("{request:?} {response:?}");
    let text = every_kind_of_answer().with(request).with(response).build().unwrap().explain().to_string();
    assert_contains(&text, r#"for 304, 400-599: set x-a "1"; append set-cookie"#);
    assert_contains(&text, "set authorization");
    assert!(!text.contains("hunter2") && !debug.contains("hunter2"), "{text}\n{debug}");
}
